"""Uses only the public names, and no pytest, so that it also checks an installed wheel:

python -I tests/test_python_api.py
"""

import contextlib
import io
import re
import subprocess
import sys
import tempfile
import threading
import wave
from importlib.resources import files
from pathlib import Path
from unittest import TestCase

import av
import numpy as np

import listener

RATE = 8_000
EXAMPLES = re.findall(
    r"```python\n(.*?)```", (Path(__file__).parents[1] / "docs/python.md").read_text("utf-8"), re.S
)
raises = TestCase().assertRaisesRegex


def mayday():
    resampler = av.AudioResampler("s16", "mono", RATE)
    with av.open(str(files("listener") / "recordings/self_test.flac")) as file:
        frames = [each for frame in file.decode(audio=0) for each in resampler.resample(frame)]
    return np.concatenate([each.to_ndarray()[0] for each in frames])


def printed(example):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(example, {})
    return output.getvalue()


def test_the_documented_examples_run(tmp_path):
    (calls := tmp_path / "calls").mkdir()
    (calls / "broken.mp3").write_text("no audio")
    (calls / "notes.txt").write_text("no audio")
    with wave.open(str(calls / "drill.wav"), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        file.writeframes(mayday().tobytes())
    with contextlib.chdir(tmp_path):
        text, recordings, live = map(printed, EXAMPLES)
    assert text == "mayday alert Basement\n"
    skipped, broken, alert = recordings.splitlines()
    assert "notes.txt skipped" in skipped and "broken.mp3 not a recording" in broken
    assert re.search(r"drill.wav \S+ mayday .*basement", alert)
    assert re.match("Fireground 1 mayday alert .*basement", live.splitlines()[-1])


def test_a_config_is_used_and_a_bad_one_is_refused(tmp_path):
    (config := tmp_path / "listener.toml").write_text('department.phrases.mayday = ["signal 99"]')
    text = "Signal 99, signal 99, signal 99"
    assert listener.classify(text, config=config).kind is listener.Kind.MAYDAY
    assert listener.classify("Engine 4 is returning to quarters") is None
    config.write_text("sensitivty = 1")
    with raises(listener.ListenerError, "did you mean sensitivity"):
        listener.scan(tmp_path, config=config)
    with raises(listener.ListenerError, "No recordings"):
        listener.scan([tmp_path])


def test_a_live_call_ends_by_itself_and_a_failing_handler_loses_no_event(tmp_path):
    events, heard = [], threading.Event()

    def on_event(event):
        events.append(event)
        if isinstance(event, listener.Transmission):
            heard.set()
        if len(events) == 1:
            raise KeyError("a fault in the handler")

    content = mayday().tobytes()
    with (
        TestCase().assertLogs("listener"),
        raises(KeyError, "in the handler"),
        listener.Live(on_event, name="line in") as live,
    ):
        for start in range(0, len(content), 1_001):
            live.push(content[start : start + 1_001], RATE, talkgroup=4101, radio_id=7001)
            live.push(np.zeros((500, 2), np.float32), RATE, talkgroup=4102)
        for samples in (np.zeros(9, np.int64), np.zeros((2, 800)), [0.0]):
            with raises(listener.ListenerError, "Samples"):
                live.push(samples, RATE)
        with raises(listener.ListenerError, "The rate 8 "):
            live.push(content, 8)
        assert heard.wait(300)
    (alert,) = {each.id: each for each in events if isinstance(each, listener.Alert)}.values()
    assert (alert.kind, alert.final, alert.lunar.location.value) == ("mayday", True, "Basement")
    line = alert.to_json()
    assert (line["source"], line["talkgroup"], line["radio_id"]) == ("line in", "4101", "7001")
    with raises(listener.ListenerError, "closed"):
        live.push(content, RATE)


def test_it_is_typed_and_loads_nothing_heavy_until_it_is_used(tmp_path):
    assert (files("listener") / "py.typed").is_file()
    assert all(getattr(listener, name) for name in listener.__all__)
    code = "import listener, sys; sys.exit('numpy' in sys.modules or 'pydantic' in sys.modules)"
    home = Path(listener.__file__).parents[1]
    assert subprocess.run([sys.executable, "-c", code], cwd=home).returncode == 0


def test_an_async_handler_is_refused_and_not_left_unawaited(tmp_path):
    async def handler(event):
        raise AssertionError(event)

    with raises(listener.ListenerError, "nothing can await it"):
        listener.Live(handler)
    with (
        raises(listener.ListenerError, "nothing can await it"),
        listener.Live(lambda event: handler(event)) as live,
    ):
        for misuse in ((b"", None), (b"", "fast"), (b"", float("nan")), (None, 8000)):
            with raises(listener.ListenerError, "."):
                live.push(*misuse)
        live.push(bytes(16_000), 8000)


def test_an_argument_of_the_wrong_type_is_named(tmp_path):
    for misuse in (
        lambda: listener.classify(None),
        lambda: listener.classify(b"mayday"),
        lambda: listener.classify("mayday", config=5),
        lambda: listener.scan(None),
        lambda: listener.scan([7]),
        lambda: listener.scan(b"calls"),
        lambda: listener.Live("handler"),
        lambda: listener.Live(print, name=3),
    ):
        with raises(listener.ListenerError, "must be"):
            misuse()


if __name__ == "__main__":
    for name, test in list(globals().items()):
        if name.startswith("test_"):
            with tempfile.TemporaryDirectory() as folder:
                test(Path(folder))
    print(f"The Python API works, from {Path(listener.__file__).parent}")
