"""The calls in a text. The model says how each call word is used, within three safeguards.

1. A call word that is said twice running is a clear call, whatever the model says.
2. A department's own phrase is always raised.
3. A call word is explained away only when the model is very sure. Short of that it stays a hint,
   from which the decision makes a review if the spotter heard the word plainly.
"""

from collections.abc import Iterator, Set
from dataclasses import dataclass

from listener.events import CallPhrase, Kind, Meaning, Strength
from listener.language.judging import Judgement
from listener.language.lexicon import Lexicon
from listener.language.marks import CALLED_KINDS
from listener.language.model import WordUse
from listener.language.repairs import changed
from listener.language.soundalikes import find_soundalikes
from listener.language.words import Span, Text, places

CALLED_AT = 0.5
TALK_AT = 0.8
"""For a relay, an answer and a mention together. Under it the word may still be a call."""
LOWERED_AT = {Kind.MAYDAY: 0.85} | dict.fromkeys(CALLED_KINDS[1:], 0.5)
EXPLAINED_AT = {Kind.MAYDAY: 0.98} | dict.fromkeys(CALLED_KINDS[1:], 0.9)
"""Both are for an all-clear, a cancel and a harmless use together."""
ORDERED_AT = 0.9
MAX_HEARD_WORDS = 12

_TALK = [WordUse.RELAY, WordUse.ANSWER, WordUse.MENTION]
_ENDING = [WordUse.CLEAR, WordUse.CANCEL]
_IN_TROUBLE = (Meaning.OWN_TROUBLE, Meaning.OTHER_TROUBLE)
_EVERYDAY_WORDS = ("emergency", "evacuated", "evacuating")
"""Said once, these are never more than a doubt."""
_HOW = {
    Strength.CLEAR: "called",
    Strength.DOUBTFUL: "said, perhaps as a call",
    Strength.ECHO: "spoken of",
    Strength.HINT: "said in passing",
}


@dataclass(frozen=True)
class CallWord:
    """One call word, said once or several times running."""

    kind: Kind
    span: Span
    repeats: int
    use: WordUse
    strength: Strength | None
    """None if it is explained away."""

    @property
    def is_ending(self) -> bool:
        return self.use in _ENDING


def with_own_phrases(text: Text, lexicon: Lexicon) -> tuple[Text, set[int]]:
    """The text with a call word that the model knows for each of the department's phrases.

    The set has the offsets in the original at which they start.
    """
    changes: dict[Span, str] = {}
    for kind in CALLED_KINDS:
        for span in lexicon[f"{kind}.own"].find(text):
            if places(changes).isdisjoint(span.places):
                changes[span] = kind.partition("_")[0]
    return changed(text, changes), {text.words[span.start].start for span in changes}


def find_call_words(
    text: Text, lexicon: Lexicon, judgement: Judgement, own: Set[int]
) -> Iterator[CallWord]:
    routine = places(lexicon["routine_phrase"].every(text))
    for kind in CALLED_KINDS:
        for run in _runs(lexicon[f"{kind}.word"].find(text)):
            span = Span(run[0].start, run[-1].end)
            shares = judgement.shares.uses[span.start : span.end].mean(0)
            if text.heard(span).lower().endswith("days"):  # Whoever counts them is not calling.
                shares[WordUse.MENTION] += shares[WordUse.CALL]
                shares[WordUse.CALL] = 0
            talk, ending = shares[_TALK].sum(), shares[_ENDING].sum()
            harmless = shares[WordUse.HARMLESS]
            is_own = text.words[span.start].start in own
            is_everyday = text.plain(span) in _EVERYDAY_WORDS and not is_own
            # An order or a hazard that is passed on holds for its hearers as much as the first did.
            is_news = kind is not Kind.MAYDAY or judgement.meaning in _IN_TROUBLE
            use = WordUse(int(shares.argmax()))
            if use in _TALK and talk < TALK_AT:
                use = WordUse.CALL

            strength: Strength | None = Strength.DOUBTFUL
            if len(run) > 1:
                strength, use = Strength.CLEAR, WordUse.RELAY if use in _TALK else WordUse.CALL
            elif span.start in routine:
                strength, use = strength if judgement.tells_of_trouble else None, WordUse.HARMLESS
            elif is_own:
                is_talk = talk + ending >= TALK_AT
                strength = strength if harmless >= EXPLAINED_AT[kind] else Strength.CLEAR
                strength = Strength.ECHO if is_talk else strength
                use = use if is_talk else WordUse.CALL
            elif shares[WordUse.CALL] + shares[WordUse.RELAY] * is_news >= CALLED_AT:
                strength = strength if is_everyday or text.is_repaired(span) else Strength.CLEAR
            elif talk >= TALK_AT and judgement.meaning is not Meaning.OWN_TROUBLE:
                strength = Strength.HINT if is_everyday else Strength.ECHO
            elif ending + harmless >= LOWERED_AT[kind]:
                if not judgement.tells_of_trouble:
                    strength = None if ending + harmless >= EXPLAINED_AT[kind] else Strength.HINT
                elif kind is not Kind.MAYDAY:
                    strength = Strength.HINT
            yield CallWord(kind, span, len(run), use, strength)


def find_calls(
    text: Text, lexicon: Lexicon, judgement: Judgement, words: list[CallWord]
) -> tuple[CallPhrase, ...]:
    """The strongest of each kind, highest kind first."""
    calls = [_phrase(text, each, each.strength, words) for each in words if each.strength]
    is_told = any(each.strength is not Strength.HINT for each in words)
    is_told |= judgement.meaning is Meaning.ALL_CLEAR
    has_lesser = any(
        e.strength is Strength.CLEAR and e.kind.rank > Kind.EVACUATE.rank for e in calls
    )
    for span in lexicon["distress.own"].find(text)[:1]:
        heard = text.heard(span)
        reason = f'a firefighter in trouble: "{heard}"'
        calls.append(CallPhrase(Kind.DISTRESS, Strength.CLEAR, heard, reason))
    calls += find_soundalikes(text, lexicon, in_trouble=judgement.tells_of_trouble)

    # "Emergency traffic, all companies retreat" is one message, of the kind that it names.
    if judgement.share(Meaning.GET_OUT) >= ORDERED_AT and not has_lesser:
        for span in lexicon["evacuate.order"].find(text)[:1]:
            heard = text.heard(span)
            calls.append(CallPhrase(Kind.EVACUATE, Strength.CLEAR, heard, f'ordered: "{heard}"'))
    if call := judgement.call:
        is_needless = is_told and call.strength is Strength.ECHO
        if not (is_needless or (has_lesser and call.kind is Kind.EVACUATE)):
            calls.append(call)

    order = list(Strength)
    calls.sort(key=lambda call: (call.kind.rank, order.index(call.strength)))
    return tuple({call.kind: call for call in reversed(calls)}.values())[::-1]


def find_explained(
    text: Text, lexicon: Lexicon, judgement: Judgement, words: list[CallWord]
) -> set[Kind]:
    """The kinds with a word that is surely no call, so that the spotter may be overruled."""
    kinds = {each.kind for each in words if each.strength is None}
    is_calm = 1 - judgement.call_share >= EXPLAINED_AT[Kind.MAYDAY]
    return kinds | {Kind.DISTRESS} if is_calm and lexicon["distress.word"].every(text) else kinds


def _runs(spans: list[Span]) -> list[list[Span]]:
    runs: list[list[Span]] = []
    for span in spans:
        if runs and runs[-1][-1].end == span.start:
            runs[-1].append(span)
        else:
            runs.append([span])
    return runs


def _phrase(text: Text, word: CallWord, strength: Strength, words: list[CallWord]) -> CallPhrase:
    repeats = sum(e.repeats for e in words if (e.kind, e.strength) == (word.kind, strength))
    heard = text.heard(Span(word.span.start, min(word.span.end, word.span.start + MAX_HEARD_WORDS)))
    is_answered = strength is Strength.ECHO and word.use is WordUse.ANSWER
    how = "acknowledged" if is_answered else _HOW[strength]
    times = f" {repeats} times" if repeats > 1 and strength is Strength.CLEAR else ""
    reason = f'{word.kind.replace("_", " ")} {how}{times}: "{heard}"'
    return CallPhrase(word.kind, strength, heard, reason, repeats)
