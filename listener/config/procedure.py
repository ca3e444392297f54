"""What a department's profile holds."""

from typing import Annotated, Literal

from pydantic import Field

from listener.config.department import Phrases
from listener.config.section import Section
from listener.events import Kind, Milestone

FieldName = Literal["location", "unit", "name", "assignment", "air", "resources", "nature", "count"]
Seconds = Annotated[float, Field(gt=0, le=86_400)]
Text = Annotated[str, Field(min_length=1, max_length=500)]


class Timer(Section):
    after_s: Seconds
    prompt: Text


class Procedure(Section):
    """What the desk does about one kind of call."""

    acknowledge_s: float = Field(default=15, ge=0, le=3600)
    """How long Command has to answer, from the end of the call. 0 means no relay prompt."""
    questions: dict[FieldName, Text] = Field(default_factory=dict)
    """The required fields, each with the question that gets it."""
    radio_rule: Text | None = None
    """Who stays on the talk group and who moves."""
    checklist: tuple[Text, ...] = ()
    checklist_first: int = Field(default=0, ge=0)
    """This many of its items come before listening for Command and asking for the location."""
    timers: tuple[Timer, ...] = ()


class Hails(Section):
    count: int = Field(default=3, ge=2, le=20)
    wait_s: Seconds = 10
    par_is_mayday: bool = False
    """The procedure counts that many unanswered PAR calls as a mayday."""


class Profile(Section):
    title: Text
    rescue_team: Text = "RIT"
    """What the department calls its rapid intervention team."""
    phrases: Phrases = Phrases()
    fallback_talkgroups: tuple[str | int, ...] = ()
    """Talk groups, by number or name, on which an incident from any other may carry on."""
    repeat_s: Seconds = 300
    """A call later than this after the last one sounds the alarm, even from the same radio."""
    hails: Hails = Hails()
    mayday: Procedure = Procedure()
    evacuate: Procedure = Procedure()
    emergency_traffic: Procedure = Procedure()
    urgent: Procedure = Procedure()

    def procedure(self, kind: Kind) -> Procedure:
        found: Procedure = self.mayday if kind is Kind.DISTRESS else getattr(self, kind)
        return found

    def milestone_title(self, milestone: Milestone) -> str:
        return milestone.capitalize().replace("Rit_", f"{self.rescue_team} ")
