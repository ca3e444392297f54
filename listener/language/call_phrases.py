"""Tell what each use of a call word is: a call, an answer to one, its end, or routine talk."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from listener.events import CallPhrase, Kind, Label, Meaning, Strength
from listener.language.distress import Trouble
from listener.language.judging import Judgement
from listener.language.lexicon import Lexicon
from listener.language.soundalikes import find_soundalikes
from listener.language.words import Span, Text, places

CALLED_KINDS = (Kind.MAYDAY, Kind.EVACUATE, Kind.EMERGENCY_TRAFFIC, Kind.URGENT)
MAX_HEARD_WORDS = 12


class Use(StrEnum):
    """The keys of a kind's table in the vocabulary. The first that covers a call word wins."""

    STANDING = "standing"
    CANCELLED = "cancelled"
    CLEARED = "cleared"
    HARMLESS = "harmless"
    DENIED = "denied"
    ANSWERED = "answered"
    RETOLD = "retold"
    CALL = "call"
    UNSURE = "unsure"
    ORDINARY = "ordinary"
    BARE = "bare"
    FAINT = "word"


_STRENGTHS = {
    Use.CALL: (Strength.CLEAR, "called"),
    Use.BARE: (Strength.CLEAR, "called"),
    Use.UNSURE: (Strength.DOUBTFUL, "said, perhaps as a call"),
    Use.STANDING: (Strength.ECHO, "spoken of as still open"),
    Use.ANSWERED: (Strength.ECHO, "acknowledged"),
    Use.RETOLD: (Strength.ECHO, "spoken of"),
    Use.DENIED: (Strength.HINT, "said, but denied"),
    Use.FAINT: (Strength.HINT, "said in passing"),
}
_LABELS = {
    Use.CANCELLED: Label.CANCEL,
    Use.CLEARED: Label.ALL_CLEAR,
    Use.ANSWERED: Label.ACKNOWLEDGEMENT,
}
_CALLS = {Use.CALL, Use.BARE}
_EXPLAINED = {Use.CANCELLED, Use.CLEARED, Use.HARMLESS, Use.ORDINARY}
_NO_ANSWER = (Meaning.RESCUE_TALK, Meaning.OWN_TROUBLE, Meaning.ROUTINE, Meaning.CIVILIAN)
_OWN_PHRASE = {*_LABELS, Use.HARMLESS, Use.STANDING, Use.RETOLD}
"""Uses that a neighbouring call word doesn't turn into a repeat: "copy your mayday, mayday..."."""


@dataclass
class Findings:
    calls: list[CallPhrase] = field(default_factory=list)
    """The strongest of each kind, highest kind first."""
    explained: set[Kind] = field(default_factory=set)
    labels: set[Label] = field(default_factory=set)
    fresh_from: int = 0
    """Where a new mayday starts, if it comes after the end of an earlier one."""

    def has(self, strength: Strength, *kinds: Kind) -> bool:
        return any(call.strength is strength and call.kind in kinds for call in self.calls)


def find_calls(text: Text, lexicon: Lexicon, trouble: Trouble, judgement: Judgement) -> Findings:
    found = Findings()
    for kind in CALLED_KINDS:
        uses = [
            (span, _in_context(kind, use, trouble, judgement))
            for span, use in _uses(text, lexicon, kind)
        ]
        calls = [_call(text, kind, span, use, uses) for span, use in _first_of_each(uses)]
        found.calls += [call for call in calls if call]
        found.labels |= {_LABELS[use] for _, use in uses if use in _LABELS}
        if uses and all(use in _EXPLAINED for _, use in uses):
            found.explained.add(kind)
        if kind is Kind.MAYDAY and uses and uses[0][1] in (Use.CANCELLED, Use.CLEARED):
            found.fresh_from = next((at.start for at, use in uses if use in _CALLS), 0)
    if not found.has(Strength.CLEAR, Kind.EMERGENCY_TRAFFIC):
        for span in lexicon["evacuate.retreat"].find(text)[:1]:
            heard = text.heard(span)
            found.calls.append(
                CallPhrase(Kind.EVACUATE, Strength.CLEAR, heard, f'ordered: "{heard}"')
            )
    found.calls += find_soundalikes(text, lexicon, in_trouble=trouble.is_new)
    found.calls += _without_call_word(found, trouble, judgement)

    order = list(Strength)
    found.calls.sort(key=lambda call: (call.kind.rank, order.index(call.strength)))
    found.calls = list({call.kind: call for call in reversed(found.calls)}.values())[::-1]
    found.explained -= {call.kind for call in found.calls}
    found.labels |= _other_labels(text, lexicon, found, judgement)
    if judgement.is_surely(*_NO_ANSWER) and not lexicon["answer.to_caller"].every(text):
        found.labels.discard(Label.ACKNOWLEDGEMENT)
    return found


def _without_call_word(found: Findings, trouble: Trouble, judgement: Judgement) -> list[CallPhrase]:
    """The set phrase and the model's call, where they tell more than a call word already has."""
    is_told = any(call.strength is not Strength.HINT for call in found.calls)
    is_told |= bool(found.explained) or not found.labels.isdisjoint(_LABELS.values())
    calls = [call for call in (trouble.call, judgement.call) if call]
    if found.has(Strength.ECHO, Kind.MAYDAY) and not trouble.is_own:
        # Command reads the trouble back when it answers: that is the same call, not a new one.
        calls = [call for call in calls if call is judgement.call]
    if found.has(Strength.CLEAR, Kind.EMERGENCY_TRAFFIC, Kind.URGENT):
        # A doubt of a higher kind would bury the call that is sure.
        calls = [call for call in calls if call.kind is Kind.DISTRESS]
    return [call for call in calls if not (is_told and call.strength is Strength.ECHO)]


def _uses(text: Text, lexicon: Lexicon, kind: Kind) -> list[tuple[Span, Use]]:
    spans = lexicon[f"{kind}.word"].find(text)
    if not spans:
        return []
    covered = {use: places(lexicon[f"{kind}.{use}"].every(text)) for use in Use}
    covered[Use.HARMLESS] |= places(lexicon["routine_phrase"].every(text))
    uses = {span: next(use for use in Use if span.start in covered[use]) for span in spans}
    result: list[tuple[Span, Use]] = []
    for run in _runs(spans):
        loose = [span for span in run if uses[span] not in _OWN_PHRASE]
        if len(run) >= 3 or len(loose) == 2:
            result += [(span, Use.CALL) for span in run]
            # "Cancel the mayday. Mayday, mayday, mayday" does both.
            if len(loose) >= 3 or (len(loose) == 2 and uses[run[0]] is Use.ANSWERED):
                result += [(span, uses[span]) for span in run if uses[span] in _LABELS]
        else:
            result += [(span, uses[span]) for span in run]
    return result


def _runs(spans: list[Span]) -> list[list[Span]]:
    runs: list[list[Span]] = []
    for span in spans:
        if runs and runs[-1][-1].end == span.start:
            runs[-1].append(span)
        else:
            runs.append([span])
    return runs


def _in_context(kind: Kind, use: Use, trouble: Trouble, judgement: Judgement) -> Use:
    """Trouble elsewhere in the transmission makes an innocent reading of the word less likely."""
    if kind is Kind.MAYDAY and trouble.call and trouble.is_new:
        if trouble.is_own and use in (Use.ANSWERED, Use.RETOLD, Use.UNSURE, Use.STANDING):
            return Use.CALL
        if judgement.meaning is Meaning.OWN_TROUBLE and use in (Use.ANSWERED, Use.RETOLD):
            return Use.UNSURE
        if use in (Use.HARMLESS, Use.ORDINARY) and trouble.call.strength is Strength.CLEAR:
            return Use.UNSURE
    elif use in (Use.ORDINARY, Use.FAINT) and kind is not Kind.EVACUATE:
        if trouble.has_hazard:
            return Use.UNSURE
        if trouble.is_new:
            return Use.FAINT
    return use


def _first_of_each(uses: list[tuple[Span, Use]]) -> Iterator[tuple[Span, Use]]:
    """For each use, the first run of words that has it."""
    for use in dict.fromkeys(use for _, use in uses):
        run = _runs([span for span, each in uses if each is use])[0][:MAX_HEARD_WORDS]
        yield Span(run[0].start, run[-1].end), use


def _call(
    text: Text, kind: Kind, span: Span, use: Use, uses: list[tuple[Span, Use]]
) -> CallPhrase | None:
    if use not in _STRENGTHS:
        return None
    strength, how = _STRENGTHS[use]
    repeats = sum(_STRENGTHS.get(each) == _STRENGTHS[use] for _, each in uses)
    heard = text.heard(span)
    if strength is Strength.CLEAR and repeats == 1 and text.is_repaired(span):
        strength, how = Strength.DOUBTFUL, "perhaps called"
    times = f" {repeats} times" if repeats > 1 and strength is Strength.CLEAR else ""
    return CallPhrase(
        kind, strength, heard, f'{kind.replace("_", " ")} {how}{times}: "{heard}"', repeats
    )


def _other_labels(
    text: Text, lexicon: Lexicon, found: Findings, judgement: Judgement
) -> set[Label]:
    labels = {Label(name) for name, pattern in lexicon.group("labels") if pattern.every(text)}
    is_answer = (judgement.meaning is Meaning.ANSWER and lexicon["answer.receipt"].every(text)) or (
        judgement.is_surely(Meaning.ANSWER) and lexicon["answer.assurance"].every(text)
    )
    if is_answer and not lexicon["answer.asked_for"].every(text):
        labels.add(Label.ACKNOWLEDGEMENT)
    if found.has(Strength.CLEAR, Kind.MAYDAY):
        labels -= {Label.ACKNOWLEDGEMENT, Label.ALL_CLEAR, Label.CANCEL}
    if Label.ALL_CLEAR in labels | found.labels:
        labels.discard(Label.RADIO_SILENCE)
    return labels
