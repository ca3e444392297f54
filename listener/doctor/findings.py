"""What a check found."""

from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any


class Result(StrEnum):
    OK = "ok"
    WARNING = "warning"
    """It works as far as could be told, but somebody should look."""
    FAILED = "failed"


@dataclass(frozen=True)
class Finding:
    part: str
    """A source's or a target's name, or one of config, lists, models, disk and console."""
    check: str
    result: Result
    detail: str
    fix: str | None = None

    def to_json(self) -> dict[str, Any]:
        return {"type": "check", **asdict(self)}
