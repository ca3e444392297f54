"""Noticing a unit that is called again and again and does not answer."""

from __future__ import annotations

from listener.tracker.board import Board
from listener.tracker.people import same_unit
from listener.tracker.records import Traffic
from listener.tracker.sameness import same_radio
from listener.tracker.utterance import NO_UNIT, Utterance

MAX_GAP_S = 90
"""Hails further apart than this are separate attempts."""
REPLY_S = 6
"""A voice that names nobody, this soon after a hail, is taken for the reply: "Go ahead"."""


class Hails:
    def __init__(self, board: Board) -> None:
        self._board = board
        self.waiting: list[Traffic] = []

    def note(self, traffic: Traffic) -> None:
        if _is_hail(self._board.utterance_of(traffic)):
            traffic.awaits_answer = True
            self.waiting.append(traffic)

    def check(self, now: float) -> None:
        """Mark the last hail of a run that has grown too long."""
        board, limits = self._board, self._board.profile.hails
        for hail in [e for e in self.waiting if now >= e.timing.received_at + limits.wait_s]:
            hail.awaits_answer = False
            board.touch(hail)
            run = [each.traffic[0] for each in self._run(board.utterance_of(hail))]
            is_waiting = any(each.awaits_answer for each in run[: limits.count])
            is_known = any(each.unanswered or each.reviewed for each in run)
            if len(run) >= limits.count and not (is_waiting or is_known):
                run[-1].unanswered = len(run)
                board.reconsider(run[-1])
        self.waiting = [each for each in self.waiting if each.awaits_answer]

    def _run(self, hail: Utterance) -> list[Utterance]:
        """The hails to its unit that have had no answer, if it is among them."""
        board, run = self._board, list[Utterance]()
        reach_s = MAX_GAP_S * (board.profile.hails.count + 1)
        for said in (*list(board.around(hail, -reach_s))[::-1], hail, *board.around(hail, reach_s)):
            if run and said.at - run[-1].ends_at > MAX_GAP_S:
                if hail in run:
                    break
                run = []
            if _is_hail(said) and same_unit(said.reading.addressee, hail.reading.addressee):
                run.append(said)
            elif run and _replies(said, run[-1]):
                run = []
        return run if hail in run else []


def _is_hail(said: Utterance) -> bool:
    return bool(said.traffic) and said.reading.is_hail and said.reading.addressee not in NO_UNIT


def _replies(said: Utterance, hail: Utterance) -> bool:
    reading, unit = said.reading, hail.reading.addressee
    if reading.speaker is not None:
        return same_unit(reading.speaker, unit)
    if _is_hail(said) or not said.text or same_radio(said.radio, hail.radio):
        return False
    if reading.lunar.unit is not None:
        return same_unit(reading.lunar.unit.value, unit) and not reading.addressee
    return said.origin.shares_channel(hail.origin) and said.at - hail.ends_at <= REPLY_S
