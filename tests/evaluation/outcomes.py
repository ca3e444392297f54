"""Outcomes written out by hand, so that the right figures can be counted by eye."""

from pathlib import Path

from listener.evaluation.labels import Clip
from listener.evaluation.outcomes import ClipResult
from listener.events import Alert, Field, Kind, Lunar, Origin, Status


def alert(kind=Kind.MAYDAY, status=Status.ALERT, confidence=0.9, start_s=0.0, **fields):
    lunar = Lunar(**{name: Field(value, value, sure) for name, (value, sure) in fields.items()})
    return Alert("id", kind, status, confidence, Origin("a"), start_s, start_s + 2, lunar=lunar)


def outcome(kind, *alerts, name="clip.wav", condition="", text="", answers=None, **more):
    clip = Clip(more.pop("path", Path(name)), name, kind, condition, text, answers or {})
    return ClipResult(clip, more.pop("duration_s", 10), alerts, **more)
