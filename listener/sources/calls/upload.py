"""Calls that are uploaded to either of Rdio Scanner's two routes."""

from __future__ import annotations

import asyncio
import hmac
import io
import sqlite3
import threading
from dataclasses import replace
from functools import partial
from http import HTTPStatus
from pathlib import Path

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from starlette.requests import ClientDisconnect

from listener.audio.decoding import check_content
from listener.config.sources import UPLOAD_KEY_VARIABLE, UPLOAD_ROUTES
from listener.errors import ListenerError
from listener.health.source import SourceStatus
from listener.ports import Sink
from listener.sources import limits
from listener.sources.calls.content import feed_content
from listener.sources.calls.repeats import Repeats
from listener.sources.calls.spool import Spool, Upload
from listener.sources.calls.worklist import Worklist
from listener.sources.formats import rdio
from listener.sources.formats.lists import Lists
from listener.sources.formats.rdio import Refusal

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
        self._receiving: dict[int, bytearray] = {}
        self._repeats = Repeats()
        self._status: SourceStatus | None = None
        self.router = APIRouter()
        for route in UPLOAD_ROUTES:
            self.router.add_api_route(
                route, self._answer, methods=["POST"], include_in_schema=False
            )

    def run(self, sink: Sink, stop: threading.Event) -> None:
        status = self._status = SourceStatus(sink, self.name)
        self._worklist.run(lambda each: self._hear(each, sink, status, stop), sink, status, stop)

    async def _answer(self, request: Request) -> PlainTextResponse:
        is_test, body = False, bytearray()
        self._receiving[id(body)] = body
        try:
            await self._receive(request, body)
            kind = request.headers.get("content-type", "")
            fields, audio = await asyncio.to_thread(rdio.read_form, kind, body)
            if not hmac.compare_digest(fields.get("key", "").strip().encode(), self._key):
                raise Refusal(HTTPStatus.UNAUTHORIZED, "Invalid API key")
            is_test = "test" in fields and not audio
            await asyncio.to_thread(self._accept, rdio.check_complete(fields, audio), audio)
        except Refusal as refusal:
            if not is_test:
                detail = f"an upload was refused: {refusal}".rstrip(".")
                await asyncio.to_thread(self._tell, f"refused {refusal.status}", detail)
            return PlainTextResponse(f"{refusal}\n", refusal.status)
        finally:
            self._receiving.pop(id(body)).clear()
        return PlainTextResponse(f"{rdio.ACCEPTED}\n")

    async def _receive(self, request: Request, body: bytearray) -> None:
        self._check_room(body, int(request.headers.get("content-length", 0)))
        try:
            async with asyncio.timeout(limits.UPLOAD_TIMEOUT_S):
                async for data in request.stream():
                    body += data
                    self._check_room(body, len(body))
        except (TimeoutError, ClientDisconnect):
            raise Refusal(HTTPStatus.REQUEST_TIMEOUT, "The upload did not finish.") from None

    def _check_room(self, body: bytearray, size: int) -> None:
        """Large uploads give way first, so that they can't keep an ordinary call out."""
        if size > limits.MAX_UPLOAD_BYTES:
            raise Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, rdio.TOO_LARGE)
        count, total = len(self._receiving), sum(map(len, self._receiving.values()))
        is_large = len(body) * count >= total > limits.MAX_RECEIVING_BYTES
        if is_large or (not body and count > limits.MAX_UPLOADS_AT_ONCE):
            raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, "Too many uploads at once.")

    def _accept(self, fields: dict[str, str], audio: bytes) -> None:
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
        if "meta" in upload.fields and not rdio.described(upload.fields, self.name):
            status.fault("meta", "an upload's meta is not Trunk Recorder's JSON")
        # Ids are made from times, so two calls of one second are moved apart by some microseconds.
        started_at = (call.origin.started_at or 0) + int(upload.id, 16) % 400 * 1e-6
        call = replace(call, origin=replace(call.origin, started_at=started_at))
        done = partial(self._finish, upload_id)
        if self._repeats.is_repeat(call, upload.audio):
            done()
        else:
            feed_content(upload.audio, call, sink, status, self._lists, stop=stop, done=done)

    def _finish(self, upload_id: str) -> None:
        try:
            self._spool.finish(upload_id)
        except sqlite3.Error as error:
            self._tell("finish", f"a call will be heard again after a restart ({error})")

    def _tell(self, topic: str, detail: str) -> None:
        if self._status:
            self._status.fault(topic, detail)
