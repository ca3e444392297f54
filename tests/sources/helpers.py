"""A sink that records, sounds that can be told apart, and files as scanners write them."""

import io
import json
import socket
import struct
import threading
import time
import wave
from contextlib import contextmanager

import av
import numpy as np

from listener.events import SAMPLE_RATE, State
from listener.ports import Backlog, Sink
from listener.sources.runner import Sources

TIMEOUT_S = 90
CALL = "4101-1767225600.250_853912500.0-call_77"


class RecordedFeed:
    def __init__(self, sink, origin, live, start_s):
        self.sink, self.origin, self.live = sink, origin, live
        self.blocks = [np.zeros(round(start_s * SAMPLE_RATE), np.float32)]
        self.closed = False

    def push(self, audio):
        assert not self.closed
        assert audio.dtype == np.float32 and audio.ndim == 1 and np.isfinite(audio).all()
        self.blocks.append(audio)

    def close(self, done=None):
        assert not self.closed
        if done and self.sink.holds_done:
            self.sink.held.append(done)
        elif done:
            done()
        self.closed = True

    @property
    def audio(self):
        """From the start of the recording, so with silence before a feed that starts later."""
        return np.concatenate(list(self.blocks))

    @property
    def length_s(self):
        return sum(map(len, list(self.blocks))) / SAMPLE_RATE


class RecordingSink(Sink):
    def __init__(self, holds_done=False):
        self.feeds, self.health, self.held = [], [], []
        self.holds_done = holds_done
        self.spotter_backlog_s = 0.0

    def open(self, origin, *, live, start_s=0.0):
        self.feeds.append(feed := RecordedFeed(self, origin, live, start_s))
        return feed

    def report(self, health):
        self.health.append(health)

    def status(self):
        return Backlog(self.spotter_backlog_s, 0.0)

    @property
    def states(self):
        """As the source itself sees them, to which waiting is listening."""
        states, was_waiting = [], False
        for health in list(self.health):
            if not (was_waiting and health.state is State.LISTENING):
                states.append(State.LISTENING if health.state is State.WAITING else health.state)
            was_waiting = health.state is State.WAITING
        return states

    def details(self, state):
        return " | ".join(health.detail or "" for health in self.health if health.state is state)

    def seconds_of(self, hz):
        return sum(seconds_of(feed.audio, hz) for feed in list(self.feeds))

    def wait_closed(self, count):
        wait_for(lambda: sum(feed.closed for feed in self.feeds) >= count, self)
        return self.feeds

    def wait_state(self, state):
        wait_for(lambda: self.states[-1:] == [state], self)

    def __repr__(self):
        return f"{[(feed.origin, feed.length_s, feed.closed) for feed in self.feeds]} {self.health}"


def wait_for(condition, context=None, timeout_s=TIMEOUT_S):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out: {context!r}"
        time.sleep(0.02)
    return result


@contextmanager
def running(settings, state_dir, *, sink=None, lists=None, extra=(), until=State.LISTENING):
    sink = sink or RecordingSink()
    sources = Sources([settings] if settings else [], lists, state_dir, extra)
    sources.start(sink)
    try:
        wait_for(lambda: until in sink.states, sink)
        yield sink
    finally:
        sources.stop()
    assert sources.wait(TIMEOUT_S)
    assert all(feed.closed for feed in sink.feeds)
    assert not [each for each in sink.health if "crashed and" in (each.detail or "")]


@contextmanager
def serving(handle):
    """A TCP server on loopback. It calls ``handle(connection, number, ended)`` for each client."""
    ended = threading.Event()

    def serve(connection, number):
        with connection:
            try:
                handle(connection, number, ended)
            except OSError:
                return  # The client hung up.

    def accept():
        number = 0
        while not ended.is_set():
            try:
                connection, _ = server.accept()
            except TimeoutError:
                continue
            threading.Thread(target=serve, args=(connection, number), daemon=True).start()
            number += 1

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(0.05)
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        try:
            yield server.getsockname()[1]
        finally:
            ended.set()
            thread.join()


def tone(hz, seconds, rate=SAMPLE_RATE, level=0.5):
    return (level * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)).astype("f4")


def quiet(seconds, rate=SAMPLE_RATE):
    return np.zeros(round(seconds * rate), np.float32)


def seconds_of(audio, hz):
    """For how long a tone, a multiple of 50 Hz, can be heard."""
    frame = SAMPLE_RATE // 50
    frames = audio[: len(audio) // frame * frame].reshape(-1, frame)
    amplitudes = np.abs(np.fft.rfft(frames)[:, hz // 50]) * 2 / frame
    return np.count_nonzero(amplitudes > 0.1) / 50


def pcm(audio):
    return (np.clip(audio, -1, 1) * 32767).astype("<i2").tobytes()


def wav(audio, rate=SAMPLE_RATE):
    """``audio`` is mono, or has a row for each channel."""
    audio = np.atleast_2d(audio)
    with wave.open(content := io.BytesIO(), "wb") as file:
        file.setparams((len(audio), 2, rate, 0, "NONE", ""))
        file.writeframes(pcm(audio.T))
    return content.getvalue()


def encode(audio, container="mp3", codec="libmp3lame", rate=SAMPLE_RATE, bit_rate=0, **options):
    audio = np.ascontiguousarray(np.atleast_2d(audio).T, np.float32)
    layout = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}[audio.shape[1]]
    with av.open(content := io.BytesIO(), "w", container, options) as output:
        stream = output.add_stream(codec, rate=rate, layout=layout, options={"strict": "-2"})
        stream.codec_context.bit_rate = bit_rate or 32_000 * audio.shape[1]
        frame = av.AudioFrame.from_ndarray(audio.reshape(1, -1), "flt", layout)
        frame.sample_rate, frame.pts = rate, 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    return content.getvalue()


def m4a(audio):
    return encode(audio, "ipod", "aac")


def bare_mp3(audio, rate=SAMPLE_RATE, bit_rate=16_000):
    """Frames alone, as in a stream."""
    return encode(audio, rate=rate, bit_rate=bit_rate, write_xing="0", id3v2_version="0")


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content


def riff(*chunks):
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks))


def sidecar(**changes):
    keys = {
        "talkgroup": 4101,
        "talkgroup_tag": "Fire Ops",
        "short_name": "metro",
        "start_time": 1767225600,
        "emergency": 0,
        "encrypted": 0,
        "srcList": [{"src": 7001234, "time": 1767225600, "pos": 0.0, "emergency": 0, "tag": "E5"}],
    }
    return json.dumps(keys | changes)


BOUNDARY = "--sdrtrunk-sdrtrunk-sdrtrunk"
FORM_TYPE = f"multipart/form-data; boundary={BOUNDARY}"


def form(parts):
    """``parts`` are (name, value), or (name, value, the part's own headers)."""
    body = b""
    for name, value, *headers in parts:
        head = headers[0] if headers else f'Content-Disposition: form-data; name="{name}"'
        value = value if isinstance(value, bytes) else str(value).encode()
        body += f"--{BOUNDARY}\r\n{head}\r\n\r\n".encode() + value + b"\r\n"
    return body + f"--{BOUNDARY}--\r\n".encode()


def framed(samples=b"", **changes):
    keys = {"event": "audio", "talkgroup": 4101, "src": 7, "short_name": "metro"}
    header = json.dumps(keys | {"audio_sample_rate": 8000} | changes).encode()
    return struct.pack("<I", len(header)) + header + samples


def rtp(payload, sequence=0, timestamp=0, kind=0, sender=1):
    return struct.pack(">BBHII", 0x80, kind, sequence % 2**16, timestamp % 2**32, sender) + payload


def granted(**changes):
    """A call as Trunk Recorder's MQTT plugin tells of it."""
    keys = {"call_num": 77, "sys_name": "metro", "talkgroup": 4101, "talkgroup_patches": ""}
    keys |= {"unit": 7, "unit_alpha_tag": "E5", "emergency": False, "conventional": False}
    return keys | {"talkgroup_alpha_tag": "Fire Ops", "start_time": int(time.time())} | changes
