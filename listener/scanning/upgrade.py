"""Carries over the results that Listener 0.1.0 stored, where they still account for a recording.

That version mixed channels, stopped at the end of a joined file's first part, and kept no account
of losses. So the recording is decoded again, without the models, to see if any of that applied.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from listener.audio import ogg
from listener.audio.channels import channel_of
from listener.audio.storage import opened
from listener.errors import ListenerError
from listener.events import Audio, Health, Origin
from listener.ports import Sink
from listener.scanning.job import Job
from listener.scanning.lines import Line, recording_line
from listener.settings import PipelineSettings
from listener.sources.calls.files import Coverage, feed_file

OLD_VERSION = "0.1.0"
_OLD_DEFAULT_MODEL = "tiny.en"
_SAME_LENGTH_S = 0.05
_NAMES = ("talkgroup", "talkgroup_name", "system", "radio_id")


def old_fingerprint(job: Job) -> str:
    """What ``Job.fingerprint`` was then, for the same command and config."""
    config, lists = job.config, job.lists
    settings = {
        "model": _OLD_DEFAULT_MODEL if config.model == PipelineSettings().model else config.model,
        "sensitivity": config.sensitivity,
        "department": config.department.model_dump(mode="json"),
    }
    written = json.dumps(settings, separators=(",", ":"), ensure_ascii=False)
    listed = (
        f"Lists(talkgroups={lists.talkgroups!a}, radios={lists.radios!a}, "
        f"radio_patterns={lists.radio_patterns!a})"
    )
    parts = f"({OLD_VERSION!a}, {written!a}, {listed}, {job.split_channels}, {job.alerts_only})"
    return hashlib.sha256(parts.encode()).hexdigest()


def carried_over(path: Path, job: Job, lines: list[Line]) -> list[Line] | None:
    """The lines in today's form, or None if the recording must be heard again."""
    *events, closing = lines
    sink, account = _Deaf(), Coverage()
    try:
        with opened(path) as file:
            if file.read(len(ogg.MARK)) == ogg.MARK:  # A chain's later links were garbled.
                return None
        feed_file(path, sink, split_channels=job.split_channels, lists=job.lists, account=account)
    except ListenerError:
        return None
    is_new = any(
        each.patched or (channel_of(each) and not job.split_channels) for each in sink.origins
    )
    if (
        sink.has_trouble
        or is_new
        or abs(account.duration_s - closing["duration_s"]) > _SAME_LENGTH_S
    ):
        return None
    places = {
        (*(getattr(each, name) for name in _NAMES), not each.started_at) for each in sink.origins
    }
    for line in events:
        if line["type"] == "health" or (*map(line.get, _NAMES), not line["time"]) not in places:
            return None
    return [*events, {**recording_line(str(path), account, None), "heard_by": OLD_VERSION}]


class _Deaf(Sink):
    """A sink, and its feeds, that note what they are told and drop the audio."""

    def __init__(self) -> None:
        self.origins: list[Origin] = []
        self.has_trouble = False

    def open(self, origin: Origin, *, live: bool, start_s: float = 0.0) -> _Deaf:
        self.origins.append(origin)
        return self

    def report(self, health: Health) -> None:
        self.has_trouble = True

    def push(self, audio: Audio) -> None:
        pass

    def close(self, done: Callable[[], None] | None = None) -> None:
        if done:
            done()
