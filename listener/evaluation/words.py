"""Comparing what was heard with what was said.

This shares nothing with ``listener.language``, so that a fault there cannot hide itself here.
"""

import re
import unicodedata
from collections.abc import Iterable

from rapidfuzz.distance import Levenshtein
from text_to_num import alpha2digit

MIN_PREFIX_LETTERS = 4
_FIRE_WORD = re.compile(
    r"\b(mayday|emergenc|urgent|evacuat|abandon|firefighter|engine|ladder|truck|rescue|squad|"
    r"battalion|medic|tanker|command|basement|cellar|attic|roof|floor|stair|bedroom|kitchen|"
    r"hallway|division|trapped|pinned|collaps|entangled|disoriented|injured|unconscious|help)"
)


def holds_answer(value: str, answers: Iterable[str]) -> bool:
    """Whether ``value`` has an answer as a word, or as a word's start if that is long enough."""
    words = f" {' '.join(_tokens(value))} "
    for answer in answers:
        wanted = " ".join(_tokens(answer))
        may_be_prefix = sum(map(str.isalpha, wanted)) >= MIN_PREFIX_LETTERS and wanted[-1].isalpha()
        if wanted and (f" {wanted}" if may_be_prefix else f" {wanted} ") in words:
            return True
    return False


def word_errors(said: str, heard: str) -> tuple[int, int]:
    """The words substituted, dropped or added, and the number of words said."""
    reference = spoken_words(said)
    return Levenshtein.distance(reference, spoken_words(heard)), len(reference)


def is_invented(said: str, heard: str) -> bool:
    """Whether it gained a call word, unit type, part of a building or word of distress."""
    return not set(_FIRE_WORD.findall(heard.lower())) <= set(_FIRE_WORD.findall(said.lower()))


def spoken_words(text: str) -> list[str]:
    """Words without case or punctuation, and with "two oh one", "2-0-1" and "201" alike."""
    text = re.sub("['\u2019]", "", text).replace("%", " percent ")
    text = alpha2digit(" ".join(_tokens(text)), "en", 0)
    text = re.sub(r"(?<=\d )oh?(?= \d)", "0", text)
    return re.sub(r"(?<=\d) (?=\d+\b)", "", text).split()


def _tokens(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    text = "".join(char for char in letters if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=\d),(?=\d{3}\b)", "", text))
