"""Server-sent events: from the desk's threads to every open page."""

from __future__ import annotations

import asyncio
import base64
import json
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator

from fastapi.sse import format_sse_event
from starlette.concurrency import iterate_in_threadpool

from listener.audio.encoding import pcm
from listener.desk.desk import Desk
from listener.desk.past import Past
from listener.desk.views import Json, heard_json
from listener.tracker.talkgroups import talkgroup_title

PULSE_S, AUDIO_EVERY_S = 0.25, 0.1
RECHECK_LOGIN_S = 5
MAX_QUEUED = 2000
"""A client this far behind is dropped. It catches up from the store when it reconnects."""
STUCK_S = 15
"""The desk's timers run several times a second. After this long without, it is not working."""

Allowed = Callable[[], Awaitable[bool]]


class _Client:
    """Used only on its own event loop."""

    def __init__(self) -> None:
        self.loop = asyncio.get_running_loop()
        self.woken = asyncio.Event()
        self.queue: deque[bytes] = deque()
        self.state: bytes | None = None
        self.dropped = False

    def put(self, name: str, text: bytes) -> None:
        if name == "state":
            self.state = text  # Only the latest matters.
        elif len(self.queue) < MAX_QUEUED:
            self.queue.append(text)
        else:
            self.dropped = True
        self.woken.set()


class EventStream:
    def __init__(
        self, desk: Desk, past: Past | None = None, closing: threading.Event | None = None
    ) -> None:
        self._desk, self._past = desk, past
        self._clients: set[_Client] = set()
        self.closing = closing or threading.Event()
        desk.announce = self.publish

    def publish(self, name: str, data: Json, sequence: int | None) -> None:
        """From any thread, without waiting."""
        if clients := self._clients.copy():
            text = _format(name, data, sequence)
            for client in clients:
                if not client.loop.is_closed():
                    client.loop.call_soon_threadsafe(client.put, name, text)

    async def follow(self, after: int | None, still_allowed: Allowed) -> AsyncIterator[bytes]:
        client = _Client()
        self._clients.add(client)
        try:
            # With an id from the start, even a client that has seen no event can resume.
            place = self._desk.sequence if after is None else None
            yield (
                format_sse_event(retry=1000)
                + self._pulse()
                + _format("state", self._desk.state, place)
            )
            if after is not None:
                async for text in iterate_in_threadpool(self._missed(after)):
                    yield text
            pulsed = checked = time.monotonic()
            while not (self.closing.is_set() or client.dropped):
                timer = client.loop.call_later(PULSE_S, client.woken.set)
                await client.woken.wait()
                timer.cancel()
                client.woken.clear()
                texts = [client.state or b"", *client.queue]
                client.state = None
                client.queue.clear()
                if (now := time.monotonic()) - pulsed >= PULSE_S * 0.9:
                    texts.append(self._pulse())
                    pulsed = now
                if now - checked >= RECHECK_LOGIN_S:
                    if not await still_allowed():
                        return
                    checked = now
                yield b"".join(texts)
        finally:
            self._clients.discard(client)

    async def audio(self, channels: list[str], still_allowed: Allowed) -> AsyncIterator[bytes]:
        """A stream of its own, so that a slow listener's audio can't hold up an alarm."""
        with self._desk.live_audio.subscribed(set(channels)) as subscription:
            yield format_sse_event(retry=1000)
            checked = time.monotonic()
            while not self.closing.is_set():
                await asyncio.sleep(AUDIO_EVERY_S)
                for channel, is_live, audio in subscription.take():
                    samples = base64.b64encode(pcm(audio)).decode()
                    piece = {"channel_key": channel, "live": is_live, "samples": samples}
                    yield _format("audio", piece, None)
                if time.monotonic() - checked >= RECHECK_LOGIN_S:
                    if not await still_allowed():
                        return
                    checked = time.monotonic()
                    yield format_sse_event(comment="quiet")

    def _missed(self, after: int) -> Iterator[bytes]:
        """Each id is sent only once everything under it has been."""
        for sequence, records in self._desk.store.changed_since(after):
            lines = (_format(each["type"], each, None) for each in map(heard_json, records))
            yield b"".join(lines) + format_sse_event(id=str(sequence))

    def _pulse(self) -> bytes:
        now = (self._past and self._past.ends_at) or self._desk.clock()
        stuck = is_stuck(self._desk) and not self._past
        pulse = {"now": now, "stuck": stuck, "levels": self._desk.meters.read(now)}
        return _format("pulse", {**pulse, "sources": sources_json(self._desk)}, None)


def sources_json(desk: Desk) -> list[Json]:
    sources = []
    for heard in desk.last_heard():
        sources.append(source := heard.to_json())
        for each, (origin, _) in zip(source["talkgroups"], heard.talkgroups, strict=True):
            each |= {"channel": talkgroup_title(origin), "channel_key": origin.channel}
    return sources


def is_stuck(desk: Desk) -> bool:
    return time.monotonic() - desk.ticked > STUCK_S


def _format(name: str, data: Json, sequence: int | None) -> bytes:
    text = json.dumps(data, separators=(",", ":"))
    return format_sse_event(
        data_str=text, event=name, id=None if sequence is None else str(sequence)
    )
