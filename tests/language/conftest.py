import pytest

from listener.language.reader import Reader
from tests.language.scoring import certain_of


@pytest.fixture(scope="session")
def read():
    return Reader().read


@pytest.fixture(scope="session")
def read_by_rules():
    return Reader(model=certain_of("routine")).read
