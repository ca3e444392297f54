"""The language stage: the text of a transmission in, a ``Reading`` out.

The words are put in one spelling (``repairs``), and the model reads them (``judging``). From its
shares come the calls (``calls``) and the stretches that tell a fact (``tagging``). Rules turn each
stretch into a value (``details``).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

from listener.events import (
    Fact,
    Field,
    Kind,
    Label,
    Lunar,
    Meaning,
    Milestone,
    Par,
    Reading,
    Strength,
    Use,
    Whose,
)
from listener.language.calls import (
    CallWord,
    find_call_words,
    find_calls,
    find_explained,
    with_own_phrases,
)
from listener.language.details import find_details, lunar_of
from listener.language.judging import Judgement, judge
from listener.language.lexicon import Lexicon
from listener.language.marks import Mark, marks_of, name_spans, plain_names, with_earlier
from listener.language.model import (
    MAX_EARLIER,
    Array,
    Earlier,
    Flag,
    Model,
    Radio,
    WordUse,
    shipped_model,
)
from listener.language.parties import DESKS, call_signs, is_unit_repeated
from listener.language.repairs import Repairer, changed
from listener.language.roster import RADIO_CONFIDENCE, Roster
from listener.language.tagging import tagged_spans
from listener.language.topics import find_warnings
from listener.language.values import GUESSED
from listener.language.words import Span, Text

if TYPE_CHECKING:
    from listener.config.department import Department

Value = TypeVar("Value")

ANSWERED_AT, MILESTONE_AT = 0.5, 0.25
PAR_AT, NAMED_PAR_AT = 0.1, 0.015
"""The second holds when the word is said, so that the model need only tell which kind it is."""
REMEMBERED_TEXTS = 512

_TALK = {WordUse.RELAY, WordUse.ANSWER, WordUse.MENTION}
_USES = {
    Meaning.ANSWER: Use.ANSWER,
    Meaning.ALL_CLEAR: Use.ALL_CLEAR,
    Meaning.RESCUE_TALK: Use.MENTION,
}
_MILESTONES = {
    Flag.OUT: Milestone.OUT,
    Flag.FOUND: Milestone.FOUND,
    Flag.SENT: Milestone.RIT_DEPLOYED,
}
_PARS = {Flag.PAR_ASKED: Par.ASKED, Flag.PAR_OK: Par.OK, Flag.PAR_SHORT: Par.SHORT}


class Reader:
    """Reads transmissions with one department's vocabulary. Threads may share it."""

    def __init__(self, department: Department | None = None, model: Model | None = None) -> None:
        self._model = model or shipped_model()
        self._lexicon = Lexicon()
        self._roster = Roster(department, self._lexicon)
        if department and (additions := _additions(department, self._roster, self._lexicon)):
            self._lexicon = Lexicon(additions)
        self._repairer = Repairer(self._lexicon, self._roster)
        self._summarised = lru_cache(REMEMBERED_TEXTS)(self._summarise)

    def read(
        self,
        text: str,
        before: Sequence[str] = (),
        radios: Sequence[str | None] = (),
        known: Sequence[str] = (),
    ) -> Reading:
        """Read one transmission, alone or in the light of those just before it.

        ``before`` has the talk group's earlier transcripts, oldest first. ``radios`` has the radio
        ID of each of them and then of this one, where any is known. ``known`` has a name for
        each person in trouble, empty if they gave none. It is then found through a mishearing.
        """
        words, own = with_own_phrases(self._repairer.repair(text), self._lexicon)
        if not words.words:
            return Reading()
        written = [each.split()[-1] for each in known if each.strip()]
        surnames = {self._lexicon.plain(each).replace(" ", ""): each for each in written}
        named = plain_names(words, self._lexicon, surnames)
        words = changed(words, {at: name for at, name in named.items() if len(at.places) > 1})
        texts, earlier = self._earlier(before, radios)
        marks = marks_of(words, self._lexicon, self._roster, surnames)
        marks = with_earlier(marks, words, texts, self._lexicon)
        marks[:, Mark.IN_RESCUE] = bool(known)
        reading = self._reading(words, judge(words, marks, earlier, self._model), own, surnames)
        names = (*reading.names, *(surnames[each] for each in named.values()))
        return replace(reading, names=tuple(dict.fromkeys(names)))

    def _earlier(
        self, before: Sequence[str], radios: Sequence[str | None]
    ) -> tuple[list[Text], list[Earlier]]:
        *theirs, ours = radios or [None] * (len(before) + 1)
        texts, earlier = [], []
        for text, radio in list(zip(before, theirs, strict=True))[::-1][:MAX_EARLIER]:
            words, summary = self._summarised(text)
            if words.words:
                same = Radio.SAME if radio == ours else Radio.OTHER
                texts.append(words)
                earlier.append(Earlier(summary, same if radio and ours else Radio.UNKNOWN))
        return texts, earlier

    def _summarise(self, text: str) -> tuple[Text, Array]:
        words, _ = with_own_phrases(self._repairer.repair(text), self._lexicon)
        marks = marks_of(words, self._lexicon, self._roster)
        return words, judge(words, marks, (), self._model).shares.summary

    def _reading(
        self, text: Text, judgement: Judgement, own: set[int], surnames: Mapping[str, str]
    ) -> Reading:
        lexicon, roster = self._lexicon, self._roster
        words = list(find_call_words(text, lexicon, judgement, own))
        calls = find_calls(text, lexicon, judgement, words)
        is_called = any(call.strength in (Strength.CLEAR, Strength.DOUBTFUL) for call in calls)
        use = _use(judgement, words, is_called)

        names = name_spans(text, lexicon, roster, surnames)
        spans = tagged_spans(text, judgement.shares, lexicon, names)
        # In "Cancel the mayday for Engine 3. Mayday, Ladder 5", the details are the new call's.
        new = next((b for a, b in pairwise(words) if a.is_ending and b.use is WordUse.CALL), None)
        spans = [each for each in spans if not new or each.span.start > new.span.start]
        told = find_details(text, spans, judgement.likeliest, lexicon, roster, surnames)
        lunar = lunar_of(told, judgement.likeliest, is_called)
        name = told.field(Fact.NAME, Whose.SPEAKER)

        is_command = (told.speaker or "Command").split()[0].lower() in lexicon.words("chief")
        warnings = find_warnings(text, lexicon)
        par = _likeliest(judgement, _PARS, NAMED_PAR_AT if "par" in text.keys else PAR_AT)
        is_to_a_unit = told.addressee not in (None, *DESKS)
        is_hail = judgement.has(Flag.HAIL) and bool(told.addressee or told.addressee_name)
        explained = find_explained(text, lexicon, judgement, words)
        return Reading(
            calls=calls,
            explained=frozenset(explained - {call.kind for call in calls}),
            labels=frozenset(
                _labels(judgement, use, par, is_command) | {Label.WARNING for _ in warnings}
            ),
            lunar=lunar,
            speaker=told.speaker,
            addressee=told.addressee,
            speaker_name=name.value if name and name != lunar.name else None,
            meaning=judgement.meaning,
            warnings=warnings,
            is_hail=(is_hail or (par is Par.ASKED and is_to_a_unit)) and not is_called,
            unit_repeated=is_unit_repeated(text, lexicon),
            use=Use.MENTION if use is Use.ANSWER and not is_command else use,
            kinds=frozenset(each.kind for each in words if each.use is not WordUse.HARMLESS),
            is_repeated=any(each.repeats > 1 for each in words),
            another=judgement.has(Flag.ANOTHER),
            asks=judgement.has(Flag.ASKS) or "?" in text.original,
            addressee_name=told.addressee_name,
            names=told.names,
            details=told.details,
            milestone=_likeliest(judgement, _MILESTONES, MILESTONE_AT),
            par=par,
            shares=judgement.possible,
        )

    def radio_fields(self, radio_id: str | None, alias: str | None = None) -> Lunar:
        """The unit and name behind a radio: from the roster, or else from the scanner's alias."""
        fields = self._roster.radio_fields(radio_id or "")
        if fields.unit is None and alias and alias.strip():
            text = self._repairer.repair(alias)
            signs = call_signs(text, Span(0, len(text)), self._lexicon, self._roster)
            unit = next((e for e in signs if e.grade > GUESSED and e.value not in DESKS), None)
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


def _use(judgement: Judgement, words: Sequence[CallWord], is_called: bool) -> Use | None:
    """A call comes before anything else that the same transmission does."""
    uses = {each.use for each in words if each.strength not in (None, Strength.HINT)}
    is_answer = judgement.share(Meaning.ANSWER) >= ANSWERED_AT
    meaning = Meaning.ANSWER if is_answer else judgement.meaning
    is_talk = meaning is not Meaning.OWN_TROUBLE and bool(uses & _TALK or meaning in _USES)
    if WordUse.CALL in uses or (is_called and not is_talk):
        return Use.CALL
    if meaning in (Meaning.ANSWER, Meaning.ALL_CLEAR) and all(e.repeats == 1 for e in words):
        return _USES[meaning]
    if WordUse.RELAY in uses:
        return Use.RELAY
    return Use.MENTION if is_talk else None


def _labels(judgement: Judgement, use: Use | None, par: Par | None, is_command: bool) -> set[Label]:
    labels = set()
    # Only Command's own answer may stop the dispatcher from relaying a call.
    if use is Use.ANSWER and is_command:
        labels.add(Label.ACKNOWLEDGEMENT)
    if use is Use.ALL_CLEAR:
        labels.add(Label.CANCEL if judgement.has(Flag.CANCEL) else Label.ALL_CLEAR)
    elif judgement.has(Flag.SILENCE):
        labels.add(Label.RADIO_SILENCE)
    if par:
        labels.add(Label.PAR)
    return labels


def _likeliest(judgement: Judgement, values: Mapping[Flag, Value], least: float) -> Value | None:
    shares = judgement.shares.flags
    flag = max(values, key=shares.__getitem__)
    return values[flag] if shares[flag] >= least else None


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
