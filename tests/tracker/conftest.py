import pytest

from tests.tracker.script import rescue


@pytest.fixture(params=["with radio IDs", "without"])
def fire(request):
    """Miller's mayday, confirmed."""
    return rescue(has_ids=request.param == "with radio IDs")
