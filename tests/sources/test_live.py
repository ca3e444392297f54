"""Standard input and replayed files, and the clock that live feeds follow."""

import os
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from listener.events import Origin, State
from listener.sources.live import feed as live
from listener.sources.live.replay import Replay
from listener.sources.live.stdin import StandardInput
from tests.sources.helpers import (
    RecordingSink,
    pcm,
    quiet,
    running,
    sidecar,
    tone,
    wait_for,
    wav,
)


@contextmanager
def piped(tmp_path, rate, sink=None):
    reading, writing = os.pipe()
    source = StandardInput(Origin("stdin"), rate, reading)
    with (
        running(None, tmp_path, sink=sink, extra=[source]) as sink,
        os.fdopen(writing, "wb", buffering=0) as pipe,
    ):
        yield sink, pipe
    os.close(reading)


def test_stdin_takes_odd_pieces_and_ends_a_call_when_the_pipe_pauses(tmp_path):
    data = pcm(tone(500, 1, 8000))
    with piped(tmp_path, 8000) as (sink, pipe):
        for start in range(0, len(data), 333):
            pipe.write(data[start : start + 333])
            time.sleep(0.001)
        sink.wait_closed(1)
        pipe.write(pcm(tone(1000, 1, 8000)) + b"\x01")
        pipe.close()
        first, second = sink.wait_closed(2)
    assert (sink.seconds_of(500), sink.seconds_of(1000), first.length_s) == (1, 1, 1)
    assert second.live and sink.states == [State.LISTENING]


def test_fast_stdin_waits_for_a_busy_pipeline_and_loses_nothing(tmp_path):
    sink = RecordingSink()
    sink.spotter_backlog_s = 1000
    with piped(tmp_path, 16_000, sink) as (_, pipe):
        writer = threading.Thread(target=pipe.write, args=[pcm(tone(500, 300))])
        writer.start()
        wait_for(lambda: sink.feeds and sink.feeds[0].length_s >= 10, sink)
        writer.join(0.5)
        assert writer.is_alive() and sink.feeds[0].length_s < 60
        sink.spotter_backlog_s = 0
        writer.join()
        pipe.close()
        assert sink.wait_closed(1)[0].length_s == 300


def test_replay_is_live_no_faster_than_asked_and_carries_metadata(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav(tone(500, 2)))
    (tmp_path / "a.json").write_text(sidecar())
    started = time.monotonic()
    Replay(tmp_path / "a.wav", "demo", speed=4).run(sink := RecordingSink(), threading.Event())
    assert time.monotonic() - started >= 0.45
    (feed,) = sink.feeds
    assert (feed.live, feed.closed, feed.length_s) == (True, True, 2)
    assert (feed.origin.source, feed.origin.radio_id) == ("demo", "7001234")


def test_a_drifting_clock_is_put_right_between_calls_only(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(live, "time", type("Clock", (), {"time": lambda: now[0]}))
    feed = live.LiveFeed(sink := RecordingSink(), Origin("card"))
    for block in [tone(500, 10)] * 70 + [quiet(1)] * 6:
        now[0] += len(block) / 16_000 * 1.01
        feed.push(block)
    first, second = sink.feeds
    assert first.length_s == 704 and not np.any(second.audio)
    assert second.origin.time_at(second.length_s) == pytest.approx(now[0], abs=0.1)
