"""What one utterance is, given the scene before it. docs/incidents.md tells the same in prose.

``Rules.ruling`` reads from top to bottom. Whatever is in doubt sounds: a needless alarm costs a
key press, and a missed one may cost a life.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from listener.config.procedure import Profile
from listener.decision import UNCHECKED
from listener.events import Kind, Label, Meaning, Par, Use, Whose
from listener.language.parties import COMMAND, DISPATCH, EVERYBODY
from listener.tracker.people import LOW_AIR, Person, surname, troubles_in, value_of
from listener.tracker.records import Role, Verdict, family
from listener.tracker.scene import Scene, is_with
from listener.tracker.talkgroups import Links, talkgroup_title
from listener.tracker.utterance import Fields, Utterance
from listener.tracker.voices import POSSIBLE, REPLY_S, Voices

PASSED_ON_S = 180
"""For this long after a call, a relay that names nobody is taken to be of it."""

HEARD = "A call for help was heard."
_UNCLEAR = "This may be about the open mayday, or about somebody else."
_UNHEARD = "Somebody speaks of a call that Listener did not hear."
_PLAINLY = 0.9
_TALK = (Use.ANSWER, Use.MENTION, Use.ALL_CLEAR)


@dataclass(frozen=True)
class Ruling:
    role: Role
    people: tuple[Person, ...] = ()
    """Whom it is by or about. For a call, a review or a doubt: whom it may be by or about."""
    why: str = ""
    """Why a dispatcher must listen to it. Empty if nobody need."""


class Rules:
    def __init__(self, said: Utterance, scene: Scene, profile: Profile, links: Links) -> None:
        self.said, self.scene, self.profile, self.links = said, scene, profile, links
        self.reading = said.reading
        self.lingering = [each for each in scene.near(said, links) if not each.is_dismissed]
        self.near = [each for each in self.lingering if each.is_open_at(said.at)]
        self.maydays = [e for e in self.near if e.family is Kind.MAYDAY and not e.all_clear]
        self.voices = Voices(said, scene, self.near, links, profile.repeat_s)
        self.official = self.voices.official

    def ruling(self) -> Ruling:
        said, use = self.said, self.reading.use
        if said.verdict is Verdict.DISMISSED:
            return self._talk()
        if said.call is None:
            return self._unflagged()
        # Some systems flag every radio on a talk group that is in emergency, Command's too.
        is_button = said.is_button and not (said.text and self.official)
        is_in_trouble = self.reading.share(Meaning.OWN_TROUBLE) >= POSSIBLE and not self.official
        is_urgent = said.is_insistent or is_button or is_in_trouble
        if (use in _TALK or self.voices.answered) and not is_urgent:
            return self._talk_of_a_call()
        return self._from_a_known_voice() or self._for_somebody_known(is_urgent) or self._new()

    # Calls for help.

    def _from_a_known_voice(self) -> Ruling | None:
        """The radio that called before, or the reply to Command's question."""
        said, told = self.said, self.said.of_the_caller()
        kind = family(said.kind or Kind.MAYDAY)
        for person in reversed(self.scene.known(said)):
            is_theirs = person.owns(said) or (
                # Some procedures have the person in trouble say "firefighter down".
                person.was_reported_by(said) and said.is_in_trouble and not said.is_insistent
            )
            is_theirs |= said.kind is Kind.DISTRESS and person is self.voices.speaker
            is_aside = person.family is Kind.MAYDAY and kind is not Kind.EVACUATE
            is_aside |= self.reading.meaning is Meaning.HAZARD and said.kind is Kind.DISTRESS
            fits = (person.may_call(kind) or is_aside) and not self.reading.another
            fits &= not person.is_other_than(told, surely=person.owns(said))
            if is_theirs and fits and self._takes_calls(person):
                return self._again(person, told)
        return None

    def _again(self, person: Person, told: Fields) -> Ruling:
        said, kind = self.said, self.said.kind or person.kind
        if kind is Kind.DISTRESS and person.is_hazard:
            return Ruling(Role.UPDATE, (person,))  # The message that their call announced.
        news = sorted(troubles_in(said, told) - person.troubles)
        # After a bare call, the trouble that Command then asks for is no news.
        is_invited = person.owns(said) or (
            person.is_to_reply and not person.is_elsewhere_than(told)
        )
        is_first_told = is_invited and not (person.troubles or person.is_witnessed)
        why = ""
        if not is_with(said, person, self.links):
            why = f"Calling again, now on {talkgroup_title(said.origin)}."
        elif not person.was_answered(said.at):
            why = "Calling again, and Command has not been heard to answer."
        elif kind.rank < person.kind.rank:
            why = "Now calling a mayday."
        elif news and not is_first_told:
            why = f"New trouble: {', '.join(news)}."
        elif said.is_witness and said.tells_of_trouble:
            why = "The caller tells of somebody else in trouble."
        elif said.at - person.in_touch_at > self.profile.repeat_s:
            why = "Calling again, after a long silence."
        elif said.is_insistent or said.is_button or family(kind) is not person.family:
            why = "Calling again, from the same radio."
        elif not (person.owns(said) or is_first_told):
            why = "This reply to Command tells of trouble."
        is_repeat = person.may_call(family(kind)) and kind is not Kind.DISTRESS
        return Ruling(Role.REPEAT if is_repeat else Role.UPDATE, (person,), why)

    def _for_somebody_known(self, is_urgent: bool) -> Ruling | None:
        """The call is made again, or passed on, by a voice that no radio ID proves."""
        said, told = self.said, self.said.of_the_caller()
        is_told = self.reading.use is Use.RELAY or said.is_witness
        is_told |= bool(self.official) and not said.is_in_trouble
        if is_told and not is_urgent and (ruling := self._passed_on(told)):
            return ruling
        kind = family(said.kind or Kind.MAYDAY)
        people = [
            each
            for each in self._fitting(self.near, told)
            if each.may_call(kind) and self._takes_calls(each)
        ]
        if not people or said.kind is Kind.DISTRESS or not (said.is_sure or said.is_insistent):
            return None
        if said.awaits_words and (said.radio is None or self.official):
            return Ruling(Role.REPEAT, (people[-1],), "Another call. Its words will tell whose.")
        if kind is not Kind.MAYDAY and self._is_announced(people[-1], told):
            role = Role.ANSWER if self.official == COMMAND else Role.REPEAT
            return Ruling(role, (people[-1],), "The call is repeated to everybody.")
        if not is_told:  # A second radio that calls for itself is a second person.
            people = [each for each in people if not (said.radio and each.own_radios)]
        name = value_of(told, "name")
        by_name = [each for each in people if each.has_name(name, likeness=100)]
        by_unit = [each for each in people if self._gives_nothing_different(each, told)]
        is_relay = self.reading.use is Use.RELAY or (
            is_told and self.reading.addressee == EVERYBODY
        )
        relayed = [
            each
            for each in people
            if (is_relay and self._is_pointed_to(each, told))
            or (is_told and each.was_reported_by(said))
            or (is_told and each.is_named_in(told) and each.is_at(told))
        ]
        for found, why in (
            (relayed, "Kept on this card, because it passes on the same call."),
            (by_name, "Kept on this card, because it gives the same name."),
            (by_unit, "Kept on this card: it gives the same unit, and nobody has answered yet."),
        ):
            if len(found) == 1:
                return Ruling(Role.REPEAT, (found[0],), why)
        return None

    def _gives_nothing_different(self, person: Person, told: Fields) -> bool:
        said, troubles = self.said, troubles_in(self.said, told) - {LOW_AIR}
        return (
            person.has_unit(value_of(told, "unit"))
            and not (person.was_answered(said.at) or said.is_witness)
            and not (person.surname and surname(value_of(told, "name")))
            and not ("location" in told and person.value("location") and not person.is_at(told))
            and not (troubles and person.troubles and troubles.isdisjoint(person.troubles))
        )

    def _passed_on(self, told: Fields) -> Ruling | None:
        """Somebody says once that there is a call, or that another firefighter is in trouble."""
        said, kind = self.said, family(self.said.kind or Kind.MAYDAY)
        same = [e for e in self._fitting(self.near, told) if e.family is kind and not e.all_clear]
        if kind is not Kind.MAYDAY and same and self._is_announced(same[-1], told):
            return Ruling(Role.ANSWER if self.official == COMMAND else Role.TALK, (same[-1],))
        # "Emergency traffic" is also how Command clears the air for a mayday.
        is_for_quiet = Kind.MAYDAY in said.families or Label.RADIO_SILENCE in said.labels
        if kind is not Kind.MAYDAY and not (
            self.official and is_for_quiet and kind is not Kind.EVACUATE
        ):
            return None
        if not self.maydays:
            return self._of_another_talkgroup(told) if self.reading.use is Use.RELAY else None
        people = self._fitting(self.maydays, told)
        named = [each for each in people if each.has_name(value_of(told, "name"))]
        named = named or [each for each in people if each.was_reported_by(said)]
        is_news = self.reading.share(Meaning.OTHER_TROUBLE) >= _PLAINLY and not said.families
        if is_news and any(_may_be_a_partner(each, said, told) for each in named):
            return Ruling(Role.DOUBT, tuple(named), _UNCLEAR)
        if len(named) == 1 and not self.official:
            news = ", ".join(sorted(troubles_in(said, told) - named[0].troubles))
            return Ruling(Role.REPORT, tuple(named), news and f"New trouble is reported: {news}.")
        is_official = (
            self.official or self.reading.use is Use.RELAY or self.reading.addressee == DISPATCH
        )
        if is_official and (meant := [e for e in people if self._is_pointed_to(e, told)]):
            return Ruling(Role.TALK, tuple(meant))
        if people and (is_official or not said.is_sure):
            return Ruling(Role.DOUBT, tuple(people), _UNCLEAR)
        return None

    def _is_announced(self, hazard: Person, told: Fields) -> bool:
        """Procedures have the lesser calls repeated to everybody. A building has one evacuation."""
        is_to_all = self.reading.use is Use.RELAY or self.reading.addressee == EVERYBODY
        is_same = (
            self.official or hazard.kind is Kind.EVACUATE or (is_to_all and hazard.is_at(told))
        )
        return bool(is_same) and self._is_fresh(hazard)

    def _is_pointed_to(self, person: Person, told: Fields) -> bool:
        """Something in a relay points to this person. Fitting them is not enough."""
        if person.is_named_in(told):
            return True
        addressee = self.reading.addressee
        is_passed_on = addressee == DISPATCH or (
            self.said.families and (self.official or addressee == EVERYBODY)
        )
        is_vague = "location" not in told or not person.value("location")
        is_same = person.is_at(told) or (is_vague and bool(is_passed_on))
        return is_same and (self._is_fresh(person) or self.official == DISPATCH)

    def _new(self, why: str = "") -> Ruling:
        """Somebody new, until a dispatcher says otherwise."""
        said, told = self.said, self.said.of_the_caller()
        is_card = said.is_sure or said.verdict is Verdict.CONFIRMED
        is_hazard = self.reading.meaning is Meaning.HAZARD
        possible = [
            each
            for each in self.near
            if (each.family is family(said.kind or Kind.MAYDAY) or is_hazard)
            and each.incident.is_open
            and each.incident.drill == said.drill
            and (each.has_name(value_of(told, "name")) or not each.is_other_than(told))
            and not self.reading.another
            and not (said.radio and each.own_radios and said.is_in_trouble and not each.owns(said))
        ]
        likely = [each for each in possible if each.owns(said) or each.is_named_in(told)]
        is_noise = said.call and not (said.is_insistent or said.tells_of_trouble or said.is_button)
        is_doubt = is_noise and self.maydays and not (self.reading.use or self.reading.another)
        role = Role.DOUBT if is_doubt and possible and said.kind is Kind.MAYDAY else Role.REVIEW
        return Ruling(
            Role.CALL if is_card else role, tuple((likely or possible)[-1:]), why or self._why()
        )

    def _why(self) -> str:
        """The pipeline's reasons are evidence. This is what they come to."""
        said, alert = self.said, self.said.calls[0].alert
        if alert.origin.emergency_flag and alert.kind is Kind.DISTRESS:
            return "The radio's emergency button was pressed."
        if self.reading.another:
            return "Somebody tells of another firefighter in trouble."
        if alert.kind is Kind.DISTRESS and said.tells_of_trouble:
            return "It sounds like a firefighter in trouble, though nobody said mayday."
        if alert.kind is Kind.DISTRESS or not (alert.word_times_s or self.reading.calls):
            return alert.reasons[0] if alert.reasons else "It may be a call for help."
        return HEARD if said.is_sure else "It may be a call, but the words are not clear."

    # Talk.

    def _unflagged(self) -> Ruling:
        """The pipeline raised nothing, but it knows nothing of the rescue."""
        said = self.said
        if not said.calls and any(each.alert_id or each.reviewed for each in said.traffic):
            return self._talk()  # Its call is another's, or is still to come, or is long gone.
        if hails := max((each.unanswered for each in said.traffic), default=0):
            unit, asked = self.reading.addressee, " for a PAR" * (self.reading.par is Par.ASKED)
            theirs = tuple(each for each in self.maydays if each.has_unit(unit))
            why = f"{unit} was called {hails} times{asked} and did not answer"
            return Ruling(Role.DOUBT if theirs else Role.REVIEW, theirs, why)
        here = tuple(each for each in self.maydays if is_with(said, each, self.links))
        if here and Label.UNINTELLIGIBLE in said.labels:
            why = "speech that could not be understood, during an open mayday"
            return Ruling(Role.DOUBT, here, why)
        if here and said.is_in_trouble and said.tells_of_trouble and not self.official:
            return self._trouble_in_context()
        is_echo = any(each.echo for each in said.traffic)
        return (
            self._talk_of_a_call() if is_echo or (self.maydays and said.families) else self._talk()
        )

    def _trouble_in_context(self) -> Ruling:
        """Only the talk before it shows that "me too" or "it's ringing now" tells of trouble."""
        ruling, told = self._talk(), self.said.fields_of(Whose.SPEAKER)
        if ruling.role is not Role.UPDATE:
            return Ruling(Role.DOUBT, tuple(self.maydays), _UNCLEAR)
        known = ruling.people[0].troubles
        news = ", ".join(sorted(troubles_in(self.said, told) - known))
        return replace(ruling, why=f"New trouble: {news}." if news and known else "")

    def _talk_of_a_call(self) -> Ruling:
        """An answer, an order or an all-clear is talk only if its call is known."""
        said, told = self.said, self._subject()
        echoes = {each.echo for each in said.traffic if each.echo}
        kinds = said.families or ({family(each) for each in echoes} - {Kind.MAYDAY})
        known = self.near if self.reading.use is Use.ANSWER else self.lingering
        if not (known := [each for each in known if each.family in (kinds or {each.family})]):
            if self.maydays and Kind.EVACUATE not in kinds:
                return self._talk()  # Command clears the air with "emergency traffic".
            return self._of_another_talkgroup(told) or self._of_an_unheard_call()
        if self.reading.another and len(self.maydays) < 2:
            return self._new("Somebody tells of another firefighter in trouble.")
        ruling = self._talk()
        stranger = value_of(told, "name") or value_of(told, "unit")
        is_for_nobody = ruling.role not in (Role.ANSWER, Role.ALL_CLEAR, Role.UPDATE)
        is_a_call = self.reading.use in (Use.ANSWER, Use.RELAY) and Kind.MAYDAY in said.families
        is_a_call |= bool(said.call and "name" in told and troubles_in(said, told))
        if is_for_nobody and is_a_call and all(each.is_other_than(told) for each in known):
            why = f"{stranger} is spoken of as in trouble, but no such call was heard."
            return Ruling(Role.DOUBT, tuple(known), why)
        if is_for_nobody and Label.CANCEL in said.labels:
            return Ruling(Role.DOUBT, tuple(known), _UNHEARD)
        return ruling if ruling.people else Ruling(Role.TALK, tuple(known))

    def _of_another_talkgroup(self, told: Fields) -> Ruling | None:
        """Another fire has its own Command, but there is one Dispatch."""
        active = [e for e in self.scene.known(self.said) if e.family is Kind.MAYDAY and e.is_active]
        people = tuple(self._fitting(active, told))
        if not people or self.reading.use is Use.ANSWER or Kind.MAYDAY not in self.said.families:
            return None
        is_named = any(each.is_named_in(told) for each in people)
        is_to_all = self.reading.addressee == EVERYBODY and self.official != COMMAND
        if self.official == DISPATCH or is_named or is_to_all or self.reading.use is Use.MENTION:
            return Ruling(Role.TALK, people)
        why = "A rescue is spoken of on another talk group."
        return None if self.said.is_sure else Ruling(Role.DOUBT, people, why)

    def _of_an_unheard_call(self) -> Ruling:
        """Unless a review of that call is waiting, this is the only sign of it."""
        said = self.said
        is_waiting = any(
            self.links.together(each.origin, said.origin)
            and all(call.alert.confidence > UNCHECKED for call in each.calls)
            and family(each.kind or Kind.MAYDAY) in (said.families or Kind)
            for each in self.scene.reviews
        )
        if is_waiting and not said.calls:
            return Ruling(Role.ROUTINE)
        is_card = said.verdict is Verdict.CONFIRMED
        return Ruling(Role.CALL if is_card else Role.DOUBT, (), _UNHEARD)

    def _talk(self) -> Ruling:
        said, reading, people = self.said, self.reading, self.near
        if reading.use is Use.ALL_CLEAR and (ruling := self._all_clear()):
            return ruling
        own = [each for each in people if each.owns(said) and not said.official]
        named = [e for e in people if e not in own and e.has_name(*reading.names)]
        if own and not (named and said.fields_of(Whose.OTHER)):
            is_theirs = not own[-1].is_other_than(said.fields_of(Whose.SPEAKER), surely=True)
            return Ruling(Role.UPDATE if is_theirs else Role.HEARSAY, (own[-1],))
        if person := self.voices.answered:
            return Ruling(Role.ANSWER, (person,))
        if person := self.voices.speaker:
            is_own = reading.meaning in (Meaning.OWN_TROUBLE, Meaning.UPDATE)
            is_witness = person.is_witnessed and (person.was_reported_by(said) or not is_own)
            return Ruling(Role.REPORT if is_witness else Role.UPDATE, (person,))
        if person := self._reported(named):
            return Ruling(Role.REPORT, (person,))
        crew = [e for e in people if e.has_unit(reading.speaker) or e.was_reported_by(said)]
        if reading.speaker is None and reading.addressee in (None, COMMAND) and not said.radio:
            crew = crew or [each for each in people if said.at - each.in_touch_at <= REPLY_S]
            crew = crew or self.maydays * ("air" in said.fields_of(Whose.SPEAKER))
        if (named or crew) and reading.details and not self.official:
            return Ruling(Role.HEARSAY, tuple(named or crew))
        if people and (named or reading.use or reading.kinds):
            return Ruling(Role.TALK, tuple(named or people))
        return Ruling(Role.ROUTINE)

    def _reported(self, named: list[Person]) -> Person | None:
        """Whom it plainly tells of."""
        reading, told = self.reading, self.said.fields_of(Whose.OTHER)
        if not (told or reading.milestone) or reading.meaning is Meaning.CIVILIAN:
            return None
        is_of_a_rescue = reading.milestone or reading.meaning is Meaning.RESCUE_TALK
        found = [each for each in named if each.has_name(value_of(told, "name"))] or named
        found = found or [
            each
            for each in self.maydays
            if (is_of_a_rescue or each.was_reported_by(self.said))
            and not each.is_other_than(self._subject(without_addressee=True))
        ]
        found = [each for each in found if each.is_named_in(told)] or found
        return found[0] if len(found) == 1 else None

    def _all_clear(self) -> Ruling | None:
        said, told = self.said, self._subject()
        people = [each for each in self.near if each.family in (said.families or {each.family})]
        found = [each for each in people if each.has_name(value_of(told, "name"))]
        found = found or [each for each in people if each.owns(said)]
        found = found or [each for each in people if each.has_name(*self.reading.names)]
        people = [each for each in people if not each.is_other_than(told)]
        found = found or [each for each in people if each.has_unit(value_of(told, "unit"))]
        if not found:
            # Only its caller, or Command, can take a call back.
            is_anothers = Label.CANCEL in said.labels and not self.official
            is_anothers &= bool(said.radio) or self.reading.speaker is not None
            found = [each for each in people if is_with(said, each, self.links) and not is_anothers]
            if not said.families:  # Without the word, it ends the lesser thing first.
                found = [
                    e for e in found if e.family is not Kind.MAYDAY and not e.all_clear
                ] or found
        found = [each for each in found if not each.all_clear] or found
        role = Role.ALL_CLEAR if len(found) == 1 else Role.UNPLACED_CLEAR
        return Ruling(role, tuple(found)) if found else None

    # What several rules ask.

    def _subject(self, *, without_addressee: bool = False) -> Fields:
        """Whose call it speaks of. An answer is about whom it is addressed to."""
        reading, told = self.reading, self.said.fields_of(Whose.OTHER)
        unit = value_of(told, "unit")
        if reading.use is Use.ANSWER and not without_addressee:
            return told | self.said.addressee_as_unit()
        is_a_party = (
            unit in (reading.speaker, reading.addressee) and reading.use is not Use.ALL_CLEAR
        )
        return {name: each for name, each in told.items() if not (is_a_party and name == "unit")}

    def _fitting(self, people: list[Person], told: Fields) -> list[Person]:
        """Those of them against whom nothing in it speaks."""
        reading, count = self.reading, value_of(told, "count")
        if self.said.is_witness and value_of(told, "unit") in (reading.speaker, reading.addressee):
            told = {name: each for name, each in told.items() if name != "unit"}
        counted = sum(int(n) if (n := e.value("count")).isdecimal() else 1 for e in people)
        if (reading.another and len(people) < 2) or (count.isdecimal() and int(count) > counted):
            return []
        # "Dispatch, I have a second firefighter missing" follows that firefighter's own call.
        is_fresh = people and self.said.at - people[-1].began_at <= REPLY_S
        newest = people[-1] if is_fresh and reading.addressee == DISPATCH else None
        return [
            each
            for each in people
            for is_named in [each.has_name(value_of(told, "name"))]
            if not each.is_other_than(told, surely=is_named)
            and (is_named or not each.is_elsewhere_than(told))
            and (each.is_named_in(told) or not reading.another or each is newest)
        ]

    def _takes_calls(self, person: Person) -> bool:
        """No call joins what has ended, whatever the clocks say. No real one joins a drill."""
        return person.is_active and person.incident.drill == self.said.drill

    def _is_fresh(self, person: Person) -> bool:
        return self.said.at - person.last_plea.ends_at <= PASSED_ON_S


def _may_be_a_partner(person: Person, said: Utterance, told: Fields) -> bool:
    """The line "Miller's partner is trapped too" can be read as Miller's own trouble."""
    is_repeated = bool(person.troubles & troubles_in(said, told))
    return is_repeated and not (person.is_at(told) or person.is_witnessed)
