"""The language stage: the text of one transmission in, a ``Reading`` out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from listener.events import Field, Kind, Label, Lunar, Meaning, Reading
from listener.language.call_phrases import find_calls
from listener.language.casualty import find_casualty
from listener.language.conversation import in_conversation
from listener.language.distress import find_trouble
from listener.language.judging import Judgement, Model, judge
from listener.language.lexicon import Lexicon
from listener.language.lunar import Answers
from listener.language.model import shipped_model
from listener.language.names import find_names
from listener.language.parties import COMMAND, find_parties
from listener.language.repairs import Repairer
from listener.language.roster import RADIO_CONFIDENCE, Roster
from listener.language.topics import find_warnings
from listener.language.words import Text

if TYPE_CHECKING:
    from listener.language.department import Department


class Reader:
    """Reads transmissions with one department's vocabulary. Threads may share it."""

    def __init__(self, department: Department | None = None, model: Model | None = None) -> None:
        self._model = model or shipped_model()
        self._lexicon = Lexicon()
        self._roster = Roster(department, self._lexicon)
        if department and (additions := _additions(department, self._roster, self._lexicon)):
            self._lexicon = Lexicon(additions)
        self._repairer = Repairer(self._lexicon, self._roster)

    def read(
        self,
        text: str,
        before: Sequence[str] = (),
        radios: Sequence[str | None] = (),
        known: Sequence[str] = (),
    ) -> Reading:
        """Read one transmission, alone or in the light of those just before it.

        ``before`` has the talk group's earlier transcripts, oldest first. ``radios`` has the radio
        ID of each of them and then of this one, where any is known. ``known`` has the names of the
        people in trouble, which are then found through a mishearing.
        """
        words = self._repairer.repair(text)
        reading = self._reading(words, judge(words, self._model))
        return in_conversation(reading, words, before, known)

    def fields_like(self, text: str) -> Callable[[str], Lunar]:
        """Reads the fields of texts that mean what this one does, without the model's cost."""
        judgement = judge(self._repairer.repair(text), self._model)
        return lambda other: self._reading(self._repairer.repair(other), judgement).lunar

    def _reading(self, words: Text, judgement: Judgement) -> Reading:
        lexicon, meaning = self._lexicon, judgement.meaning
        trouble = find_trouble(words, lexicon, judgement)
        found = find_calls(words, lexicon, trouble, judgement)
        casualty = find_casualty(words, lexicon, found, trouble, meaning)
        parties = find_parties(words, lexicon, self._roster, found, casualty, meaning)
        post = (parties.speaker or COMMAND).split()[0]
        is_chief = meaning is Meaning.ANSWER and post.lower() in lexicon.words("answer.chief")
        if post != COMMAND and not is_chief:
            # Only Command's own answer may stop the dispatcher from relaying a call.
            found.labels.discard(Label.ACKNOWLEDGEMENT)
        if warnings := find_warnings(words, lexicon):
            found.labels.add(Label.WARNING)
        name, speaker_name = find_names(words, lexicon, self._roster, parties.call_signs, casualty)
        answers = Answers(words, lexicon, parties.call_signs, casualty)
        is_everyday = not found.calls and meaning in (Meaning.ROUTINE, Meaning.CIVILIAN)
        return Reading(
            calls=tuple(found.calls),
            explained=frozenset(found.explained),
            labels=frozenset(found.labels),
            lunar=Lunar(
                location=answers.location(),
                unit=parties.unit,
                name=name,
                assignment=answers.assignment(),
                air=answers.air(),
                resources=answers.resources(),
                nature=None if is_everyday else answers.nature(trouble.natures),
                count=answers.count(),
            ),
            speaker=parties.speaker,
            addressee=parties.addressee,
            speaker_name=speaker_name,
            meaning=meaning,
            warnings=warnings,
            is_hail=parties.is_hail,
            unit_repeated=parties.unit_repeated,
        )

    def radio_fields(self, radio_id: str | None, alias: str | None = None) -> Lunar:
        """The unit and name behind a radio: from the roster, or else from the scanner's alias."""
        fields = self._roster.radio_fields(radio_id or "")
        if fields.unit is None and alias and alias.strip():
            unit = self.fields_like("")(alias).unit
            value = unit.value if unit else alias.strip()
            confidence = RADIO_CONFIDENCE if unit else RADIO_CONFIDENCE / 2
            return replace(fields, unit=Field(value, f"radio {alias}", confidence, via="radio"))
        return fields

    def units(self) -> tuple[str, ...]:
        """The department's units, as it writes them."""
        return tuple(reversed(self._roster.units.values()))

    def names(self) -> tuple[str, ...]:
        """The roster's names, as it writes them, without ranks."""
        return tuple(dict.fromkeys(member.name for member in self._roster.people if member.name))


def _additions(department: Department, roster: Roster, lexicon: Lexicon) -> dict[str, list[str]]:
    """The department's words, by the name of the pattern that each one joins."""
    names = {kind.value: f"{kind}.own" for kind in Kind} | {"routine": "routine_phrase"}
    additions: dict[str, list[str]] = defaultdict(list)
    for key, name in names.items():
        for phrase in getattr(department.phrases, key):
            opening = "{opening} " if phrase.startswith("^") else ""
            additions[name].append(opening + lexicon.plain(phrase))
    for unit in roster.units:
        additions["own_unit"].append(unit)
        kind, _, number = unit.rpartition(" ")
        if number.isdigit() and len(kind) > 1 and kind not in lexicon.words("level"):
            additions["main_unit_type"].append(kind)
    for rank in {member.rank for member in roster.people if member.rank}:
        additions["rank"].append(lexicon.plain(rank))
    return additions
