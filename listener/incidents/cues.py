"""Wording that matters only once somebody is known to be in trouble.

The language stage judges a transmission alone. Beside an open incident there is more to ask: is
"mayday" a call or the name of the thing under way, whose mayday is cleared, and who is meant by a
floor or a pressure. A cue that is missed leads to an alarm or an offered value, never to silence.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from text_to_num import alpha2digit

from listener.events import Kind
from listener.incidents.records import Par


class Mention(IntEnum):
    """How "mayday" is used, from the most harmless to the most like a call."""

    NONE = 0
    KNOWN = 1
    """As in "deploy for the mayday"."""
    NEWS = 2
    """As in "we have a mayday"."""
    BARE = 3
    OWN = 4
    """As in "did you copy my mayday"."""


_UNIT = r"(?!(?:floor|division|side|level|the|of|and)\b)[a-z]+ \d+"
_ORDINALS = {"second": 2, "2nd": 2, "third": 3, "3rd": 3, "fourth": 4, "4th": 4}
_WHICH = rf"(?:{_UNIT}(?: s)?|first|1st|original|active|current|other|last|{'|'.join(_ORDINALS)})"
_ENDED = r"(?:all clear|clear|cleared|cancell?ed|over|resolved|terminated|lifted|ended|done)"
_CASUALTY = r"(?:(?:downed|down|mayday|trapped|missing|lost|injured) (?:firefighter|member))"
_TROUBLE = (
    r"(?:trapped|stuck|pinned|lost|hurt|injured|caught|tangled|entangled|cut off|disoriented"
    r"|buried|burning|burned|separated|in trouble|out of air|low on air|running out|fell|fallen"
    r"|went through|(?:cannot|can not|can t) (?:get|breathe|move|find (?:my|our|the|a) ))"
)

_MENTIONS = (
    (Mention.OWN, re.compile(r"\b(?:my|our) $")),
    (Mention.NEWS, re.compile(r"\b(?:with|calling|declaring|have|has|got) the $")),
    (Mention.KNOWN, re.compile(rf"\b(?:the|that|this|your?|his|her|their|both) (?:{_WHICH} )?$")),
    (Mention.KNOWN, re.compile(rf"\b{_UNIT} s $|\b(?:all|both) $")),
    (Mention.NEWS, re.compile(rf"\b(?:a|an|another) (?:{_WHICH} |new |confirmed )?$")),
)
_MAYDAY = re.compile(r"\bmaydays?\b")
_AS_A_NAME = re.compile(
    rf" (?:(?:is |has been |been |was )?(?:now |not )?{_ENDED}\b(?! (?:the|a|by|here|on) )"
    r"|operations?\b|in progress|channel|talk group)"
)
_ANOTHER = re.compile(
    rf"\b(?<!the )(another|additional|new|1 more|2|{'|'.join(_ORDINALS)}) "
    rf"(?:mayday|{_CASUALTY}|(?:firefighter|member|man|crew)s? (?:is |are )?"
    rf"(?:down|missing|{_TROUBLE}))"
    rf"|\bthe ({'|'.join(_ORDINALS)}) mayday"
)
_OWN_TROUBLE = re.compile(
    rf"\b(?:i|we)(?: (?:am|m|are|re|have|ve|got|just|also|both|all|now|still|been|getting))* "
    rf"{_TROUBLE}"
    r"|\b(?:help (?:me|us)|get (?:me|us) out|(?:down|fell|collapsed) on (?:top of )?(?:me|us))\b"
)
_WITNESS = re.compile(
    r"\b(?:(?:i|we) (?:can )?(?:see|saw|found|have found)|mayday for|(?:my|our) partner|he|she"
    r"|(?:i|we) (?:have|got|ve got) (?:a|\d) (?:\w+ )?(?:firefighter|member|man|crew))\b"
)
_FIRST_PERSON = re.compile(r"\b(?:i|we|my|our|me|us)\b")
_FOUND = r"(?:found|located|reached|have|got|with|contact with|freed|extricated)"
_WITH_THEM = re.compile(rf"\b{_FOUND} (?:the |a )?(?:him|her|{_CASUALTY})\b")
_OF_THEM = re.compile(rf"\b{_CASUALTY} (?:is|has|was)\b")
_THIRD_PERSON = re.compile(r"\b(?:he|she) (?:is|s|has|was)\b")
_STILL_LOOKING = re.compile(
    r"\b(?:(?:looking|searching|heading|going in|coming) (?:for|to)|not|no|t|never|if|when|where)\b"
)
_UNFINISHED = re.compile(r"\b(?:still|not|isn t|until|when|once|if|remains?|continu\w+|active)\b")
_QUESTION = re.compile(r"^(?:\w+ ){0,3}(?:is|has|are|was) (?:the|that|it|we)\b")
_CLEARING = re.compile(rf"\b(?:{_ENDED}|cancel\w*|disregard|resume|terminat\w+)\b")
_BARE_ALL_CLEAR = re.compile(r"\ball clear\b|\bresume normal\b")
_SEARCH = re.compile(r"\b(?:primary|secondary|search|floor|division|room|basement|attic|side)\b")
_PAR = re.compile(r"\b(?:par|roll call|accountability)\b")
_PAR_ASKED = re.compile(r"\b(?:give|need|your|you|requesting|conduct\w*|check|stand by|report)\b")
_PAR_SHORT = re.compile(r"\b(?:no|not|t|negative|missing|short|unaccounted)\b")
_CLAUSE_BREAK = re.compile(
    r"[.;!?,]|\bbut\b|(?=\b(?:we(?: are|'re)? )?still working\b)|(?=\b(?:and )?(?:he|she|i|we)\b)"
)


@dataclass(frozen=True)
class Cues:
    plain: str
    """Lower case, with numbers as digits and no punctuation."""
    clauses: tuple[str, ...]
    mention: Mention
    is_question: bool

    def has(self, words: str) -> bool:
        return f" {words} " in f" {self.plain} "

    @property
    def kinds(self) -> set[Kind]:
        """Those whose call word is said."""
        words = {Kind.MAYDAY: "mayday", Kind.EVACUATE: "evacua", Kind.URGENT: "urgent"}
        words[Kind.EMERGENCY_TRAFFIC] = "emergency"
        return {kind for kind, word in words.items() if word in self.plain}

    @property
    def opens_with_mayday(self) -> bool:
        """Some clause begins with the word, as a call does."""
        return any(each.startswith("mayday") for each in self.clauses)

    @property
    def another(self) -> int | None:
        """Which mayday is told of, if not the first. 0 for "another"."""
        found = _ANOTHER.search(self.plain)
        return found and _ORDINALS.get(found[1] or found[2], 0)

    @property
    def own_trouble(self) -> bool:
        return bool(_OWN_TROUBLE.search(self.plain))

    @property
    def witness(self) -> bool:
        return bool(_WITNESS.search(self.plain))

    @property
    def mayday_units(self) -> list[str]:
        """As in "the Truck 1 mayday" and "a mayday from Truck 1"."""
        pattern = rf"\bthe ({_UNIT})(?: s)? mayday|\bmayday (?:from|for|by) (?:the )?({_UNIT})\b"
        return [one or other for one, other in re.findall(pattern, self.plain)]

    @property
    def cleared(self) -> str:
        """The words of an all-clear, without those about what still goes on."""
        return " ".join(each for each in self.clauses if not _UNFINISHED.search(each))

    @property
    def unfinished(self) -> str:
        return " ".join(each for each in self.clauses if _UNFINISHED.search(each))

    @property
    def may_clear(self) -> bool:
        """False if every word of ending is asked, denied or put off."""
        endings = [each for each in self.clauses if _CLEARING.search(each)]
        return not self.is_question and not (endings and all(map(_UNFINISHED.search, endings)))

    @property
    def bare_all_clear(self) -> bool:
        """With no call word. A search ends in the same words."""
        return bool(_BARE_ALL_CLEAR.search(self.cleared)) and not _SEARCH.search(self.plain)

    @property
    def par(self) -> Par | None:
        if not _PAR.search(self.plain):
            return None
        if self.is_question or _PAR_ASKED.search(self.plain):
            return Par.ASKED
        return Par.SHORT if _PAR_SHORT.search(self.plain) else Par.OK

    def tells_of(self, surname: str | None) -> bool:
        """Whether it plainly says how things are with this person, or with "the downed member"."""
        if surname is None:
            patterns = [_WITH_THEM, _OF_THEM]
        else:
            name = re.escape(surname)
            patterns = [re.compile(rf"\b{name} (?:is|s|has|was)\b|\b{_FOUND} (?:\w+ )?{name}\b")]
            patterns += [_THIRD_PERSON] if self.has(surname) else []
        return any(
            (found := pattern.search(clause)) and not _STILL_LOOKING.search(clause[: found.start()])
            for clause in self.clauses
            for pattern in patterns
        )

    def is_of_speaker(self, heard: str) -> bool:
        """Whether these words of a report are the reporter's own floor or air."""
        words = plainly(heard).split()
        holding = [each for each in self.clauses if words and words[0] in each.split()]
        return any(
            _FIRST_PERSON.search(each) and not re.search(rf"\b{_FOUND} (?!\d|about|only)", each)
            for each in holding
        )


@lru_cache(maxsize=4096)
def cues_of(text: str) -> Cues:
    spelled = _spelled(text)
    plain = _words(spelled)
    clauses = tuple(filter(None, map(_words, _CLAUSE_BREAK.split(spelled))))
    mention = max((_mention(plain, each) for each in _MAYDAY.finditer(plain)), default=Mention.NONE)
    is_question = text.rstrip().endswith("?") or any(map(_QUESTION.match, clauses))
    return Cues(plain, clauses, mention, is_question)


@lru_cache(maxsize=4096)
def plainly(text: str) -> str:
    return _words(_spelled(text))


def _spelled(text: str) -> str:
    text = re.sub(r"\bmay[ -]day", "mayday", text.casefold().replace("\u2019", "'"))
    return str(alpha2digit(text.encode(errors="replace").decode(), "en", 0))


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text))


def _mention(plain: str, word: re.Match[str]) -> Mention:
    before = plain[max(0, word.start() - 60) : word.start()]
    if before.endswith("the ") and _AS_A_NAME.match(plain, word.end()):
        return Mention.KNOWN
    found = next((mention for mention, pattern in _MENTIONS if pattern.search(before)), None)
    return found or (Mention.KNOWN if _AS_A_NAME.match(plain, word.end()) else Mention.BARE)
