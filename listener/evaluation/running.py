"""Clips through the real pipeline, exactly as ``scan`` hears them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing

from listener.evaluation.labels import Clip
from listener.evaluation.outcomes import ClipResult
from listener.events import Alert, Evidence, Origin
from listener.scanning.job import Job
from listener.scanning.lines import RECORDING, Lines
from listener.scanning.local import scan_locally


def hear_clips(
    clips: Sequence[Clip], job: Job, progress: Callable[[float], None] | None = None
) -> Iterator[ClipResult]:
    """One outcome for each clip, in order, whether or not it could be read."""
    evidence: defaultdict[str, list[Evidence]] = defaultdict(list)

    def observe(origin: Origin, found: Evidence) -> None:
        evidence[origin.source].append(found)

    paths = [clip.path for clip in clips]
    with closing(scan_locally(paths, job, progress=progress, observe=observe)) as lines:
        for clip in clips:
            yield _outcome(clip, lines, evidence, job.alerts_only)
        next(lines, None)  # Let the scanner finish, where closing would abort it.


def _outcome(
    clip: Clip, lines: Lines, evidence: dict[str, list[Evidence]], alerts_only: bool
) -> ClipResult:
    alerts: dict[str, Alert] = {}
    texts: list[str] = []
    while (line := next(lines))["type"] != RECORDING:
        if line["type"] == "alert":
            alerts[line["id"]] = Alert.from_json(line)
        elif line["type"] == "transmission" and line["transcript"]:
            texts.append(line["transcript"])
    return ClipResult(
        clip,
        line["duration_s"],
        tuple(alerts.values()),
        None if alerts_only else " ".join(texts),
        tuple(evidence.pop(line["source"], ())),
        line["error"],
    )
