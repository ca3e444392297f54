"""Calls that Trunk Recorder or SDRTrunk upload to ``POST /api/call-upload``."""

from __future__ import annotations

import asyncio
import hmac
import io
import itertools
import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from http import HTTPStatus
from pathlib import Path

import numpy as np
from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from starlette.requests import ClientDisconnect

from listener.audio.decoding import Blocks, check_content
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Audio
from listener.ports import Sink
from listener.sources import limits
from listener.sources.calls import overlap
from listener.sources.calls.content import feed_content
from listener.sources.calls.spool import Spool, Upload
from listener.sources.calls.worklist import Worklist
from listener.sources.formats import rdio
from listener.sources.formats.lists import Lists
from listener.sources.formats.rdio import Refusal
from listener.sources.formats.recorded import RecordedCall
from listener.sources.settings import UPLOAD_KEY_VARIABLE
from listener.sources.status import SourceStatus

ROUTE = "/api/call-upload"
_MAX_COMPARED_S = 300
_MAX_UNSAVED_BYTES = 64 << 20
_TOO_LONG = f"The call is longer than the limit of {limits.MAX_UPLOAD_S // 60} minutes."


class Uploads:
    """``router`` takes calls and spools them, also before ``run`` starts to hear them."""

    def __init__(
        self, key: str | None, spool_dir: Path, lists: Lists | None = None, name: str = "uploads"
    ) -> None:
        if not key or not key.strip():
            raise ListenerError(
                f"Uploads need a key. Set {UPLOAD_KEY_VARIABLE} to a long random text, "
                "and give the scanner program the same text as its API key."
            )
        self.name = name
        self._key = key.strip().encode(errors="replace")
        self._lists = lists
        self._spool = Spool(spool_dir)
        self._worklist = Worklist(self._spool.waiting())
        self._unsaved: dict[str, Upload] = {}
        self._receiving: set[rdio.Form] = set()
        self._comparing = threading.Lock()
        self._status: SourceStatus | None = None
        self.router = APIRouter()
        self.router.add_api_route(ROUTE, self._answer, methods=["POST"], include_in_schema=False)

    def run(self, sink: Sink, stop: threading.Event) -> None:
        status = self._status = SourceStatus(sink, self.name)
        self._worklist.run(lambda each: self._hear(each, sink, status, stop), sink, status, stop)

    async def _answer(self, request: Request) -> PlainTextResponse:
        is_test = False
        try:
            with self._admit(request) as form:
                fields = await self._receive(request, form)
                if not hmac.compare_digest(fields.get("key", "").strip().encode(), self._key):
                    raise Refusal(HTTPStatus.UNAUTHORIZED, "Invalid API key")
                is_test = "test" in fields and not form.audio
                kept = rdio.check_complete(fields, form.audio)
                await asyncio.to_thread(self._accept, kept, form.audio)
        except Refusal as refusal:
            if not is_test:
                detail = f"an upload was refused: {refusal}".rstrip(".")
                await asyncio.to_thread(self._tell, f"refused {refusal.status}", detail)
            return PlainTextResponse(f"{refusal}\n", refusal.status)
        return PlainTextResponse(f"{rdio.ACCEPTED}\n")

    @contextmanager
    def _admit(self, request: Request) -> Iterator[rdio.Form]:
        if int(request.headers.get("content-length", 0)) > limits.MAX_UPLOAD_BYTES:
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, rdio.TOO_LARGE)
        form = rdio.Form(request.headers.get("content-type", ""))
        self._receiving.add(form)
        try:
            self._check_room(form)
            yield form
        finally:
            self._receiving.discard(form)
            form.release()

    async def _receive(self, request: Request, form: rdio.Form) -> dict[str, str]:
        try:
            async with asyncio.timeout(limits.UPLOAD_TIMEOUT_S):
                async for data in request.stream():
                    form.write(data)
                    self._check_room(form)
        except (TimeoutError, ClientDisconnect):
            raise Refusal(HTTPStatus.REQUEST_TIMEOUT, "The upload did not finish.") from None
        return form.finish()

    def _check_room(self, form: rdio.Form) -> None:
        """Large uploads give way first, so that they can't keep an ordinary call out."""
        total = sum(each.size for each in self._receiving)
        is_large = form.size * len(self._receiving) >= total > limits.MAX_RECEIVING_BYTES
        if is_large or (not form.size and len(self._receiving) > limits.MAX_UPLOADS_AT_ONCE):
            raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, "Too many uploads at once.")

    def _accept(self, fields: dict[str, str], audio: bytearray) -> None:
        try:
            length_s = check_content(io.BytesIO(audio))
        except ListenerError as error:
            unusable = f"The audio is unusable: {error}."
            raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, unusable) from None
        if length_s > limits.MAX_UPLOAD_S:
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, _TOO_LONG)
        if len(self._worklist) >= limits.MAX_SPOOLED_CALLS:
            full = f"{limits.MAX_SPOOLED_CALLS} calls are already waiting."
            raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, full)
        upload = Upload.arriving(fields, audio)
        try:
            if self._spool.add(upload):
                self._worklist.add(upload.id)
        except sqlite3.Error as error:
            # The sender is told the truth, but a full disk must not silence a mayday.
            unsaved_bytes = sum(len(each.audio) for each in list(self._unsaved.values()))
            outcome = "lost"
            if unsaved_bytes + len(audio) <= _MAX_UNSAVED_BYTES:
                self._unsaved[upload.id], outcome = upload, "heard from memory"
                self._worklist.add(upload.id)
            unsaved = f"The call could not be saved ({error}), and is {outcome}."
            raise Refusal(HTTPStatus.INSUFFICIENT_STORAGE, unsaved) from None

    def _hear(
        self, upload_id: str, sink: Sink, status: SourceStatus, stop: threading.Event
    ) -> None:
        upload = self._unsaved.pop(upload_id, None) or self._spool.load(upload_id)
        call = rdio.read_call(upload.fields, self.name, upload.received_at)
        unheard, done = partial(self._unheard, upload), partial(self._finish, upload_id)
        feed_content(
            upload.audio, call, sink, status, self._lists, stop=stop, unheard=unheard, done=done
        )

    def _unheard(
        self, upload: Upload, call: RecordedCall, blocks: Blocks
    ) -> tuple[RecordedCall, Iterable[list[Audio]]]:
        start, samples = [], 0
        for block in blocks:
            start.append(block)
            samples += len(block[0])
            if samples > _MAX_COMPARED_S * SAMPLE_RATE or len(block) > 1:
                return call, itertools.chain(start, blocks)
        if not start:
            return call, []
        audio: Audio | None = (whole := np.concatenate([block[0] for block in start]))
        ended_at = call.ended_at(samples / SAMPLE_RATE)
        with self._comparing, suppress(sqlite3.Error):  # At worst, the call is heard twice.
            if near := self._spool.sounds_near(upload.id, call.origin, ended_at):
                audio = overlap.without_heard(whole, near)
                call = _set_apart(call, upload)
            if audio is not None:
                # Only what this call passes on, or after a kill two calls could mute each other.
                sound = overlap.fingerprint(audio)
                self._spool.remember_sound(upload.id, call.origin, ended_at, sound)
        return call, [] if audio is None else [[audio]]

    def _finish(self, upload_id: str) -> None:
        try:
            self._spool.finish(upload_id)
        except sqlite3.Error as error:
            self._tell("finish", f"a call will be heard again after a restart ({error})")

    def _tell(self, topic: str, detail: str) -> None:
        if self._status:
            self._status.incident(topic, detail)


def _set_apart(call: RecordedCall, upload: Upload) -> RecordedCall:
    """Move a call by some microseconds, or one from the same second could share its alert's id."""
    started_at = (call.origin.started_at or 0) + (1 + int(upload.id, 16) % 400) * 1e-6
    return replace(call, origin=replace(call.origin, started_at=started_at))
