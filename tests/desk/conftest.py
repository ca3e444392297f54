import pytest

from tests.console.serving import webhook
from tests.desk.shift import Shift


@pytest.fixture
def shift(tmp_path):
    with webhook() as server:
        shift = Shift(tmp_path, server)
        yield shift
        shift.desk.store.close()
