"""Trouble without a call word: the set phrases for it, the model's opinion, and what is wrong."""

from dataclasses import dataclass, replace

from listener.events import CallPhrase, Kind, Meaning, Strength
from listener.language.judging import Judgement
from listener.language.lexicon import Lexicon, Valued
from listener.language.words import Span, Text, places

_ABOUT_AN_EARLIER_CALL = (Meaning.ANSWER, Meaning.RESCUE_TALK, Meaning.ALL_CLEAR)


@dataclass(frozen=True)
class Trouble:
    call: CallPhrase | None
    """A set phrase, or else the model's call, of whatever kind."""
    is_own: bool
    """A set phrase has "I" or "we", so this is not somebody repeating a call."""
    natures: tuple[Valued, ...]
    """What is wrong, whether or not that makes a call."""
    has_hazard: bool
    """A danger to everybody is named, such as a cracking wall."""

    @property
    def is_new(self) -> bool:
        return self.call is not None and self.call.strength is not Strength.ECHO


def find_trouble(text: Text, lexicon: Lexicon, judgement: Judgement) -> Trouble:
    harmless = places(lexicon["distress.harmless"].every(text))
    harmless |= places(lexicon["routine_phrase"].every(text))

    def meant(name: str) -> list[Span]:
        return [
            span
            for span in lexicon[name].every(text)
            if span.end - 1 not in harmless and not lexicon["unreal"].precedes(text, span.start)
        ]

    def named(table: str) -> list[Valued]:
        keys = (key for key, _ in lexicon.group(table))
        return [Valued(span, key) for key in keys for span in meant(f"{table}.{key}")]

    # A word that was only put back, as "disoriented" for "disappointed", needs the model too.
    own, others = (
        [span for span in meant(name) if judgement.call or not text.is_repaired(span)]
        for name in ("distress.speaker", "distress.comrade")
    )
    call = judgement.call
    local = meant("distress.own")
    if phrases := (firm := own + local) or others:
        heard, share = text.heard(phrases[0]), call.share if call else 0.0
        reason = f'a firefighter in trouble: "{heard}"'
        call = CallPhrase(Kind.DISTRESS, Strength.CLEAR, heard, reason, 1, None if local else share)
        if not firm and judgement.is_surely(*_ABOUT_AN_EARLIER_CALL):
            call = replace(call, strength=Strength.ECHO)
    hazards = named("hazard")
    return Trouble(call, bool(own), tuple(sorted(named("nature") + hazards)), bool(hazards))
