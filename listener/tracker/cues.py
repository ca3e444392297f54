"""Wording that matters only once somebody is known to be in trouble.

The language stage says what a transmission means alone. Beside an open incident there is grammar
to ask about as well: is "mayday" a call or the name of the thing under way, whose mayday is
cleared, and who is meant by a floor or a pressure. A cue that is missed leads to an alarm or an
offered value, never to silence.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache

from listener.events import Field, Kind
from listener.language.lexicon import Lexicon
from listener.language.lunar import CYLINDER_PSI, LIKELY
from listener.language.repairs import Repairer
from listener.language.roster import Roster
from listener.language.words import Pause, Word
from listener.tracker.records import Par


class Mention(IntEnum):
    """How "mayday" is used, from the most harmless to the most like a call."""

    NONE = 0
    KNOWN = 1
    """As in "deploy for the mayday"."""
    NEWS = 2
    """As in "we have a mayday"."""
    PASSING = 3
    """In the middle of a clause, with no word that shows its use."""
    BARE = 4
    """It opens a clause, as a call does."""
    OWN = 5
    """As in "did you copy my mayday"."""


_UNIT = r"(?!(?:floor|division|side|level|the|of|and|have|got)\b)[a-z]+ \d+\b"
_NUMBERS = {"2": 2, "2nd": 2, "3": 3, "3rd": 3, "4": 4, "4th": 4}
_WHICH = rf"(?:{_UNIT}|\d\w\w|original|active|current|other|last)"
_ENDED = r"(?:all clear|clear|cleared|cancelled|over|resolved|terminated|lifted|ended|done)"
_MEMBER = r"(?:firefighter|member|man|guy)"
_CASUALTY = rf"(?:(?:downed|down|mayday|trapped|missing|lost|injured) {_MEMBER}|the {_MEMBER})"
_TROUBLE = (
    r"(?:trapped|stuck|pinned|lost|hurt|injured|caught|tangled|entangled|cut off|disoriented"
    r"|buried|burning|burned|separated|in trouble|out of air|low on air|running out|fell|fallen"
    r"|went through|cannot (?:get|breathe|move|find (?:my|our|the|a) ))"
)

_MENTIONS = (
    (Mention.OWN, re.compile(r"\b(?:my|our) $")),
    (Mention.NEWS, re.compile(r"\b(?:with|calling|declaring|have|has|got) (?:the|\d) $")),
    (Mention.KNOWN, re.compile(rf"\b(?:the|that|this|your?|his|her|their|both) (?:{_WHICH} )?$")),
    (Mention.NEWS, re.compile(rf"\b(?:a|an|another) (?:{_WHICH} |new |confirmed )?$")),
)
_AS_A_NAME = re.compile(
    rf" (?:(?:(?:on|for|from) \w+ (?:\d+ )?)?(?:is |are |has been |been |was )?(?:now |not )?"
    rf"(?:{_ENDED}|still \w+)\b(?! (?:the|a|by|here|on) )|operations?\b|in progress|channel)"
)
_ANOTHER = re.compile(
    rf"\b(?<!the )(another|additional|new|1 more|2nd|3rd|4th) (?:mayday|{_CASUALTY}"
    rf"|(?:{_MEMBER}|crew)s? (?:is |are )?(?:down|missing|{_TROUBLE}))"
    r"|\bthe (2nd|3rd|4th) mayday|\b(?:have|got|now|working) ([234]) mayday"
)
_SOMEBODY_MORE = re.compile(r"\b(?:also|too|as well|another|additional|more|partner|different)\b")
_OWN_TROUBLE = re.compile(
    rf"\b(?:i|we)(?: (?:am|are|have|got|just|also|both|all|now|still|been|getting))* {_TROUBLE}"
    r"|\b(?:help (?:me|us)|get (?:me|us) out|(?:down|fell|collapsed) on (?:top of )?(?:me|us))\b"
)
_WITNESS = re.compile(
    r"\b(?:(?:i|we) (?:can )?(?:see|saw|found|have found)|mayday for|(?:my|our) partner|he|she"
    rf"|(?:i|we) (?:have|got|have got) (?:a|\d) (?:\w+ )?(?:{_MEMBER}|crew))\b"
)
_SOMEBODY_IS = re.compile(
    r"\b(?:they|them|him|his|somebody|someone|1 of)\b"
    r"|\b(?!(?:this|it|air|we|i|fire|floor|roof|ceiling)\b)\w+ (?:is|are|has|was|just|fell|went)\b"
)
_FIRST_PERSON = re.compile(r"\b(?:i|we|my|our|me|us)\b")
_FOUND = r"(?:found|located|reached|have|has|got|with|contact with|hands on|freed|extricated)"
_WITH_THEM = re.compile(rf"\b{_FOUND} (?:the |a )?(?:him|her|{_CASUALTY})\b")
_OF_THEM = re.compile(rf"\b{_CASUALTY} (?:is|has|was)\b")
_THIRD_PERSON = re.compile(r"\b(?:(?:he|she) (?:is|has|was)|(?:his|her) (?:air|gauge))\b")
_STILL_LOOKING = re.compile(
    r"\b(?:(?:looking|searching|heading|going in|coming) (?:for|to)|not|no|cannot|never|if|when"
    r"|where|whether|think|maybe)\b"
)
_CONDITIONS = ("until", "till", "when", "once", "if", "before", "after", "unless")
_UNFINISHED = re.compile(
    rf"\b(?:still|not|cannot|{'|'.join(_CONDITIONS)}|remains?|continu\w+|active|waiting)\b"
)
_QUESTION = re.compile(r"^(?:\w+ ){0,3}(?:is|has|are|was|can|do|did) (?:the|that|it|we|you)\b")
_CLEARING = re.compile(rf"\b(?:{_ENDED}|cancel\w*|disregard|resume|terminat\w+)\b")
_BARE_ALL_CLEAR = re.compile(r"\ball clear\b|\bresume normal\b")
_SEARCH = re.compile(r"\b(?:primary|secondary|search|floor|division|room|basement|attic|side)\b")
_RECEIPT = re.compile(
    r"\b(?:cop(?:y|ies|ied)|received|acknowledge[sd]|go ahead|i (?:have|got|hear) you|10 4)\b"
)
_PAR = re.compile(r"\b(?:par|roll call|accountability)\b")
_PAR_ASKED = re.compile(r"\b(?:give|need|your|you|requesting|conduct\w*|check|stand by|report)\b")
_PAR_SHORT = re.compile(r"\b(?:no|not|negative|missing|short|unaccounted)\b")
_LONE_NUMBER = re.compile(
    r"(?:^|\b(?:at|to|got|have|has|about|around|only|like|under|reads|says|showing|uh) )"
    r"(\d{3,4})(?: (?:now|left|here|chief|cap|and \w+|in (?:my|the|his|her) \w+))*$"
)


@dataclass(frozen=True)
class Cues:
    sentences: tuple[tuple[str, ...], ...]
    """Each as its clauses, in the language stage's spelling, with sound-alikes put right."""
    plain: str
    mention: Mention
    is_question: bool

    @property
    def clauses(self) -> list[str]:
        return [clause for sentence in self.sentences for clause in sentence]

    def has(self, words: str) -> bool:
        return f" {words} " in f" {self.plain} "

    @property
    def kinds(self) -> set[Kind]:
        """Those whose call word is said."""
        words = {Kind.MAYDAY: "mayday", Kind.EVACUATE: "evacua", Kind.URGENT: "urgent"}
        words[Kind.EMERGENCY_TRAFFIC] = "emergency"
        return {kind for kind, word in words.items() if word in self.plain}

    @property
    def another(self) -> int | None:
        """Which mayday is told of, if not the first. 0 for "another"."""
        found = _ANOTHER.search(self.plain)
        return found and _NUMBERS.get(found[1] or found[2] or found[3], 0)

    @property
    def may_add_somebody(self) -> bool:
        return bool(_SOMEBODY_MORE.search(self.plain))

    @property
    def own_trouble(self) -> bool:
        return bool(_OWN_TROUBLE.search(self.plain))

    @property
    def witness(self) -> bool:
        return bool(_WITNESS.search(self.plain))

    @property
    def tells_of_somebody(self) -> bool:
        return bool(_SOMEBODY_IS.search(self.plain))

    @property
    def is_third_person(self) -> bool:
        return any(_tells(each, [_THIRD_PERSON]) for each in self.clauses)

    @property
    def is_receipt(self) -> bool:
        return bool(_RECEIPT.search(self.plain))

    @property
    def mayday_units(self) -> list[str]:
        """As in "the Truck 1 mayday" and "a mayday from Truck 1"."""
        pattern = rf"\bthe ({_UNIT}) mayday|\bmayday (?:from|for|by|on) (?:the )?({_UNIT})"
        return [one or other for one, other in re.findall(pattern, self.plain)]

    @property
    def cleared(self) -> str:
        """The words of an all-clear, without those about what still goes on."""
        going_on = [each for each in self.sentences if not any(map(_CLEARING.search, each))]
        others = [each for each in going_on if any(map(_UNFINISHED.search, each))]
        kept = (clause for each in self.sentences if each not in others for clause in each)
        return " ".join(each for each in kept if not _UNFINISHED.search(each))

    @property
    def ending(self) -> str:
        """Of those, the sentences that have a word of ending."""
        kept = [[each for each in said if not _UNFINISHED.search(each)] for said in self.sentences]
        return " ".join(" ".join(each) for each in kept if any(map(_CLEARING.search, each)))

    @property
    def unfinished(self) -> str:
        return " ".join(each for each in self.clauses if _UNFINISHED.search(each))

    @property
    def may_clear(self) -> bool:
        """False if every word of ending is asked, denied or put off."""
        return not self.is_question and bool(self.ending or not _CLEARING.search(self.plain))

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

    @property
    def pressure(self) -> Field | None:
        """A number with no unit. From somebody in trouble, "down to nine hundred" is air."""
        numbers = [found[1] for each in self.clauses if (found := _LONE_NUMBER.search(each))]
        if len(set(numbers)) != 1 or int(numbers[0]) not in CYLINDER_PSI:
            return None
        return Field(f"{numbers[0]} psi", numbers[0], LIKELY)

    def tells_of(self, surname: str | None) -> bool:
        """Whether it plainly says how things are with this person, or with "the downed member"."""
        patterns = _telling(surname) + [_THIRD_PERSON] * bool(surname and self.has(surname))
        return any(_tells(clause, patterns) for clause in self.clauses)

    def introduces(self, surname: str) -> bool:
        return bool(re.search(rf"\bthis is (?:\w+ )?{re.escape(surname)}\b", self.plain))

    def is_about(self, surnames: Iterable[str], heard: str) -> bool:
        """Whether these words of a report are the person's floor or air, and not another's."""
        patterns = [_THIRD_PERSON, *(e for name in (None, *surnames) for e in _telling(name))]
        words, is_told = plainly(heard.partition("...")[0]), False
        for sentence in self.sentences:
            follows = is_told and re.match(rf"(?:(?:in|on|at) the )?{words}", sentence[0])
            is_told = any(_tells(clause, patterns) for clause in sentence)
            holding = [each for each in sentence if set(words.split()[-1:]) & set(each.split())]
            if holding and (is_told or follows):
                return _tells(holding[0], patterns) or not _FIRST_PERSON.search(holding[0])
        return False


@lru_cache(maxsize=4096)
def cues_of(text: str) -> Cues:
    sentences = _sentences(_repairer().repair(text).words)
    clauses = [clause for sentence in sentences for clause in sentence]
    plain = " ".join(clauses)
    mentions = [
        _mention(" ".join([*clauses[:place], clause[: found.start()]]), found.start(), plain)
        for place, clause in enumerate(clauses)
        for found in re.finditer(r"\bmayday\b", clause)
    ]
    is_question = text.rstrip().endswith("?") or any(map(_QUESTION.match, clauses))
    return Cues(sentences, plain, max(mentions, default=Mention.NONE), is_question)


def plainly(text: str) -> str:
    return cues_of(text).plain


@cache
def _repairer() -> Repairer:
    lexicon = Lexicon()
    return Repairer(lexicon, Roster(None, lexicon))


def _sentences(words: Sequence[Word]) -> tuple[tuple[str, ...], ...]:
    """Transcripts often lack punctuation, so a new subject starts a clause too."""
    sentences: list[list[str]] = []
    for before, word in zip(("", *(each.text for each in words)), words, strict=False):
        is_subject = word.text in ("i", "we", "he", "she") and before not in _CONDITIONS
        if not sentences or word.pause is Pause.STOP:
            sentences.append([word.text])
        elif word.pause or is_subject or word.text == "but":
            sentences[-1].append(word.text)
        else:
            sentences[-1][-1] += f" {word.text}"
    return tuple(map(tuple, sentences))


def _mention(before: str, place_in_clause: int, plain: str) -> Mention:
    is_a_name = _AS_A_NAME.match(plain, len(before) + len("mayday"))
    if is_a_name and before.endswith("the "):
        return Mention.KNOWN
    for mention, pattern in _MENTIONS:
        if place_in_clause and pattern.search(before[-60:]):
            return mention
    return Mention.KNOWN if is_a_name else Mention.PASSING if place_in_clause else Mention.BARE


def _telling(surname: str | None) -> list[re.Pattern[str]]:
    if surname is None:
        return [_WITH_THEM, _OF_THEM]
    name = re.escape(surname)
    says = "is|has|was|at|down to|reports|says"
    return [re.compile(rf"\b{name} (?:{says})\b|\b{_FOUND} (?:\w+ )?{name}\b")]


def _tells(clause: str, patterns: Iterable[re.Pattern[str]]) -> bool:
    return any(
        (found := pattern.search(clause)) and not _STILL_LOOKING.search(clause[: found.start()])
        for pattern in patterns
    )
