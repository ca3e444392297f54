"""Who speaks, and to whom.

A radio ID proves who speaks, but a line-in has none, and Command's radio is not known at first.
A short line is also easy to misread: "About nine hundred" looks like routine talk. So the reading
is only one sign, beside whose turn it is, the names used, and whether details are read back.
"""

from __future__ import annotations

from listener.events import Kind, Meaning, Par, Use, Whose
from listener.language.parties import COMMAND, DISPATCH
from listener.tracker.people import Person, Turn, value_of
from listener.tracker.scene import CREW, Scene, is_with
from listener.tracker.talkgroups import Links
from listener.tracker.utterance import NO_UNIT, Fields, Utterance

AT_ONCE_S, REPLY_S = 20, 60
"""How soon the next turn comes as a rule, and how long a reply can take."""
POSSIBLE, LIKELY = 0.3, 0.6
"""Shares of a meaning."""


class Voices:
    def __init__(
        self, said: Utterance, scene: Scene, near: list[Person], links: Links, repeat_s: float
    ) -> None:
        self._said, self._reading, self._scene = said, said.reading, scene
        self._links, self._repeat_s = links, repeat_s
        self._people = [each for each in near if not each.all_clear]
        self._maydays = [each for each in self._people if each.family is Kind.MAYDAY]
        self._user = scene.user_of(said)
        self.official = said.official or (self._user if self._user in (COMMAND, DISPATCH) else None)
        """Command or Dispatch, if one of them speaks."""

        speakers = [each for each in self._people if self._is_from(each)]
        self.speaker = speakers[0] if len(speakers) == 1 else None
        """The person who speaks, or whose witness does, though no radio ID proves it."""
        self.answered = None if self.speaker else self._answered()
        """The person to whom Command speaks."""

    def _is_from(self, person: Person) -> bool:
        said, reading, told = self._said, self._reading, self._said.fields_of(Whose.SPEAKER)
        if self.official or not said.text or said.is_button or (said.radio and person.own_radios):
            return False
        if reading.use not in (None, Use.CALL) or reading.par or person.is_other_than(told):
            return False
        is_own = reading.share(Meaning.UPDATE, Meaning.OWN_TROUBLE) >= POSSIBLE
        is_asked = self._is_turn(person, Turn.ASKED, REPLY_S)
        is_expected = is_asked or self._is_turn(person, Turn.ADDRESSED, AT_ONCE_S)
        is_named = person.has_name(value_of(told, "name"), reading.speaker_name)
        is_to_command = reading.addressee in (None, COMMAND)
        if reading.speaker or not is_to_command:
            # "Park, Truck 10" can pass for a hail, but not just after "Who is this?"
            is_new = is_expected and not (person.value("unit") or said.is_a_crews_report)
            is_own_unit = is_to_command and person.has_unit(reading.speaker)
            is_own_unit &= is_named or is_asked or not person.has_name(*reading.names)
            if not ((is_own_unit or is_new) and (reading.names or is_own or is_asked)):
                return False
        if is_named:
            return True
        if not is_own and (reading.asks or (reading.addressee_name and person.surname)):
            return False
        if is_asked or (is_expected and (is_own or reading.details)):
            return True
        if self._maydays != [person] or person.turn is Turn.ANOTHER_ASKED:
            return False
        is_in_place = not person.is_elsewhere_than(told)
        if is_own and is_in_place and person.turn is Turn.OPEN_QUESTION and person.is_sought:
            return True
        # Trouble that nobody asked about may be somebody else's.
        goes_on = is_in_place and self._is_turn(person, Turn.SPOKE, REPLY_S)
        return reading.meaning is Meaning.UPDATE and (goes_on or not said.calls)

    def _answered(self) -> Person | None:
        """In doubt it answers nobody: a needless relay is harmless, and a missing one is not."""
        said, reading = self._said, self._reading
        if self.official == DISPATCH or (self._user == CREW and not self.official):
            return None
        if reading.par is Par.ASKED or (reading.addressee == COMMAND and not self.official):
            return None
        people = [each for each in self._people if each.family in (said.families or {each.family})]
        if not people and Kind.EMERGENCY_TRAFFIC in said.families:  # A common word for any call.
            people = self._maydays
        found = (
            [each for each in people if each.has_name(reading.addressee_name)]
            or [each for each in people if each.has_name(*reading.names)]
            or self._meant_without_a_name(people)
        )
        return found[0] if len(found) == 1 and self._is_answer_to(found[0]) else None

    def _meant_without_a_name(self, people: list[Person]) -> list[Person]:
        said, reading = self._said, self._reading
        told = said.fields_of(Whose.OTHER) | said.addressee_as_unit()
        people = [each for each in people if not each.is_other_than(each.without_witness(told))]
        is_open_question = reading.asks and reading.addressee in NO_UNIT
        if is_open_question and len(people) == 1 and people == self._maydays:
            # Command comes back to them after other talk, until rescuers are with them.
            [person] = people
            if person.was_answered(said.at) and person.is_sought:
                return people
        people = [
            each
            for each in people
            if (said.families or each.turn.is_theirs or (reading.asks and each.is_at(told)))
            and said.at - each.in_touch_at <= self._repeat_s
        ]
        found = [each for each in people if each.has_unit(value_of(told, "unit"))] or [
            each
            for each in people
            if self._is_turn(each, each.turn, REPLY_S)
            and (
                said.families
                or each.is_witnessed
                or not ("unit" in told and each.is_known_by("unit"))
            )
        ]
        found = [each for each in found if each.is_at(told)] or found
        waiting = [each for each in found if not each.was_answered(said.at)]
        return waiting or sorted(found, key=lambda each: each.in_touch_at)[-1:]

    def _is_answer_to(self, person: Person) -> bool:
        """It takes more to be the first answer, which stops the prompt to relay the call."""
        said, reading, is_command = self._said, self._reading, self.official == COMMAND
        if not (is_command or said.families) and self._scene.has_another_command(said):
            return False
        is_first, is_named = (
            not person.was_answered(said.at),
            person.has_name(reading.addressee_name),
        )
        reads_back = _reads_back(
            said.fields_of(Whose.SPEAKER) | said.fields_of(Whose.OTHER), person
        )
        if reading.use is Use.ANSWER:  # Out of turn, a bare "Orr, where are you?" is a crewmate's.
            is_bare = reading.asks and not (reading.speaker or said.families or reads_back)
            return is_command or not (is_first and is_bare and person.turn is not Turn.SPOKE)
        # In "Got it, Safety" and "Ash, Ladder 33, first floor", the unit can pass for the speaker.
        is_receipt = person.is_hazard and person.has_unit(reading.addressee or reading.speaker)
        is_echo = is_named and reads_back and person.has_unit(reading.speaker) and not reading.asks
        is_a_crews = reading.speaker not in NO_UNIT and not (is_receipt or is_echo)
        is_news = reading.use is Use.CALL and not (is_command or (is_named and not said.families))
        if is_news or is_a_crews or reading.another or said.is_in_trouble:
            return False
        answer, rescue = reading.share(Meaning.ANSWER), reading.share(Meaning.RESCUE_TALK)
        is_of_them = rescue > max(answer, POSSIBLE) or (
            reading.use is Use.RELAY and not reading.asks
        )
        is_next = self._is_turn(person, Turn.SPOKE, AT_ONCE_S)
        is_worded, is_mentioned = (
            bool(said.families) or answer >= POSSIBLE,
            person.has_name(*reading.names),
        )
        signs = is_command + is_worded + reads_back * (1 + reading.asks) + 2 * is_receipt
        signs += is_named or (is_mentioned and person.is_witnessed)
        is_to_them = not reading.addressee or person.has_unit(reading.addressee)
        if not is_first:
            goes_on = reads_back or (is_to_them and rescue < LIKELY and (signs or reading.asks))
            return is_named or (is_next and bool(goes_on))
        if reading.addressee and not (is_named or is_receipt):
            # A Command that has missed the call still gives orders to the caller's unit.
            signs *= is_worded and (is_to_them or is_mentioned)
        return not is_of_them and (signs >= 2 if is_next else is_named and signs + is_command >= 3)

    def _is_turn(self, person: Person, turn: Turn, within_s: float) -> bool:
        is_prompt = self._said.at - person.in_touch_at <= within_s
        return person.turn is turn and is_prompt and is_with(self._said, person, self._links)


def _reads_back(told: Fields, person: Person) -> bool:
    is_same_air = "air" in told and told["air"].value == person.value("air")
    return is_same_air or person.is_at(told)
