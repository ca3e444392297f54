"""Turning the pipeline's events into the records that the incident rules take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from listener.audio.likeness import compare, could_be_one_call, outline
from listener.desk.clips import StoredAudio, samples_of
from listener.events import Alert, Audio, Origin, Transmission
from listener.language.department import Department
from listener.language.reader import Reader
from listener.tracker.board import Board
from listener.tracker.records import Call, Traffic

MAX_COMPARED = 6
"""Comparing more would hold up the alarm."""


class Intake:
    def __init__(self, department: Department | None) -> None:
        self._reader = Reader(department)

    def call(self, alert: Alert, now: float) -> Call:
        call = Call.of(alert, self._reader.read(alert.transcript), now)
        call.radio_user = self._radio_user(alert.origin)
        return call

    def traffic(self, event: Transmission, now: float) -> Traffic:
        traffic = Traffic.of(event, now)
        traffic.radio_user = self._radio_user(event.origin)
        return traffic

    def copies(
        self,
        call: Call,
        audio: Audio | None,
        board: Board,
        find_clip: Callable[[str], StoredAudio | None],
    ) -> list[str]:
        """The board's other calls that are this same sound."""
        others = [each for each in board.calls.values() if each.id != call.id and not each.by_rule]
        near = [each for each in others if could_be_one_call(*_place(call), *_place(each))]
        if audio is None or not len(audio) or not near:
            return []
        own = outline(audio)
        return [
            each.id
            for each in near[:MAX_COMPARED]
            if (clip := find_clip(each.clip)) and compare(own, outline(samples_of(clip))).is_same
        ]

    def _radio_user(self, origin: Origin) -> str | None:
        if not origin.ids_trusted:
            return None
        member = self._reader.radio_fields(origin.radio_id)
        return ", ".join(each.value for each in (member.name, member.unit) if each) or None


def _place(call: Call) -> tuple[Origin, tuple[float, float]]:
    return replace(call.origin, started_at=call.timing.at), (0, call.duration_s)
