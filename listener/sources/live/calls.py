"""Gathers datagrams into calls, which end when the squelch closes and no more come. No clock."""

from __future__ import annotations

import numpy as np

from listener.health.source import SourceStatus
from listener.ports import Sink
from listener.sources.formats.lists import Lists
from listener.sources.formats.packet import Packet
from listener.sources.limits import MAX_TALKGROUPS, MAX_UDP_AUDIO_RATIO
from listener.sources.live.feed import CALL_END_S
from listener.sources.live.pace import RUN_GAP_S
from listener.sources.live.reordering import WAIT_S, Ordered, Reordering
from listener.sources.live.sounds import LiveSamples, TalkgroupState

_ID_WAIT_S = 0.5
_LATE_BLOCK_S = 0.2
"""A block costs about the same whatever its length, so a backlog is passed on in longer ones."""
_BURST_S = 10.0
_MAX_REMEMBERED = 8 * MAX_TALKGROUPS
_SENDER_KEPT_S = 60.0
_AT_ONCE_ON_A_TALKGROUP = 8

Address = tuple[str, int]
_Sender = tuple[Address, int]
"""Where numbered datagrams come from, and their SSRC."""


class LiveCalls:
    """The calls in progress on one port. Radios or senders that talk at once are kept apart."""

    def __init__(self, sink: Sink, status: SourceStatus, lists: Lists) -> None:
        self._sink, self._status, self._lists = sink, status, lists
        self._calls: dict[str, list[_LiveCall]] = {}
        self._talkgroups: dict[tuple[str, int, int], TalkgroupState] = {}
        self._senders: dict[_Sender, Reordering] = {}
        self._busy_until = 0.0  # When all audio so far would have come, at the highest rate.

    def add(
        self, packet: Packet, now: float, address: Address = ("", 0), *, is_late: bool = False
    ) -> None:
        """``is_late`` if it had to wait to be read."""
        for call in self._calls.get(packet.origin.channel, ()) if is_late else ():
            call.talkgroup.check.forget_pace()
        if packet.numbering is None:
            self._hear(Ordered(packet), None, now, is_late=is_late)
            return
        sender = address, packet.numbering.sender
        if sender not in self._senders and len(self._senders) >= MAX_TALKGROUPS:
            self._forget(next(iter(self._senders)), now)
        self._senders[sender] = self._senders.pop(sender, Reordering())
        for each in self._senders[sender].add(packet, now):
            self._hear(each, sender, now, is_late=is_late)

    def tick(self, now: float, *, drained: bool = True) -> None:
        for sender, reordering in list(self._senders.items()):
            for each in reordering.due(now):
                self._hear(each, sender, now)
            if now - reordering.heard_at > _SENDER_KEPT_S:
                self._forget(sender, now)
        for key, calls in list(self._calls.items()):
            for call in list(calls):
                ends_after_s = CALL_END_S if call is calls[-1] else RUN_GAP_S
                if now - call.heard_at > ends_after_s * (1 if drained else 10):
                    calls.remove(call)
                    call.close()
                elif drained and now - call.heard_at > RUN_GAP_S:
                    call.pause_until(now)
            if not calls:
                del self._calls[key]

    def close(self) -> None:
        for sender, reordering in list(self._senders.items()):
            self._forget(sender, reordering.heard_at)
        while self._calls:
            for call in self._calls.popitem()[1]:
                call.close()

    def _forget(self, sender: _Sender, now: float) -> None:
        for each in self._senders.pop(sender).flush():
            self._hear(each, sender, now)

    def _hear(
        self, placed: Ordered, sender: _Sender | None, now: float, *, is_late: bool = False
    ) -> None:
        packet, key = placed.packet, placed.packet.origin.channel
        if placed.lost_s:
            self._status.lost(placed.lost_s, "packets did not arrive, or came too late")
        if not packet.samples.size:
            return
        if key not in self._calls and len(self._calls) >= MAX_TALKGROUPS:
            self._status.lost(packet.length_s, f"over {MAX_TALKGROUPS} talk groups are active")
            return
        if self._busy_until > now + _BURST_S:
            cause = f"audio came at over {MAX_UDP_AUDIO_RATIO} times real time"
            self._status.lost(packet.length_s, cause)
            return
        calls, cost_s = self._calls.setdefault(key, []), packet.length_s
        fitting = [each for each in reversed(calls) if each.is_continued_by(packet)]
        call = next((each for each in fitting if each.sender == sender), None)
        call = call or next((each for each in fitting if self._has_rekeyed(each, sender)), None)
        if call:
            calls.remove(call)
        else:
            if len(calls) >= _AT_ONCE_ON_A_TALKGROUP:
                calls.pop(0).close()
            talkgroup = self._talkgroup(packet, [each.talkgroup for each in calls])
            call = _LiveCall(self._sink, packet, self._lists, talkgroup, self._status)
            cost_s += 1.0
        calls.append(call)
        call.sender = sender
        call.add(placed, now, is_late=is_late)
        self._busy_until = max(self._busy_until, now) + cost_s / MAX_UDP_AUDIO_RATIO
        if call.talkgroup.check.is_doubled and packet.origin.system:
            self._status.fault(
                "slots",
                f"talk group {packet.origin.talkgroup} brings twice as much audio as time allows, "
                "so calls on it can be missed. Trunk Recorder mixes the two slots of a "
                "conventional DMR channel: take that channel by upload or folder instead",
            )

    def _has_rekeyed(self, call: _LiveCall, new: _Sender | None) -> bool:
        """A gateway may take a new SSRC or port each time that a radio keys up."""
        if not (call.sender and new) or call.sender[0][0] != new[0][0]:
            return False
        # A new sender's start is held for reordering, so a rival would have been heard meanwhile.
        old, newer = (self._senders.get(each) for each in (call.sender, new))
        return bool(old and newer and newer.heard_at - old.heard_at > WAIT_S / 2)

    def _talkgroup(self, packet: Packet, in_use: list[TalkgroupState]) -> TalkgroupState:
        key = packet.origin.channel, packet.rate, len(packet.samples)
        known = self._talkgroups.pop(key, None)
        if known is None or known in in_use:  # Two calls at once must not share their pace.
            before, known = known, TalkgroupState(*key[1:])
            if before:
                known.check.believed = before.check.believed
        self._talkgroups[key] = known
        if len(self._talkgroups) > _MAX_REMEMBERED:
            del self._talkgroups[next(iter(self._talkgroups))]
        return known


class _LiveCall:
    """One radio's audio. Its start is held for a moment if the radio's ID has not yet come."""

    def __init__(
        self,
        sink: Sink,
        first: Packet,
        lists: Lists,
        talkgroup: TalkgroupState,
        status: SourceStatus,
    ) -> None:
        self._sink, self._lists, self._status = sink, lists, status
        self.talkgroup = talkgroup
        self.sender: _Sender | None = None
        self._origin, self._format = first.origin, _format(first)
        self._samples: LiveSamples | None = None
        self._held: list[Packet] = []
        self._length_s = self._released_s = 0.0
        self._radio_id = first.origin.radio_id
        self.heard_at = self._filled_to = 0.0

    def is_continued_by(self, packet: Packet) -> bool:
        same_radio = packet.origin.radio_id in (None, self._radio_id)
        is_late_id = self._radio_id is None and self._length_s < CALL_END_S
        return _format(packet) == self._format and (same_radio or is_late_id)

    def add(self, placed: Ordered, now: float, *, is_late: bool) -> None:
        packet = placed.packet
        if self._radio_id is None and packet.origin.radio_id:
            self._radio_id, self._origin = packet.origin.radio_id, packet.origin
        unfilled_s = min(placed.gap_s, CALL_END_S) - (self._filled_to - self.heard_at)
        if self._length_s and unfilled_s > 1 / packet.rate:
            self._release().pause(unfilled_s)
        self._length_s += packet.length_s
        self.heard_at = self._filled_to = now
        self._held.append(packet)
        if is_late and self._samples and self._length_s - self._released_s < _LATE_BLOCK_S:
            return
        if self._samples or self._radio_id or packet.numbering or self._length_s >= _ID_WAIT_S:
            self._release()

    def pause_until(self, now: float) -> None:
        """Pass on the silence as it goes by, so that the last word need not wait for the timer."""
        until = now - WAIT_S if self.sender else now  # Audio may be in reordering.
        self._release().pause(until - self._filled_to)
        self._filled_to = until

    def close(self) -> None:
        self._release().close()

    def _release(self) -> LiveSamples:
        if self._samples is None:
            origin = self._lists.name(self._origin)
            self._samples = LiveSamples(self._sink, origin, self.talkgroup, self._status)
        if self._held:  # As one block, it gets its true time.
            samples = np.concatenate([packet.samples for packet in self._held], axis=1)
            self._samples.push(samples, self.heard_at)
            self._held, self._released_s = [], self._length_s
        return self._samples


def _format(packet: Packet) -> tuple[int, int]:
    return packet.rate, len(packet.samples)
