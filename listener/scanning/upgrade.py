"""Carries over the results that the two earlier formats of an output folder hold."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from listener.audio import ogg
from listener.audio.channels import channel_of
from listener.audio.storage import opened
from listener.config.pipeline import PipelineSettings
from listener.errors import ListenerError
from listener.events import Audio, Health, Origin
from listener.ports import Sink
from listener.scanning.job import Job
from listener.scanning.lines import Line, recording_line
from listener.sources.calls.files import Coverage, feed_file

FORMAT_1, FORMAT_2 = "0.1.0", "0.2.0"
"""The versions that wrote them."""
_FORMAT_2_WEIGHTS = bytes.fromhex(
    "5a0ebca7614c3918a1da3f14f121415d395bcd170028ba42503b6e9c2db3806a"
    "045fe5eeb9d387375587eb818105e370dfa4bcc5ff08860ace65b51a64f68d07"
    "b450f511962dffa422cb365faad2500db132e9973ac251895d1b16b1d57cd26b"
    "f7b5ab7d8472d215dc84fbe88d83198c7f60643eee74846865aaa3425c14d7f1"
)
"""The SHA-256 of each file of weights that it shipped with."""
_SAME_LENGTH_S = 0.05
_NAMES = ("talkgroup", "talkgroup_name", "system", "radio_id")


def old_fingerprints(job: Job) -> dict[str, str]:
    """What ``Job.fingerprint`` was in each version, for the same command and config."""
    config, lists, options = job.config, job.lists, f"{job.split_channels}, {job.alerts_only}"
    department = config.department.model_dump(mode="json", include={"phrases", "units", "roster"})

    def settings(default_model: str) -> str:
        model = default_model if config.model == PipelineSettings().model else config.model
        known = {"model": model, "sensitivity": config.sensitivity, "department": department}
        return ascii(json.dumps(known, separators=(",", ":"), ensure_ascii=False))

    tuning = Path(config.model)
    own = hashlib.sha256(tuning.read_bytes()).digest() if tuning.is_file() else b""
    weights = hashlib.sha256(_FORMAT_2_WEIGHTS + own).hexdigest()
    listed = (
        f"Lists(talkgroups={lists.talkgroups!a}, radios={lists.radios!a}, "
        f"radio_patterns={lists.radio_patterns!a})"
    )
    parts = {
        FORMAT_1: f"({FORMAT_1!a}, {settings('tiny.en')}, {listed}, {options})",
        FORMAT_2: f"(2, {FORMAT_2!a}, {settings('fireground')}, {weights!a}, {lists!a}, {options})",
    }
    return {version: hashlib.sha256(text.encode()).hexdigest() for version, text in parts.items()}


def carried_over(path: Path, job: Job, lines: list[Line], version: str) -> list[Line] | None:
    """The lines in today's form, or None if the recording must be heard again.

    Format 1 mixed channels, stopped at the end of a joined file's first part, and kept no account
    of losses. So its recording is decoded again, without the models, to see if any of that applied.
    """
    *events, closing = lines
    if version == FORMAT_2:
        return [*events, {"heard_by": version, **closing}]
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
    return [*events, {**recording_line(str(path), account, None), "heard_by": version}]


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
