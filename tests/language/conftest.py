import pytest

from listener.language.reader import Reader


@pytest.fixture(scope="session")
def read():
    return Reader().read
