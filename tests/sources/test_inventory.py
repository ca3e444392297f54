from listener.sources.calls.files import find_recordings
from tests.sources.helpers import (
    CALL,
    tone,
    wav,
)


def test_folders_are_searched_in_date_order_and_twins_count_once(tmp_path):
    def save(content, name):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)

    sound = wav(tone(500, 0.1))
    other = CALL.replace("77", "78")
    wanted = [f"1/2/{CALL}.wav", f"1/10/{other}.m4a", "x/A.MP3", "x/memo.m4a", "x/memo.wav"]
    unwanted = [
        f"1/2/{CALL}.m4a",
        f"1/2/{CALL}.raw.wav",
        "x/._A.MP3",
        "x/notes.txt",
        ".trash/a.wav",
    ]
    for name in wanted + unwanted:
        save(sound, name)
    save(b"", f"1/10/{other}.wav")
    expected = [tmp_path / name for name in wanted]
    assert find_recordings([tmp_path, tmp_path / "x" / "A.MP3"]) == expected
    assert find_recordings([tmp_path / unwanted[0], expected[0]]) == expected[:1]
