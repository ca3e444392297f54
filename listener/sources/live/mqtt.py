"""Trunk Recorder's MQTT plugin: calls as they open, with any emergency flag, and their audio."""

from __future__ import annotations

import ssl
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from listener.errors import Interrupted, ListenerError
from listener.events import Health, Origin, State
from listener.health.source import POLL_S, SourceStatus
from listener.ports import Sink
from listener.sources.calls.content import feed_content
from listener.sources.calls.feeding import RecordedCallFeed
from listener.sources.formats import mqtt
from listener.sources.formats.lists import Lists
from listener.sources.limits import MAX_MQTT_WAITING_BYTES
from listener.sources.live.fetching import trusted_certificates
from listener.sources.live.presses import Presses

KEEP_ALIVE_S = 10
HEARTBEAT_S = 15.0
"""The plugin lists the calls in progress every second, even when there are none."""
UNDECODED_S = 30.0
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_NO_AUDIO = 'a call came without its audio. Set "mqtt_audio_type": "wav" in Trunk Recorder'


class Mqtt:
    """One connection for each ``run``. The runner starts the next."""

    def __init__(self, name: str, url: str, talkgroups: Sequence[str | int], lists: Lists) -> None:
        self.name, self._url, self._lists = name, urlsplit(url), lists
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
        self._talkgroups = frozenset(map(str, talkgroups))
        self._presses = Presses()
        self._waiting: dict[Future[None], int] = {}
        self._decoded_at: dict[str, float] = {}
        """For each trunked system, when its control channel was last decoded."""

    def run(self, sink: Sink, stop: threading.Event) -> None:
        self._sink, self._heard_at = sink, time.monotonic()
        self._status: SourceStatus | None = None
        """None until the recorder shows that it runs, and while it seems not to."""
        client = self._connect()
        try:
            with ThreadPoolExecutor(1, f"source {self.name} audio") as self._decoder:
                while not stop.is_set():
                    if client.loop(POLL_S) != paho.MQTT_ERR_SUCCESS:
                        raise Interrupted(
                            "The connection to the broker was lost, or it is no broker."
                        )
                    self._tick()
        finally:
            client.disconnect()

    def _connect(self) -> paho.Client:
        def on_connect(_client: Any, _data: Any, _flags: Any, code: Any, _more: Any) -> None:
            if code.is_failure:
                raise Interrupted("The broker refused the login.")
            client.subscribe([(f"{self._topic}/{each}", 1) for each in mqtt.SUBTOPICS])

        def on_subscribe(_client: Any, _data: Any, _id: Any, codes: Any, _more: Any) -> None:
            if any(code.is_failure for code in codes):
                raise Interrupted("The broker refused the topic.")
            self._sink.report(Health(State.WAITING, self.name))

        client = paho.Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.on_connect, client.on_subscribe = on_connect, on_subscribe
        client.on_message = lambda _client, _data, message: self._take(message)
        if self._url.username:
            password = self._url.password
            client.username_pw_set(unquote(self._url.username), password and unquote(password))
        try:
            if self._url.scheme == "mqtts":
                client.tls_set_context(ssl.create_default_context(cafile=trusted_certificates()))
            client.connect(self._url.hostname or "", self._port, KEEP_ALIVE_S)
        except ssl.SSLCertVerificationError:
            raise Interrupted("The broker's certificate is not trusted.") from None
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or "it did not answer"
            raise Interrupted(f"Can't reach the broker: {cause}.") from None
        return client

    def _tick(self) -> None:
        for job in [each for each in self._waiting if each.done()]:
            del self._waiting[job]
            job.result()
        if time.monotonic() - self._heard_at > HEARTBEAT_S:
            self._down(
                f"Trunk Recorder has sent nothing for {HEARTBEAT_S:g} s. "
                f"Check that it runs, and that its MQTT topic is {self._topic}."
            )
        elif self._status:
            self._status.tick()

    def _down(self, detail: str) -> None:
        self._status, self._heard_at = None, float("inf")
        self._sink.report(Health(State.NOT_LISTENING, self.name, detail))

    def _take(self, message: paho.MQTTMessage) -> None:
        subtopic = message.topic.removeprefix(f"{self._topic}/")
        if message.retain and subtopic != mqtt.STATUS:  # That is old news.
            return
        news, fault = [], None
        try:
            news = mqtt.read(subtopic, bytes(message.payload), self.name)
        except ListenerError as error:
            fault = f"refused a message on {subtopic}: {error}"
        if mqtt.Presence(is_connected=False) in news:
            self._down("Trunk Recorder has stopped, or has lost its connection to the broker.")
            return
        self._heard_at = time.monotonic()
        status = self._status = self._status or SourceStatus(self._sink, self.name)
        if fault:
            status.fault("format", fault)
        for each in news:
            if isinstance(each, mqtt.ControlChannel):
                self._note_control_channel(each, status)
            elif isinstance(each, mqtt.Grant) and self._is_wanted(each.origin):
                # A feed with no audio counts as traffic, and raises a review if it has the flag.
                if origin := self._presses.news_in(each, time.time()):
                    self._sink.open(self._lists.name(origin), live=True).close()
            elif isinstance(each, mqtt.Recording) and self._is_wanted(each.call.origin):
                self._queue(each, status)

    def _is_wanted(self, origin: Origin) -> bool:
        names = {origin.talkgroup, f"{origin.system}/{origin.talkgroup}", *origin.patched}
        return not self._talkgroups or not self._talkgroups.isdisjoint(names)

    def _note_control_channel(self, channel: mqtt.ControlChannel, status: SourceStatus) -> None:
        topic, now = f"control {channel.system}", time.monotonic()
        if channel.is_decoded:
            self._decoded_at.pop(channel.system, None)
            status.solved(topic)
        elif now - self._decoded_at.setdefault(channel.system, now) >= UNDECODED_S:
            status.problem(
                topic,
                f"Trunk Recorder can't decode the control channel of {channel.system}, "
                "so it hears no call there. Check its antenna and receiver",
            )

    def _queue(self, recording: mqtt.Recording, status: SourceStatus) -> None:
        call, audio = recording.call, recording.audio
        if call.origin.started_at is None:
            call = replace(call, origin=replace(call.origin, started_at=time.time()))
        if audio and sum(self._waiting.values()) + len(audio) <= MAX_MQTT_WAITING_BYTES:
            job = self._decoder.submit(feed_content, audio, call, self._sink, status, self._lists)
            self._waiting[job] = len(audio)
            return
        if audio:
            status.fault("backlog", "a call was dropped, since too many are waiting")
        elif not call.is_encrypted:
            status.fault("no audio", _NO_AUDIO)
        RecordedCallFeed(self._sink, call, self._lists).close()  # Its emergency flag still counts.
