"""Audio in, events out. Live and recorded audio take the one route in ``pipeline``."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Self

import numpy as np

from listener import recordings
from listener.announcing.announcer import Announcer, Knowledge
from listener.announcing.copies import Copies
from listener.announcing.entries import Entry
from listener.announcing.history import History
from listener.audio.decoding import read_audio
from listener.engine.conveyor import Conveyor
from listener.events import (
    SAMPLE_RATE,
    Alert,
    Event,
    Evidence,
    Health,
    Kind,
    Level,
    Origin,
    State,
    Status,
    Transmission,
)
from listener.hearing.segmenter import Piece
from listener.language.reader import Reader
from listener.pipeline import Finished, Grew, News, Placed, Route, Stage
from listener.ports import Backlog
from listener.scheduling.feeds import Feed
from listener.scheduling.recent import Recent
from listener.scheduling.supervisor import Supervisor
from listener.scheduling.tasks import Order, Priority, Tasks
from listener.settings import PipelineSettings
from listener.sources.formats.lists import Lists

MAX_WAITING_S = 600.0
"""Recorded audio that may wait for the workers before ``push`` does."""
_MAX_CORES = 16
_WAKE_S = 0.25


class Scheduler:
    """A ``ports.Sink``. ``emit`` is called on a thread of its own, and holds up no hearing.

    Entering its ``with`` block loads the models, and audio that comes sooner waits for them.
    Leaving it waits for all closed feeds, and then stops the workers.
    """

    def __init__(
        self,
        config: PipelineSettings,
        emit: Callable[[Event], None],
        *,
        lists: Lists | None = None,
        join_copies: bool = False,
        alerts_only: bool = False,
        repeatable: bool = False,
        isolated: bool = False,
        threads: int | None = None,
        observe: Callable[[Origin, Evidence], None] | None = None,
    ) -> None:
        """``lists`` name the radios that identify themselves in the audio.

        With ``join_copies``, a call that comes by several feeds is one alert. Unless
        ``repeatable``, the units heard on a talk group are candidates for its later fields. Either
        lets one feed's results depend on another's. Unless ``repeatable``, too, alerts and health
        overtake the transmissions that a slow ``emit`` has not yet taken.

        If ``isolated``, the models run in processes of their own, which restart after a crash, and
        routine transcripts yield the cores to everything else.
        """
        self._emit, self._observe, self._is_repeatable = emit, observe, repeatable
        self._route = Route(config.sensitivity, alerts_only)
        name = (lists or Lists()).name
        self._knowledge = Knowledge(Reader(config.department), name, config.sensitivity)
        self._lock = threading.RLock()
        self._progress = threading.Condition(self._lock)
        self._busy: set[Feed] = set()
        self._histories: dict[str, History] = {}
        self._recent, self._copies = Recent(), Copies() if join_copies else None
        self._stopped = threading.Event()
        self._events = Conveyor("events")
        self._closings = ThreadPoolExecutor(1, "closings")
        """Tells sources that a feed is through. They have locks of their own, so not under ours."""
        self._crash: Exception | None = None
        self._supervisor = Supervisor(self.report)
        self._tasks = Tasks(
            self,
            config,
            self._lock,
            self._supervisor,
            self._recent,
            threads or usable_cores(),
            isolated=isolated,
            in_bulk=not alerts_only,
            keeps_seats=not repeatable,
        )

    def __enter__(self) -> Self:
        try:
            self._tasks.start()
        except BaseException:
            self.abort()
            raise
        threading.Thread(target=self._supervise, name="supervisor", daemon=True).start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self.drain()
        finally:
            self.abort()

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> Feed:
        # A recording keeps its own history, so that its results don't depend on other files.
        history = self._histories.setdefault(origin.channel, History()) if live else History()
        return self._feed(origin, history, live=live, start_s=start_s)

    def report(self, health: Health) -> None:
        self._tell(health)

    def note_wait(self, waited_s: float) -> None:
        self._supervisor.note_wait(waited_s)

    def status(self) -> Backlog:
        with self._lock:
            spotting = Priority.LIVE_SPOTTING, Priority.RECORDED_SPOTTING
            others = {*Priority} - {*spotting, Priority.SKIM}
            return Backlog(self._tasks.waiting_s(*spotting), self._tasks.waiting_s(*others))

    def drain(self) -> None:
        """Wait until every transmission that has ended has been emitted."""
        with self._lock:
            while not (self._stopped.is_set() or self._crash) and any(
                feed.announcer.entries[0].segment.stage is not Stage.ARRIVING for feed in self._busy
            ):
                self._progress.wait(_WAKE_S)
        self._events.flush()
        with contextlib.suppress(RuntimeError):
            self._closings.submit(bool).result()
        if self._crash:
            raise self._crash

    def abort(self) -> None:
        self._stopped.set()
        self._tasks.stop()
        self._events.close()
        self._closings.shutdown()

    def self_test(self, timeout_s: float = 60.0) -> str | None:
        """Send a known mayday through the models, unannounced. Gives the fault, if any."""
        events: list[Event] = []
        finished = threading.Event()
        feed = self._feed(Origin("self-test"), History(), live=True, start_s=0.0)
        feed.divert = events.append
        feed.push(read_audio(recordings.SELF_TEST))
        feed.close(finished.set)
        if not finished.wait(timeout_s):
            return f"the test mayday was not through after {timeout_s:.0f} s"
        alert = next((each for each in reversed(events) if isinstance(each, Alert)), None)
        if not alert or (alert.kind, alert.status) != (Kind.MAYDAY, Status.ALERT):
            return "the test mayday raised no alert"
        if not alert.word_times_s:
            return "the spotter did not hear the test mayday"
        return None if alert.transcript else "the test mayday got no transcript"

    # What feeds and tasks call.

    def take(self, feed: Feed, pieces: list[Piece], *, closing: bool = False) -> None:
        with self._lock:
            announcer = feed.announcer
            is_empty = not (pieces or announcer.entries or announcer.previous)
            if closing and is_empty and feed.origin.emergency_flag:
                pieces = [Piece(0, np.empty(0, np.float32), ended=True, continues=False)]
            for piece in pieces:
                start_s = round(feed.start_s + piece.start / SAMPLE_RATE, 3)
                entry = announcer.open_entry(
                    start_s, is_live=feed.is_live, continues=piece.continues
                )
                entry.append(piece.audio)
                length = entry.segment.length + len(piece.audio)
                self.advance(feed, entry, Grew(length, length - piece.quiet, piece.ended))
                self._busy.add(feed)
            if closing:
                feed.is_closed = True
                self._release(feed)

    def advance(self, feed: Feed, entry: Entry, news: News, after: Order | None = None) -> None:
        if entry.segment.stage is Stage.DONE:
            return
        entry.segment = self._route.after(entry.segment, news)
        self._tasks.want(feed, entry, self._route.wants(entry.segment), after)
        if isinstance(news, Finished):
            self._send(feed, feed.announcer.publish(entry, _now(feed)))
            self._release(feed)
            self._progress.notify_all()

    def wait_for_room(self, feed: Feed) -> None:
        def held_s() -> float:
            """Finished segments count too, while an earlier one keeps them from going out."""
            own_s = sum(each.length_s for each in feed.announcer.entries)
            return max(self._tasks.waiting_s(*Priority), own_s / 2)

        with self._lock:
            while not self._stopped.is_set() and held_s() > MAX_WAITING_S:
                self._progress.wait(_WAKE_S)

    def meter(self, feed: Feed, level: Level) -> None:
        if not feed.divert:
            self._tell(level)

    def crashed(self, error: Exception) -> None:
        is_first, self._crash = self._crash is None, error
        if is_first:
            detail = f"Listener hit an internal fault, so restart it: {error!r}"
            self.report(Health(State.NOT_LISTENING, "pipeline", detail))

    def _feed(self, origin: Origin, history: History, *, live: bool, start_s: float) -> Feed:
        epoch = origin.started_at or (time.time() if live else None)
        announcer = Announcer(origin, epoch, history, self._knowledge)
        return Feed(self, announcer, live=live, start_s=start_s)

    def _release(self, feed: Feed) -> None:
        entries, observe = feed.announcer.entries, None if feed.divert else self._observe
        self._send(feed, feed.announcer.release(_now(feed), observe))
        while entries and entries[0].segment.stage is Stage.WAITING:
            self.advance(feed, entries[0], Placed(self._may_follow_call(feed)))
            self._send(feed, feed.announcer.release(_now(feed), observe))
        if not entries:
            self._busy.discard(feed)
            if feed.is_closed and feed.done:
                done, feed.done = feed.done, None
                # Only once its events have been taken may a source let go of the audio.
                close = partial(self._closings.submit, self._guarded, done)
                self._events.add(partial(self._guarded, close), is_pressing=self._is_repeatable)

    def _may_follow_call(self, feed: Feed) -> bool:
        """A scan knows nothing of other recordings, and each of a scanner's calls is one."""
        announcer = feed.announcer
        if self._is_repeatable and (feed.origin.talkgroup or not announcer.previous):
            return True
        has_had_one = self._recent.is_pressing(feed.origin.channel, time.monotonic())
        return has_had_one or announcer.follows_call(_now(feed))

    def _guarded(self, action: Callable[..., object], *arguments: object) -> None:
        try:
            action(*arguments)
        except Exception as error:
            self.crashed(error)

    def _send(self, feed: Feed, events: Iterable[Event]) -> None:
        for event in events:
            try:
                if feed.divert:
                    feed.divert(event)
                    continue
                if not self._is_repeatable:
                    self._recent.note(event, time.monotonic())
                for each in self._joined(feed, event):
                    self._tell(each)
            except Exception as error:  # the next alert must still go out
                self.crashed(error)

    def _tell(self, event: Event) -> None:
        is_pressing = self._is_repeatable or not isinstance(event, Transmission)
        self._events.add(partial(self._guarded, self._emit, event), is_pressing=is_pressing)

    def _joined(self, feed: Feed, event: Event) -> Sequence[Event]:
        try:
            if self._copies and isinstance(event, Alert):
                sound = partial(feed.announcer.sound_from, event.start_s)
                return self._copies.hear_alert(event, sound, time.monotonic())
            if self._copies and isinstance(event, Transmission):
                return self._copies.hear_transmission(event, time.monotonic())
        except Exception as error:  # a doubled alert is better than none
            self.crashed(error)
        return [event]

    def _supervise(self) -> None:
        while not self._stopped.wait(_WAKE_S):
            with self._lock:
                try:
                    self._tasks.inspect(
                        self._events.waited_s(is_pressing=True),
                        self._events.waited_s(is_pressing=False),
                    )
                    for alert in self._copies.tick(time.monotonic()) if self._copies else ():
                        self._tell(alert)
                except Exception as error:
                    self.crashed(error)


def _now(feed: Feed) -> float | None:
    return time.monotonic() if feed.is_live else None


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, _MAX_CORES)
