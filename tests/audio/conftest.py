import pytest


@pytest.fixture
def save(tmp_path):
    def save(content, name="call.wav"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save
