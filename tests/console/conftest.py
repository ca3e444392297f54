import pytest

from tests.console.serving import PATIENCE_S, SOUND_LOG, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_page(browser):
    """Opens a desk's page and turns its sound on. Any script error fails the test."""
    contexts, errors = [], []

    def open_page(url, *, unmute=True, **options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_S * 1000)
        page.on("pageerror", lambda error: errors.append(error))
        page.add_init_script(SOUND_LOG)
        page.goto(url)
        if unmute:
            page.click("h1")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert errors == []
