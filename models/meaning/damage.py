"""Lines as people say them and as the transcriber spoils them.

Every class gets the same treatment, so that neither swearing nor garble gives the answer away.
"""

import random
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from listener.events import Meaning
from listener.language.judging import WINDOW_WORDS
from listener.language.lexicon import Lexicon
from listener.language.sounds import consonants, likeness
from listener.language.words import Pause, Word
from models.meaning.lines import Line

MOST_ERRORS = 0.5
"""With a larger share of its words wrong, a transcript no longer means what was said."""
_COMMON_WORDS = 9000

_UNITS = ("engine", "ladder", "truck", "rescue", "squad", "tower", "quint")
_OPENERS = (
    *("{unit} to command,", "Command, {unit},", "Command from {unit},", "{unit},", "Chief,"),
    *("{number} to command,", "Interior to command,", "{unit} to {number},", "Dispatch, {unit},"),
    *("Battalion {number},", "Hey chief,", "Cap,", "Be advised,", "Yeah,", "Uh,", "Okay,", "Hey,"),
    *("Alright,", "Oh shit,", "Damn it,", "Listen,"),
)
_CLOSERS = ("over", "do you copy", "okay", "man", "chief", "guys", "please", "thank you")
_FILLERS = ("uh", "um", "uh", "like", "fucking", "damn", "the", "and")
_CALL_WORDS = re.compile(r"(?i)(^|(?<=[,.!] ))((mayday|urgent|emergency traffic)\b[,.! ]*)+")
_ABOUT_A_CALL = frozenset([Meaning.ANSWER, Meaning.RESCUE_TALK, Meaning.ALL_CLEAR])
"""Who speaks, and the call word, are part of what these mean."""


class Damage:
    def __init__(self, pieces: Sequence[str], pairs: Iterable[tuple[str, str]]) -> None:
        """``pairs`` are what was said and what the transcriber wrote."""
        self.words = Lexicon().normalise
        self.common = [piece for piece in pieces if piece.isalpha()][26:_COMMON_WORDS]
        self._sounds = [consonants(word) for word in self.common]
        self._alike = cache(self._sounding_like)
        self._transcripts: dict[str, list[str]] = defaultdict(list)
        self._mistakes: dict[str, list[list[str]]] = defaultdict(list)
        for said, heard in pairs:
            self._learn(said, heard)

    def __call__(self, line: Line, chatter: Sequence[Line], rng: random.Random) -> list[Word]:
        """``chatter`` is routine talk, which may share a transmission with anything."""
        text, errors = line.text, rng.choice([0, 0, 0.06, 0.12, 0.2])
        if self._transcripts.get(text) and rng.random() < 0.4:
            text, errors = rng.choice(self._transcripts[text]), 0
        is_about_a_call = not line.allowed.isdisjoint(_ABOUT_A_CALL)
        if not is_about_a_call:
            text = _retold(text, rng)
        # Sound-alikes of a call are for the rules to weigh, or "made it" would mean trouble.
        kept = "" if is_about_a_call else "mayday"
        words = self._misheard(self.words(text), errors, kept, rng) or self.words(line.text)
        if Meaning.ROUTINE in line.allowed:
            start = rng.randint(0, max(len(words) - WINDOW_WORDS, 0))
            words = words[start : start + WINDOW_WORDS]
        if rng.random() < 0.1:
            other = self.words(rng.choice(chatter).text)
            if other and words and len(words) + len(other) <= WINDOW_WORDS:
                first, second = rng.sample([words, other], 2)
                words = [*first, second[0]._replace(pause=Pause.STOP), *second[1:]]
        return _repunctuated(words, rng)

    def _learn(self, said: str, heard: str) -> None:
        meant, written = ([word.text for word in self.words(text)] for text in (said, heard))
        if Levenshtein.distance(meant, written) <= MOST_ERRORS * len(meant):
            self._transcripts[said].append(heard)
        for change in Levenshtein.opcodes(meant, written):
            if change.tag == "replace":
                olds = meant[change.src_start : change.src_end]
                for old, new in zip(olds, written[change.dest_start :], strict=False):
                    if likeness(new, old) >= 0.4:
                        self._mistakes[old].append([new])

    def _sounding_like(self, word: str) -> list[str]:
        near = process.extract(
            consonants(word), self._sounds, scorer=Levenshtein.distance, score_cutoff=1, limit=200
        )
        scored = [(likeness(self.common[at], word), self.common[at]) for _, _, at in near]
        return [other for score, other in sorted(scored)[-7:] if 0.55 <= score < 1]

    def _misheard(
        self, words: list[Word], errors: float, kept: str, rng: random.Random
    ) -> list[Word]:
        """A short line loses at most one word, or too little of it would be left."""
        heard: list[Word] = []
        left = len(words) // 4
        for place, word in enumerate(words):
            texts = [word.text]
            if word.text.isdigit() and place and words[place - 1].text in _UNITS:
                texts = [_number(rng)]
            elif word.text in _UNITS and words[place:][1:2] and words[place + 1].text.isdigit():
                texts = [rng.choice([word.text, *_UNITS])]
            if left and word.text != kept and rng.random() < errors:
                texts, left = self._mistake(word.text, rng), left - 1
            heard += [
                word._replace(text=text, pause=Pause.NONE if order else word.pause)
                for order, text in enumerate(texts)
            ]
        return heard

    def _mistake(self, word: str, rng: random.Random) -> list[str]:
        draw = rng.random()
        if draw < 0.15:
            return []
        if draw < 0.3:
            return [rng.choice([word, *_FILLERS]), word]
        if draw < 0.7 and word in self._mistakes:
            return rng.choice(self._mistakes[word])
        return [rng.choice(self._alike(word) or [word])]


def _retold(text: str, rng: random.Random) -> str:
    """Without its call word, which the rules find, or with other words around it."""
    if rng.random() < 0.7 and len((rest := _CALL_WORDS.sub("", text)).split()) >= 5:
        text = rest
    if rng.random() < 0.06 and len(text) < 50:
        text = f"{text} {rng.choice(['', 'I repeat,'])} {text}"
    if rng.random() < 0.2 and not re.search(r"(?i)command|\d", text[:25]):
        unit = f"{rng.choice(_UNITS)} {_number(rng)}"
        text = f"{rng.choice(_OPENERS).format(unit=unit, number=_number(rng))} {text}"
    if rng.random() < 0.08:
        text = f"{text.rstrip('.!')}, {rng.choice(_CLOSERS)}"
    return text


def _number(rng: random.Random) -> str:
    return str(rng.randint(1, rng.choice([9, 30, 99, 350])))


def _repunctuated(words: list[Word], rng: random.Random) -> list[Word]:
    draw = rng.random()
    if draw < 0.2:
        return [word._replace(pause=Pause.NONE) for word in words]
    if draw < 0.45:
        return [
            word._replace(pause=Pause(rng.randrange(3))) if word.pause else word for word in words
        ]
    return words
