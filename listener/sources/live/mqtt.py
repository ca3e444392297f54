"""Trunk Recorder's MQTT plugin: emergency buttons as they are pressed, and finished calls."""

from __future__ import annotations

import os
import ssl
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any
from urllib.parse import unquote, urlsplit

import certifi
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from listener.errors import ListenerError
from listener.events import Health, Origin, State
from listener.ports import Sink
from listener.sources.calls.content import feed_content
from listener.sources.calls.feeding import RecordedCallFeed
from listener.sources.formats import mqtt
from listener.sources.formats.lists import Lists
from listener.sources.limits import MAX_MQTT_WAITING_BYTES
from listener.sources.status import POLL_S, Interrupted, SourceStatus

KEEP_ALIVE_S = 10
ANSWER_WITHIN_S = 15.0
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_MAX_REMEMBERED = 10_000
_REMEMBERED_S = 600.0
"""Since a call was last mentioned. Its number is used again after Trunk Recorder restarts."""


class Mqtt:
    """One connection for each ``run``. The runner starts the next."""

    def __init__(self, name: str, url: str, talkgroups: Sequence[str | int], lists: Lists) -> None:
        self.name, self._url = name, urlsplit(url)
        self._topic = unquote(self._url.path).strip("/")
        if not self._topic or set(self._topic) & set("#+\0"):
            raise ListenerError(
                "An MQTT source's URL ends in the plugin's topic, with no wildcard, "
                "as in mqtt://host/trunk-recorder."
            )
        try:
            self._port = self._url.port or _PORTS[self._url.scheme]
        except ValueError:
            raise ListenerError("An MQTT source's port is a number up to 65535.") from None
        self._hearing = _Hearing(name, frozenset(map(str, talkgroups)), lists)

    def run(self, sink: Sink, stop: threading.Event) -> None:
        client, answers, messages = self._connect(), list[Any](), list[paho.MQTTMessage]()
        client.on_connect = lambda _client, _data, _flags, code, _more: answers.append([code])
        client.on_subscribe = lambda _client, _data, _id, codes, _more: answers.append(codes)
        client.on_message = lambda _client, _data, message: messages.append(message)
        try:
            if self._granted(client, answers, stop, "the login"):
                client.subscribe([(f"{self._topic}/{each}", 1) for each in mqtt.SUBTOPICS])
            if not self._granted(client, answers, stop, "the topic"):
                return
            with ThreadPoolExecutor(1, f"source {self.name} audio") as decoder:
                self._hearing.begin(sink, decoder)
                while not stop.is_set():
                    is_up = client.loop(POLL_S) == paho.MQTT_ERR_SUCCESS
                    while messages:
                        message = messages.pop(0)
                        subtopic = message.topic.removeprefix(f"{self._topic}/")
                        if subtopic == mqtt.STATUS or not message.retain:  # That is old news.
                            self._hearing.take(subtopic, bytes(message.payload))
                    if not is_up:
                        raise Interrupted("The connection to the broker was lost.")
                    self._hearing.tick()
        finally:
            client.disconnect()

    def _connect(self) -> paho.Client:
        client = paho.Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        if self._url.username:
            password = self._url.password
            client.username_pw_set(unquote(self._url.username), password and unquote(password))
        try:
            if self._url.scheme == "mqtts":
                trusted = os.environ.get("SSL_CERT_FILE") or certifi.where()
                client.tls_set_context(ssl.create_default_context(cafile=trusted))
            client.connect(self._url.hostname or "", self._port, KEEP_ALIVE_S)
        except ssl.SSLCertVerificationError:
            raise Interrupted("The broker's certificate is not trusted.") from None
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "it did not answer"
            raise Interrupted(f"Can't reach the broker: {cause}.") from None
        return client

    @staticmethod
    def _granted(client: paho.Client, answers: list[Any], stop: threading.Event, what: str) -> bool:
        """Wait for the broker's next answer. False if it is time to stop."""
        deadline = time.monotonic() + ANSWER_WITHIN_S
        while not (answers or stop.is_set()):
            is_up = client.loop(POLL_S) == paho.MQTT_ERR_SUCCESS and time.monotonic() < deadline
            if not (is_up or answers):
                raise Interrupted("The address does not answer as an MQTT broker.")
        if answers and any(code.is_failure for code in answers.pop()):
            raise Interrupted(f"The broker refused {what}.")
        return not stop.is_set()


class _Hearing:
    """Turns messages into feeds. What it has raised outlasts a connection."""

    def __init__(self, name: str, talkgroups: frozenset[str], lists: Lists) -> None:
        self._name, self._talkgroups, self._lists = name, talkgroups, lists
        self._calls: dict[str, tuple[bool, float]] = {}
        """By id: whether its button has been raised, and when it was last mentioned."""
        self._waiting: dict[Future[None], int] = {}

    def begin(self, sink: Sink, decoder: ThreadPoolExecutor) -> None:
        self._sink, self._decoder = sink, decoder
        self._status, self._is_gone = SourceStatus(sink, self._name), False

    def tick(self) -> None:
        for job in [each for each in self._waiting if each.done()]:
            del self._waiting[job]
            job.result()
        if not self._is_gone:
            self._status.tick()

    def take(self, subtopic: str, payload: bytes) -> None:
        try:
            news = mqtt.read(subtopic, payload, self._name)
        except ListenerError as error:
            self._status.incident("format", f"refused a message on {subtopic}: {error}")
            return
        was_gone, self._is_gone = self._is_gone, mqtt.Presence(is_connected=False) in news
        if self._is_gone:
            detail = "Trunk Recorder has stopped, or has lost its connection to the broker."
            self._sink.report(Health(State.NOT_LISTENING, self._name, detail))
        elif was_gone:
            self._status = SourceStatus(self._sink, self._name)
        for each in news:
            if isinstance(each, mqtt.Grant) and self._is_wanted(each.origin):
                self._note(each)
            elif isinstance(each, mqtt.Recording) and self._is_wanted(each.call.origin):
                self._queue(each)

    def _is_wanted(self, origin: Origin) -> bool:
        names = {origin.talkgroup, origin.channel, *origin.patched}
        return not self._talkgroups or not self._talkgroups.isdisjoint(names)

    def _note(self, grant: mqtt.Grant) -> None:
        """A feed with no audio counts as traffic, and raises a review if it has the flag."""
        now = time.monotonic()
        was_raised, seen_at = self._calls.pop(grant.id, (False, now - 2 * _REMEMBERED_S))
        is_new = now - seen_at > _REMEMBERED_S
        is_pressed = grant.origin.emergency_flag and (is_new or not was_raised)
        self._calls[grant.id] = is_pressed or (was_raised and not is_new), now
        if len(self._calls) > _MAX_REMEMBERED:
            del self._calls[next(iter(self._calls))]
        if is_new or is_pressed:
            # Live audio is stamped by this computer's clock, and must line up with the button.
            started_at = (grant.is_over and grant.origin.started_at) or time.time()
            origin = self._lists.name(replace(grant.origin, started_at=started_at))
            self._sink.open(origin, live=True).close()

    def _queue(self, recording: mqtt.Recording) -> None:
        if sum(self._waiting.values()) + len(recording.audio) > MAX_MQTT_WAITING_BYTES:
            self._status.incident("backlog", "a call was dropped, since too many are waiting")
        else:
            self._waiting[self._decoder.submit(self._hear, recording)] = len(recording.audio)

    def _hear(self, recording: mqtt.Recording) -> None:
        call = recording.call
        if call.origin.started_at is None:
            call = replace(call, origin=replace(call.origin, started_at=time.time()))
        if recording.audio or not call.is_encrypted:
            feed_content(recording.audio, call, self._sink, self._status, self._lists)
        else:  # Its emergency flag counts all the same.
            RecordedCallFeed(self._sink, call, self._lists).close()
