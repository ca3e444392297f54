"""Server-sent events: from the desk's threads to every open page."""

from __future__ import annotations

import asyncio
import json
import time
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator

from starlette.concurrency import iterate_in_threadpool

from listener.desk.desk import Desk
from listener.desk.views import Json, call_json, traffic_json
from listener.tracker.records import Call
from listener.tracker.talkgroups import talkgroup_title

PULSE_S = 0.25
RECHECK_LOGIN_S = 5
MAX_QUEUED = 2000
"""A client this far behind is dropped. It catches up from the store when it reconnects."""
STUCK_S = 15
"""The desk's timers run several times a second. After this long without, it is not working."""


class _Client:
    """Used only on its own event loop."""

    def __init__(self) -> None:
        self.loop = asyncio.get_running_loop()
        self.woken = asyncio.Event()
        self.queue: deque[str] = deque()
        self.state: str | None = None
        self.dropped = False

    def put(self, name: str, text: str) -> None:
        if name == "state":
            self.state = text  # Only the latest matters.
        elif len(self.queue) < MAX_QUEUED:
            self.queue.append(text)
        else:
            self.dropped = True
        self.woken.set()


class EventStream:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._clients: set[_Client] = set()
        self.closing = False
        desk.announce = self.publish

    def publish(self, name: str, data: Json, sequence: int | None) -> None:
        """From any thread, without waiting."""
        if clients := self._clients.copy():
            text = _format(name, data, sequence)
            for client in clients:
                if not client.loop.is_closed():
                    client.loop.call_soon_threadsafe(client.put, name, text)

    async def follow(
        self, after: int | None, still_allowed: Callable[[], Awaitable[bool]]
    ) -> AsyncIterator[str]:
        client = _Client()
        self._clients.add(client)
        try:
            # With an id from the start, even a client that has seen no event can resume.
            place = self._desk.sequence if after is None else None
            yield "retry: 1000\n\n" + self._pulse() + _format("state", self._desk.state, place)
            if after is not None:
                async for text in iterate_in_threadpool(self._missed(after)):
                    yield text
            pulsed = checked = time.monotonic()
            while not (self.closing or client.dropped):
                timer = client.loop.call_later(PULSE_S, client.woken.set)
                await client.woken.wait()
                timer.cancel()
                client.woken.clear()
                texts = [client.state or "", *client.queue]
                client.state = None
                client.queue.clear()
                if (now := time.monotonic()) - pulsed >= PULSE_S * 0.9:
                    texts.append(self._pulse())
                    pulsed = now
                if now - checked >= RECHECK_LOGIN_S:
                    if not await still_allowed():
                        return
                    checked = now
                yield "".join(texts)
        finally:
            self._clients.discard(client)

    def _missed(self, after: int) -> Iterator[str]:
        """Each id is sent only once everything under it has been."""
        previous = after
        for sequence, heard in self._desk.store.changed_since(after):
            if sequence != previous:
                yield f"id: {previous}\n\n"
            previous = sequence
            if isinstance(heard, Call):
                yield _format("alert", call_json(heard), None)
            else:
                yield _format("transmission", traffic_json(heard), None)
        yield f"id: {previous}\n\n"

    def _pulse(self) -> str:
        now = self._desk.clock()
        pulse = {"now": now, "stuck": is_stuck(self._desk), "levels": self._desk.meters.read(now)}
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


def _format(name: str, data: Json, sequence: int | None) -> str:
    place = "" if sequence is None else f"id: {sequence}\n"
    return f"{place}event: {name}\ndata: {json.dumps(data, separators=(',', ':'))}\n\n"
