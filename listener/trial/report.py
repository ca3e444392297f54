"""The trial report: what Listener did between two dates, and whether that is good enough."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from statistics import median

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from listener.config.textfiles import printable
from listener.desk.desk import DAY_S, Desk
from listener.desk.views import Json
from listener.evaluation.estimates import SECONDS_PER_HOUR, Rate, Ratio, Share
from listener.events import Status, for_people
from listener.tracker.records import Call, Traffic, Verdict
from listener.tracker.talkgroups import talkgroup_title
from listener.trial.takes import Take, scorecard, scores, stored_takes

PROMPT_S = 30
_SENSITIVITIES = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True)
class Mark:
    """A figure beside the mark that it should reach."""

    title: str
    figure: Ratio
    limit: float
    is_least: bool

    @property
    def result(self) -> str:
        """It is passed only if the whole of its interval is."""
        if (value := self.figure.value) is None:
            return "not measured"
        span = self.figure.interval or (value, value)
        meets = [e >= self.limit if self.is_least else e <= self.limit for e in (value, *span)]
        return "passed" if all(meets) else "too few to tell" if meets[0] else "not passed"


@dataclass(frozen=True)
class Trial:
    first_day: date
    last_day: date
    shifts: list[time]
    """When each begins."""
    hours: float
    hours_heard: float
    calls: list[Call]
    """The alerts and reviews that asked for a person, without drills and copies."""
    corrected: list[Traffic]
    near: list[Traffic]
    """What would have been raised at some sensitivity."""
    takes: list[Take]
    sensitivity: float
    is_pruned: bool
    """Routine traffic from its first days may have been deleted."""

    @classmethod
    def of(
        cls, desk: Desk, first_day: date, last_day: date, shifts: Sequence[time], sensitivity: float
    ) -> Trial:
        """The days and times are those of this computer's time zone."""
        store, now, kept_days = desk.store, desk.clock(), desk.settings.retention_days
        days = (first_day, last_day + timedelta(days=1))
        since, until = (min(datetime.combine(each, time()).timestamp(), now) for each in days)

        def counts(each: Call | Traffic) -> bool:
            return since <= each.timing.at < until and not each.drill

        calls = [each for each in store.recent_calls(since - 1) if counts(each)]
        return cls(
            first_day,
            last_day,
            sorted(set(shifts)),
            (until - since) / SECONDS_PER_HOUR,
            desk.listened_s(since, until) / SECONDS_PER_HOUR,
            [e for e in calls if _asked_for_a_person(e)],
            [each for each in store.corrected_traffic() if counts(each)],
            [each for each in store.near_calls(since, until) if counts(each)],
            stored_takes(store, since, until),
            sensitivity,
            bool(kept_days) and since < now - kept_days * DAY_S,
        )

    @property
    def misses(self) -> list[Traffic]:
        """A person said that it was a call, and nothing had been raised."""
        calls = (each for each in self.corrected if each.corrected and each.corrected.kind)
        return [each for each in calls if not (each.alert_id or each.reviewed)]

    @property
    def real(self) -> set[str]:
        """The ids of the alerts and transmissions that people took for calls."""
        confirmed = {each.id for each in self.calls if each.verdict is Verdict.CONFIRMED}
        return confirmed | {
            e.alert_id or e.id for e in self.corrected if e.corrected and e.corrected.kind
        }

    @property
    def answer_times_s(self) -> list[float]:
        return [each.judged.at - each.timing.received_at for each in self.calls if each.judged]

    def dismissed(self, status: Status) -> Share:
        judged = (each for each in self.calls if each.verdict and each.alert.status is status)
        return Share.of(each.verdict is Verdict.DISMISSED for each in judged)

    def counts(self) -> Counter[tuple[str, time, Status]]:
        """By talk group, shift and status."""
        return Counter(
            (talkgroup_title(each.origin), self._shift(each), each.alert.status)
            for each in self.calls
        )

    def marks(self) -> list[Mark]:
        """What nobody has judged counts as false."""
        real, drilled = self.real, scores(self.takes)
        false = [each.alert.status for each in self.calls if each.id not in real]
        prompt = Share(sum(each <= PROMPT_S for each in self.answer_times_s), len(self.calls))
        alerts = Rate(false.count(Status.ALERT), self.hours_heard)
        return [
            Mark(
                "Minutes in which all was heard",
                Ratio(round(self.hours_heard * 60), round(self.hours * 60)),
                0.99,
                True,
            ),
            Mark("Drill maydays caught", drilled["maydays_caught"], 0.95, True),
            Mark("Drill fields right", drilled["fields_right"], 0.7, True),
            Mark("Drill fields sure and wrong", drilled["fields_sure_and_wrong"], 0.05, False),
            Mark("Real calls missed", Ratio(len(self.misses), len(real)), 0, False),
            Mark("False alerts an hour", alerts, 0.02, False),
            Mark(
                "False alerts and reviews an hour", Rate(len(false), self.hours_heard), 0.6, False
            ),
            Mark(f"Answered within {PROMPT_S} s", prompt, 0.9, True),
        ]

    def sensitivities(self) -> list[tuple[float, Rate, Share, Share]]:
        """Each has its false flags, and the real calls and drill calls that it would catch.

        They are counted on each transmission alone, so the talk of a rescue is left out.
        """
        real, asked, rows = self.real, {each.id for each in self.calls}, []
        known = {each.alert_id or each.id for each in (*self.near, *self.misses)}
        drilled = [each.raised_from for each in self.takes if each.script.kind]
        for level in sorted({*_SENSITIVITIES, self.sensitivity}):
            raised = [e for e in self.near if e.raised_from is not None and e.raised_from <= level]
            names = {each.alert_id or each.id for each in raised}
            false = {
                e.alert_id or e.id for e in raised if e.alert_id in asked or not e.roles
            } - real
            caught = Share.of(each in names for each in real & known)
            in_drills = Share.of(each is not None and each <= level for each in drilled)
            rows.append((level, Rate(len(false), self.hours_heard), caught, in_drills))
        return rows

    def to_json(self) -> Json:
        times_s = self.answer_times_s
        return {
            "since": self.first_day.isoformat(),
            "until": self.last_day.isoformat(),
            "hours_heard": round(self.hours_heard, 2),
            "hours_not_heard": round(self.hours - self.hours_heard, 2),
            "alerts": sum(each.alert.status is Status.ALERT for each in self.calls),
            "reviews": sum(each.alert.status is Status.REVIEW for each in self.calls),
            "unanswered": sum(each.verdict is None for each in self.calls),
            "dismissed": {each.value: self.dismissed(each).to_json() for each in Status},
            "median_answer_s": round(median(times_s), 1) if times_s else None,
            "misses": [each.id for each in self.misses],
            "counts": [
                {"talkgroup": name, "shift": f"{shift:%H:%M}", "status": status, "count": count}
                for (name, shift, status), count in sorted(self.counts().items())
            ],
            "marks": [
                {"title": e.title, "mark": e.limit, "result": e.result, **e.figure.to_json()}
                for e in self.marks()
            ],
            "sensitivities": [
                {
                    "sensitivity": level,
                    "false_flags_per_hour": false.to_json(),
                    "real_calls_caught": caught.to_json(),
                    "drill_calls_caught": drilled.to_json(),
                }
                for level, false, caught, drilled in self.sensitivities()
            ],
            "drills": scorecard_json(self.takes),
        }

    def as_html(self) -> str:
        loader = FileSystemLoader(Path(__file__).parent)
        environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
        page = environment.get_template("report.html").render(
            trial=self,
            totals=self.to_json(),
            counts=self.counts(),
            statuses=list(Status),
            scorecard=[row for row in scorecard(self.takes) if row[0] in ("all", "mask")],
            Rate=Rate,
            for_people=for_people,
            talkgroup_title=talkgroup_title,
            when=lambda at: f"{datetime.fromtimestamp(at):%Y-%m-%d %H:%M}",
        )
        return printable(page)

    def _shift(self, call: Call) -> time:
        """Before the day's first shift begins, the last one is still on."""
        return self.shifts[
            bisect_right(self.shifts, datetime.fromtimestamp(call.timing.at).time()) - 1
        ]


def _asked_for_a_person(call: Call) -> bool:
    """Talk that only speaks of a known call does not."""
    is_plea = call.role.is_plea or call.role.is_waiting or call.verdict is Verdict.DISMISSED
    return is_plea and not call.alert.copy_of


def scorecard_json(takes: Sequence[Take]) -> list[Json]:
    return [
        {"by": by, "name": name, **{title: each.to_json() for title, each in found.items()}}
        for by, name, found in scorecard(takes)
    ]
