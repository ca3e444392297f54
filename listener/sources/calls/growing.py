"""One call in a watched folder, whose files may come in any order, grow, pause and resume."""

from __future__ import annotations

import re
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from listener.audio.channels import Separator
from listener.audio.conversion import silence
from listener.audio.decoding import declared_rate, decode
from listener.audio.losses import Loss
from listener.audio.pauses import LOOK_BACK_S, unfinished_word
from listener.audio.storage import UNFINISHED_SUFFIX, FileStamp, plain_suffix, stamp
from listener.audio.suffixes import RECORDING_SUFFIXES
from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Audio, Health, State
from listener.health.source import SourceStatus
from listener.ports import Sink
from listener.sources.calls.faults import CallFaults
from listener.sources.calls.feeding import SoundFeeds
from listener.sources.calls.inventory import call_key, copy_rank, has_content, is_recording
from listener.sources.calls.ledger import Ledger, checksum
from listener.sources.calls.metadata import call_path, describe, is_hourly, sidecar_path
from listener.sources.formats.lists import Lists
from listener.sources.formats.recorded import RecordedCall

FIRST_READ_S = 0.3
NEXT_READ_S = 1.0
SETTLED_S = 1.5
"""A file unchanged for this long has ended its call, until it grows again."""
SIDECAR_WAIT_S = 2.0
FLAG_WAIT_S = 3.0
ENDING_WAIT_S = 5.0
"""A file that stays short of its header for this long is reported as cut short."""
GIVE_UP_S = 60.0
RENAME_WAIT_S = 5.0
"""A file under a temporary name is heard as it is, once it has been unchanged for this long."""
_CHECKPOINT_S = 300.0
_NOTHING_NEW_S = 0.15  # Copies differ by their codec's padding.
_TO_BE_RENAMED = frozenset({".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload"})
_DSD_FME_TEMPORARY = re.compile(r"TEMP_\d{8}_\d{6}_[0-9A-F]{1,4}(?:\.wav)?")
_HOURLY = (
    "RTLSDR-Airband holds back the end of a call in its hourly files until the next call comes. "
    "Set split_on_transmission = true there, or use its udp_stream output"
)


@dataclass(frozen=True)
class Context:
    sink: Sink
    ledger: Ledger
    lists: Lists
    status: SourceStatus
    stop: threading.Event
    temporary: deque[WatchedCall] = field(default_factory=lambda: deque(maxlen=100))
    """The latest files that were heard under a temporary name, and may yet get their real one."""


def is_temporary(path: Path) -> bool:
    """Whether its name will change in some other way than by losing ".tmp"."""
    is_marked = (
        path.suffix.lower() in _TO_BE_RENAMED and plain_suffix(path) not in RECORDING_SUFFIXES
    )
    return is_marked or bool(_DSD_FME_TEMPORARY.fullmatch(path.name))


def watch_key(path: Path) -> Path | None:
    """One path for all files of a call, whichever of them exist. None if the file is no call."""
    if is_temporary(path):
        return path if has_content(path) and is_recording(path) else None
    path = path.with_name(path.name.removesuffix(UNFINISHED_SUFFIX) or path.name)
    if path.suffix == ".json" and not path.name.startswith("."):
        return path.with_suffix(".wav")
    if not is_recording(path):
        return None
    is_copy = path.suffix == ".m4a" or path.name.endswith(".raw.wav")
    return Path(f"{call_path(path)}.wav") if is_copy and call_key(path) != path else path


def signature(files: Iterable[FileStamp]) -> str:
    return " ".join(sorted(f"{each.size}:{each.modified_ns}" for each in files))


def is_news(current: str, known: str) -> bool:
    """A copy being deleted is none."""
    return not set(current.split()) <= set(known.split())


class WatchedCall:
    """``step`` is called, one call at a time, whenever ``is_due``."""

    def __init__(self, key: Path, context: Context) -> None:
        self.key = key
        self.is_queued = False
        self._context = context
        self._progress = context.ledger.get(key)
        self._files: dict[Path, FileStamp] = {}
        self._feed: SoundFeeds | None = None
        self._separator = Separator()
        self._faults = CallFaults(context.status, key.name)
        self._unconfirmed: list[Loss] = []
        self._fed_from_s = 0.0
        self._tail = silence(0)
        self._fault: str | None = None
        self._first_seen = self._changed_at = time.monotonic()
        self._due = self._first_seen + FIRST_READ_S
        self._is_settled = True
        self._just_looked = self._is_unsaved = False
        self._unfinished_feeds = 0
        self._closed_at = self._progress
        self._lock = threading.Lock()

    @property
    def is_finished(self) -> bool:
        is_saved = not (self._unfinished_feeds or self._is_unsaved)
        return self._just_looked and self._is_settled and is_saved

    @property
    def modified_at(self) -> float:
        return max((each.modified_ns for each in self._files.values()), default=0) / 1e9

    def is_due(self) -> bool:
        """Look at the files, which is cheap, and tell if there is work for ``step``."""
        now = time.monotonic()
        self._just_looked = not self.is_queued and now >= self._due
        if not self._just_looked:
            return False
        before, self._files = self._files, self._find_files()
        current = signature(self._files.values())
        if current != signature(before.values()):
            is_old = not before and time.time() - self.modified_at > GIVE_UP_S
            self._changed_at = now - (SETTLED_S if is_old else 0)
        if is_news(current, self._progress.signature):
            self._is_settled = False
            return not (self._awaits_sidecar(now) or self._awaits_rename(now))
        if not self._is_settled:
            self._settle(now - self._changed_at)
        else:
            self._due = now + NEXT_READ_S
            if self._is_unsaved:
                self.close()
        return False

    def step(self) -> None:
        started = time.monotonic()
        seen = signature(self._files.values())
        try:
            if copies := self._copies():
                self._read(min(copies, key=copy_rank))
        except ListenerError as error:
            self._fault = str(error)
        finally:
            if not self._context.stop.is_set():
                self._progress = replace(self._progress, signature=seen)
            # A long file takes longer to find one's place in, so it is read less often.
            self._due = started + max(NEXT_READ_S, min(5.0, 2 * (time.monotonic() - started)))
            self.is_queued = False

    def close(self) -> None:
        """End the feed. Progress is saved once its events are out."""
        feed, self._feed = self._feed, None
        with self._lock:
            self._unfinished_feeds += 1
            self._closed_at = self._progress
            if not self._is_settled:  # After a restart, it must be looked at again.
                self._closed_at = replace(self._progress, signature="")
        if feed:
            feed.close(self._save)
        else:
            self._save()

    def abandon(self) -> None:
        if not self._is_settled:
            self.close()

    def _find_files(self) -> dict[Path, FileStamp]:
        paths = [self.key, Path(f"{self.key}{UNFINISHED_SUFFIX}")]
        if self.key.suffix == ".wav":
            paths += [self.key.with_suffix(each) for each in (".json", ".m4a", ".raw.wav")]
        return {
            path: found for path in paths if (found := stamp(path)) and watch_key(path) == self.key
        }

    def _copies(self) -> list[Path]:
        return [path for path in self._files if path.suffix != ".json"]

    def _awaits_sidecar(self, now: float) -> bool:
        """Trunk Recorder before version 5.2 writes the JSON just after the audio."""
        if self._progress.heard_s or now - self._first_seen > SIDECAR_WAIT_S:
            return False
        sidecar = self._files.get(sidecar_path(self.key))
        return call_key(self.key) != self.key and not (sidecar and sidecar.size)

    def _awaits_rename(self, now: float) -> bool:
        """The real name can hold the talk group and the radio."""
        idle_s = max(now - self._changed_at, time.time() - self.modified_at)
        return is_temporary(self.key) and not self._progress.heard_s and idle_s < RENAME_WAIT_S

    def _follow_rename(self, path: Path) -> None:
        """Go on from where this recording was heard under its temporary name, if it was."""
        for other in list(self._context.temporary):
            heard = other._progress
            if (
                heard.heard_s
                and not other.key.exists()
                and checksum(path, heard.size) == heard.checksum
            ):
                self._progress = replace(self._progress, heard_s=heard.heard_s)
                self._context.temporary.remove(other)
                return
        if is_temporary(self.key):
            self._context.temporary.append(self)

    def _read(self, path: Path) -> None:
        self._fault, self._unconfirmed = None, []
        if not self._progress.size:
            self._follow_rename(path)
        size = (stamp(path) or self._files[path]).size
        suffix = path.name.removesuffix(UNFINISHED_SUFFIX).removeprefix(self.key.stem)
        before = self._progress
        if suffix == before.suffix and (
            size < before.size or checksum(path, before.size) != before.checksum
        ):
            self.close()  # Another recording has taken the name.
            self._progress = replace(before, heard_s=0.0, flag_raised=False)
        self._progress = replace(
            self._progress, suffix=suffix, size=size, checksum=checksum(path, size)
        )
        heard_s = self._progress.heard_s
        from_s = heard_s if self._feed else max(0.0, heard_s - LOOK_BACK_S)
        old_samples = round((heard_s - from_s) * SAMPLE_RATE)
        if self._feed is None:
            self._separator = Separator()
        held = np.zeros((1, 0), np.float32)
        blocks = decode(
            path, split_channels=True, start_s=from_s, lost=partial(self._lost, heard_s)
        )
        for sounds in self._separator.read(blocks):
            if self._context.stop.is_set():
                return
            if self._feed is None:
                held = np.hstack([np.pad(held, ((0, len(sounds) - len(held)), (0, 0))), sounds])
                if heard_s and held.shape[1] < old_samples + _NOTHING_NEW_S * SAMPLE_RATE:
                    continue
                # A word that the pause cut in two is heard again, whole.
                skipped = old_samples - unfinished_word(held[:, :old_samples].sum(axis=0))
                self._open(path, from_s + skipped / SAMPLE_RATE)
                sounds = list(held[:, skipped:])
            self._push(sounds)
        is_long = self._progress.heard_s - self._fed_from_s > _CHECKPOINT_S
        if self._feed and is_long and not unfinished_word(self._tail):
            self.close()  # So that a kill repeats minutes of an endless file, and not hours.

    def _open(self, path: Path, start_s: float) -> None:
        call = describe(path)
        if self._progress.flag_raised and self._progress.heard_s:
            call = call.without_flags()
        if is_hourly(path) and path.suffix == UNFINISHED_SUFFIX:
            self._context.status.problem("hourly", _HOURLY, lasts_s=3_600)
        self._faults = replace(self._faults, started_at=call.origin.started_at)
        self._feed = SoundFeeds(
            self._context.sink,
            call,
            self._separator,
            self._context.lists,
            start_s,
            doubt=lambda speed: self._faults.doubt(declared_rate(path), speed),
        )
        self._fed_from_s = start_s
        raised = self._progress.flag_raised or (call.is_flagged and not start_s)
        self._progress = replace(self._progress, heard_s=start_s, flag_raised=raised)

    def _push(self, sounds: list[Audio]) -> None:
        assert self._feed is not None
        self._feed.push(sounds)
        mixed = np.sum(sounds, axis=0)
        self._tail = np.concatenate([self._tail, mixed])[-round(LOOK_BACK_S * SAMPLE_RATE) :]
        heard_s = self._progress.heard_s + len(mixed) / SAMPLE_RATE
        self._progress = replace(self._progress, heard_s=heard_s)

    def _lost(self, heard_s: float, loss: Loss) -> None:
        """An earlier read has told of what lies before ``heard_s``. The end may yet be written."""
        if loss.start_s < heard_s - _NOTHING_NEW_S and (loss.is_filled or not loss.lost_s):
            return
        if loss.is_filled and loss.lost_s:
            self._faults.lost(loss)
        else:
            self._unconfirmed.append(loss)

    def _settle(self, idle_s: float) -> None:
        if idle_s < SETTLED_S:
            return
        copies = self._copies()
        warnings: list[str] = []
        call = describe(min(copies, key=copy_rank, default=self.key), warnings.append)
        has_audio = bool(self._progress.heard_s)
        if call.is_flagged and not self._progress.flag_raised:
            if not has_audio and idle_s < FLAG_WAIT_S:
                return
            self._raise_flag(call)
        expects_audio = call.origin.talkgroup and not call.is_encrypted and self._files
        if not (has_audio or copies) and expects_audio:
            self._fault = f"{sidecar_path(self.key)}: the call's audio never came, or was deleted."
        patience_s = GIVE_UP_S if self._fault else ENDING_WAIT_S if self._unconfirmed else 0
        if idle_s < patience_s:  # The writer may yet finish it.
            if self._feed:
                self.close()
            self._due = time.monotonic() + NEXT_READ_S
            return
        if self._fault:
            self._context.sink.report(Health(State.ERROR, str(self.key), self._fault))
        if copies and warnings:
            self._context.status.fault("sidecar", f"{self.key.name}: {warnings[0]}")
        for loss in self._unconfirmed:
            self._faults.lost(loss)
        self._is_settled, self._fault, self._unconfirmed = True, None, []
        self.close()

    def _raise_flag(self, call: RecordedCall) -> None:
        """For a flag that came after its audio, or without any."""
        if self._feed:
            self.close()
        self._feed = SoundFeeds(self._context.sink, call, Separator(), self._context.lists)
        self._progress = replace(self._progress, flag_raised=True)

    def _save(self) -> None:
        with self._lock:
            try:
                if self._unfinished_feeds == 1:
                    self._context.ledger.save({self.key: self._closed_at})
                    self._is_unsaved = False
            except sqlite3.Error as error:
                self._is_unsaved = True
                detail = f"progress can't be saved ({error}), so a restart will repeat calls"
                self._context.status.fault("ledger", detail)
            self._unfinished_feeds -= 1
