"""How alike words sound, by rule. There is no list of mishearings."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

from jellyfish import metaphone
from rapidfuzz.distance import Indel, Levenshtein

MAX_LETTERS = 30
LEAST_LIKENESS = 0.7
"""For what was heard to be taken for a name or a street that is known."""
LEAST_LEAD = 0.05
"""It must also fit this much better than the next best, or it would be a guess."""

Known = TypeVar("Known")

_VOICELESS = str.maketrans("BJ0EIOU", "PXTAAAA")


@lru_cache(maxsize=8192)
def consonants(word: str) -> str:
    """Metaphone, less the contrasts that a radio loses: voicing, and which vowel starts a word."""
    key = metaphone(re.sub("ing$", "in", word[:MAX_LETTERS])).translate(_VOICELESS)
    key = key.replace("TR", "X")  # "truck" starts much as "chuck" does
    return re.sub(r"(.)\1+", r"\1", key)


@lru_cache(maxsize=65536)
def likeness(heard: str, meant: str) -> float:
    """From 0 to 1: the mean of how alike the two sound and how alike they are spelt."""
    sound = Levenshtein.normalized_similarity(consonants(heard), consonants(meant))
    return (sound + Indel.normalized_similarity(heard[:MAX_LETTERS], meant)) / 2


def closest(heard: str, known: Mapping[str, Known]) -> Known | None:
    """The entry whose key sounds like what was heard, if only one does."""
    scores = sorted(((likeness(heard, key), key) for key in known), reverse=True)
    if not scores or scores[0][0] < LEAST_LIKENESS:
        return None
    best, key = scores[0]
    rivals = [other for score, other in scores[1:] if best - score < LEAST_LEAD]
    return known[key] if all(known[other] == known[key] for other in rivals) else None


def syllables(word: str) -> int:
    return len(re.findall("[aeiouy]+", re.sub("(?<=[aeiou][^aeiouy])e$", "", word)))


@lru_cache(maxsize=8192)
def mayday_distance(words: tuple[str, ...]) -> int | None:
    """0 if the words have the beat and consonants of "mayday", 1 if nearly, otherwise None."""
    joined = "".join(words)
    beats = sum(syllables(word) for word in words)
    opens_alike = re.match("m[aeiy]|n[ae][iy]|na.[eiy]", joined)
    rhymes = re.search("[aeiouyn]d[ae]y$", joined)
    if beats == 1 and len(words) == 1:
        return 1 if re.fullmatch("ma(y|i[dt]e?|[dt]e)", joined) else None
    is_plea = re.fullmatch("m[ey][aeiou]+t", joined)  # "get me out" has no stop in the middle
    if beats != 2 or not (opens_alike or rhymes) or is_plea:
        return None
    distance = Levenshtein.distance(consonants(joined), consonants("mayday"))
    return distance if distance <= 1 else None


def has_mayday_beat(word: str) -> bool:
    """Two syllables with the vowels of "mayday", whatever the consonants: "lady", "hey-day"."""
    return word != "mayday" and bool(
        re.fullmatch("[^aeiouy]{1,2}(a[iy]?|ey)[^aeiouy]([ae]?y|ie)", word)
    )
