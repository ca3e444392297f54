"""Lines as people say them and as the transcriber spoils them, with their tags kept.

Every class gets the same treatment, so that neither swearing nor garble gives the answer away.
"""

import random
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from listener.events import Fact, Meaning
from listener.language.sounds import consonants, likeness
from models.meaning.conversations import SPAN, TAGS, Tag, parts
from models.meaning.lines import Line
from models.meaning.swapping import UNITS, unit_number

MOST_ERRORS = 0.5
"""With a larger share of its words wrong, a transcript no longer means what was said."""
_COMMON_WORDS = 9000
_SHORT_WORDS = 40

_OPENERS = (
    *("{unit} to command,", "Command, {unit},", "Command from {unit},", "{unit},", "Chief,"),
    *("{number} to command,", "Interior to command,", "{unit} to {number},", "Dispatch, {unit},"),
    *("Battalion {number},", "Hey chief,", "Cap,", "Be advised,", "Yeah,", "Uh,", "Okay,", "Hey,"),
    *("Alright,", "Oh shit,", "Damn it,", "Listen,"),
)
_CLOSERS = ("over", "do you copy", "okay", "man", "chief", "guys", "please", "thank you")
_FILLERS = ("uh", "um", "uh", "like", "fucking", "damn", "the", "and")
_UNCLEAR = "..."
"""What the transcriber shows for a run of words that the sound does not support."""
_LONGEST_GAP = 4
_CALL_WORDS = re.compile(r"(?i)(^|(?<=[,.!] ))((mayday|urgent|emergency traffic)\b[,.! ]*)+")
_TAGGED_CALL = re.compile(r"(?i)^\[(mayday\W*)+\|call\][,.!] ")
_WORD = re.compile(r"[\w']+|[^\w']+")
_ABOUT_A_CALL = frozenset([Meaning.ANSWER, Meaning.RESCUE_TALK, Meaning.ALL_CLEAR])
"""Who speaks, and the call word, are part of what these mean."""


class Heard(NamedTuple):
    text: str
    tags: list[Tag]
    """One for each character."""


class Damage:
    def __init__(self, pieces: Sequence[str], pairs: Iterable[tuple[str, str]] = ()) -> None:
        """``pairs`` are what was said and what the transcriber wrote."""
        self.common = [piece for piece in pieces if piece.isalpha()][26:_COMMON_WORDS]
        self._sounds = [consonants(word) for word in self.common]
        self._alike = cache(self._sounding_like)
        self._transcripts: dict[str, list[str]] = defaultdict(list)
        self._mistakes: dict[str, list[str]] = defaultdict(list)
        for said, heard in pairs:
            self._learn(said, heard)

    def __call__(self, line: Line, chatter: Sequence[Line], rng: random.Random) -> Heard:
        """``chatter`` is routine talk, which may share a transmission with an untagged line."""
        text, errors = line.text, rng.choice([0, 0, 0, 0.05, 0.1, 0.18])
        if line.speaker:
            return self.misheard(_without_call(text) if rng.random() < 0.15 else text, errors, rng)
        if self._transcripts.get(text) and rng.random() < 0.4:
            text, errors = rng.choice(self._transcripts[text]), 0
        if line.allowed.isdisjoint(_ABOUT_A_CALL):
            text = _retold(text, rng)
        if chatter and rng.random() < 0.06:
            both = [text, rng.choice(chatter).text]
            if len(" ".join(both).split()) <= _SHORT_WORDS:
                text = ". ".join(rng.sample(both, 2))
        return self.misheard(SPAN.sub(" ", text), errors, rng)

    def misheard(self, marked: str, errors: float, rng: random.Random) -> Heard:
        """A short line loses at most one word, or too little of it would be left."""
        tokens = [
            (each, TAGS[tag]) for words, tag in parts(marked) for each in _WORD.findall(words)
        ]
        left, style = len(tokens) // 8, rng.random()
        text, tags, unclear = "", list[Tag](), 0
        for token, tag in tokens:
            chance = errors * (3 if tag.fact is Fact.NAME else 1)
            # Sound-alikes of a call are for the rules to weigh, or "made it" would mean trouble.
            is_kept = token.lower() == "mayday" and tag.use in (None, TAGS["call"].use)
            if not token[0].isalnum():
                token = " " if unclear else _repunctuated(token, style, rng)
            elif is_kept or not left:
                unclear = 0
            elif unclear:
                token, left, unclear = "", left - 1, unclear - 1
            elif rng.random() < chance:
                token, left = self._mistake(token, rng), left - 1
                unclear = rng.randrange(_LONGEST_GAP) * (token == _UNCLEAR)
            text += token.lower() if style < 0.12 or style > 0.97 else token
            tags += [tag] * (len(text) - len(tags))
        return Heard(text, tags)

    def _learn(self, said: str, heard: str) -> None:
        meant, written = (re.findall(r"[\w']+", text.lower()) for text in (said, heard))
        if Levenshtein.distance(meant, written) <= MOST_ERRORS * len(meant):
            self._transcripts[said].append(heard)
        for change in Levenshtein.opcodes(meant, written):
            if change.tag == "replace":
                olds = meant[change.src_start : change.src_end]
                for old, new in zip(olds, written[change.dest_start :], strict=False):
                    if likeness(new, old) >= 0.4:
                        self._mistakes[old].append(new)

    def _sounding_like(self, word: str) -> list[str]:
        near = process.extract(
            consonants(word), self._sounds, scorer=Levenshtein.distance, score_cutoff=1, limit=60
        )
        scored = [(likeness(self.common[at], word), self.common[at]) for _, _, at in near]
        return [other for score, other in sorted(scored)[-7:] if 0.55 <= score < 1]

    def _mistake(self, written: str, rng: random.Random) -> str:
        word, draw = written.lower(), rng.random()
        if draw < 0.27:
            return rng.choice(["", _UNCLEAR, _UNCLEAR])
        if draw < 0.35:
            return f"{rng.choice([written, *_FILLERS])} {written}"
        if draw < 0.47 and len(word) > 4 and word.isalpha():
            cut = rng.randint(2, len(word) - 2)
            return f"{word[:cut]} {word[cut:]}"
        if draw < 0.75 and word in self._mistakes:
            return rng.choice(self._mistakes[word])
        other = rng.choice(self._alike(word) or [word])
        return other.title() if written.istitle() and rng.random() < 0.6 else other


def _without_call(marked: str) -> str:
    """Only where the rest tells what is wrong."""
    return _TAGGED_CALL.sub("", marked) if " wrong]" in marked else marked


def _retold(text: str, rng: random.Random) -> str:
    """Without its call word, which the rules find, or with other words around it."""
    if rng.random() < 0.5 and len((rest := _CALL_WORDS.sub("", text)).split()) >= 5:
        text = rest
    if rng.random() < 0.06 and len(text) < 50:
        text = f"{text} {rng.choice(['', 'I repeat,'])} {text}"
    if rng.random() < 0.15 and not re.search(r"(?i)command|\d", text[:25]):
        unit = f"{rng.choice(UNITS)} {unit_number(rng)}"
        text = f"{rng.choice(_OPENERS).format(unit=unit, number=unit_number(rng))} {text}"
    if rng.random() < 0.08:
        text = f"{text.rstrip('.!')}, {rng.choice(_CLOSERS)}"
    return text


def _repunctuated(between: str, style: float, rng: random.Random) -> str:
    if " " not in between and between not in ".?!":
        return between
    if style < 0.2:
        return " "
    return rng.choice([" ", ", ", ". "]) if style < 0.4 and between.strip() else between
