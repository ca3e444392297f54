"""A script as somebody read it in a voice drill, with what Listener made of it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from pydantic import BaseModel

from listener.desk.store import Store
from listener.desk.views import Json
from listener.evaluation.estimates import Share
from listener.evaluation.labels import Clip
from listener.evaluation.outcomes import ClipResult
from listener.events import Alert, Kind
from listener.trial.scripts import Script


class Take(BaseModel):
    id: str
    drill: int
    """The Unix time at which its drill began."""
    talkgroup: str
    at: float
    script: Script
    speaker: str
    radio: str
    mask: bool
    transcript: str = ""
    alerts: list[Json] = []
    raised_from: float | None = None

    @property
    def clip(self) -> str:
        return f"d-{self.id}"

    @property
    def condition(self) -> str:
        return "mask" if self.mask else "no mask"

    @property
    def result(self) -> ClipResult:
        """It is scored just as ``listener eval`` scores a clip."""
        script = self.script
        answers = {name: tuple(each.split("|")) for name, each in script.answers.items()}
        clip = Clip(Path(), self.id, script.kind, self.condition, script.text, answers)
        return ClipResult(clip, 0, tuple(map(Alert.from_json, self.alerts)), self.transcript)

    def to_json(self) -> Json:
        result = self.result
        wrong = {e.field: e.given and e.given.value for e in result.answers() if not e.right}
        return self.model_dump(exclude={"alerts"}) | {
            "raised": result.raised.replace("_", " "),
            "missed": result.missed,
            "falsely_flagged": result.falsely_flagged,
            "fields_not_right": wrong,
        }


def stored_takes(store: Store, since: float = 0, until: float = 2**32) -> list[Take]:
    return store.takes(Take.model_validate_json, since, until)


def scores(takes: Sequence[Take]) -> dict[str, Share]:
    results = [each.result for each in takes]
    answers = [answer for each in results for answer in each.answers()]
    return {
        "maydays_caught": Share.of(e.surfaced for e in results if e.clip.kind is Kind.MAYDAY),
        "calls_caught": Share.of(each.surfaced for each in results if each.clip.kind),
        "fields_right": Share.of(each.right for each in answers),
        "fields_sure_and_wrong": Share.of(each.confident and not each.right for each in answers),
        "near_misses_flagged": Share.of(each.flagged for each in results if not each.clip.kind),
    }


_GROUPS: dict[str, Callable[[Take], str]] = {
    "all": lambda take: "All takes",
    "speaker": lambda take: take.speaker,
    "radio": lambda take: take.radio or "not named",
    "mask": lambda take: take.condition.capitalize(),
}


def scorecard(takes: Sequence[Take]) -> list[tuple[str, str, dict[str, Share]]]:
    """Each row has what it is grouped by, the group's name, and its scores."""
    rows = []
    for by, name_of in _GROUPS.items():
        groups = defaultdict(list)
        for take in takes:
            groups[name_of(take).casefold()].append(take)
        rows += [(by, name_of(each[0]), scores(each)) for _, each in sorted(groups.items())]
    return rows
