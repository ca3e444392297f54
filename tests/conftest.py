from listener.hearing import models

LONGEST = ("test_audio_to_screen.py", "test_from_audio.py")


def pytest_sessionstart():
    for model in ("fireground", "tiny.en"):
        models.provide(model)


def pytest_collection_modifyitems(items):
    """The longest files start first, so that neither worker is left to finish alone."""
    items.sort(key=lambda item: item.path.name not in LONGEST)
