"""How a written transmission is said aloud: "Engine 147" may be "engine one forty seven"."""

from __future__ import annotations

import re

from num2words import num2words
from numpy.random import Generator

_SAID = {
    "psi": "pee ess eye", "rit": "rit", "ric": "rick", "par": "par", "pass": "pass", "fast": "fast",
    "lunar": "lunar", "can": "can", "ok": "okay", "lt": "lieutenant", "capt": "captain",
    "hazmat": "haz mat", "tic": "tick", "%": "percent", "&": "and", "1/2": "half", "1/4": "quarter",
    "3/4": "three quarter",
}  # fmt: skip
_LETTERS = {"A": "eigh", "I": "eye"}
_PIECE = re.compile(r"\d/\d\b|\d+(?:st|nd|rd|th)\b|\d+(?:,\d{3})*(?:\.\d+)?|[A-Za-z']+|[%&]")
_MEASURES = ("psi", "pounds", "feet", "gallons", "gpm", "percent", "bar", "acres", "degrees")


def said(text: str, rng: Generator) -> list[str]:
    """For each word of ``text``, what is said, with its closing punctuation."""
    words, numbers = text.split(), dict[str, str]()
    result = []
    for at, word in enumerate(words):
        before, after = words[at - 1].lower(), "".join(words[at + 1 : at + 2]).lower()
        parts = []
        for piece in _PIECE.findall(word):
            if piece.lower() in _SAID:
                parts.append(_SAID[piece.lower()])
            elif piece[0].isdigit():
                reading = _number(piece, after.startswith(_MEASURES), rng)
                parts.append(numbers.setdefault(piece, reading))
            elif piece == "A" and not (before == "side" or after.startswith("side")):
                parts.append("eigh" if word != "A" else "a")
            elif piece.isupper() and piece.isalpha() and piece != "I":
                parts += [_LETTERS.get(letter, letter) for letter in piece]
            else:
                parts.append(piece)
        result.append(" ".join(parts) + (word[-1] if word[-1] in ",.!?" else ""))
    return result


def _number(digits: str, is_measure: bool, rng: Generator) -> str:
    digits = digits.replace(",", "")
    if digits[-1].isalpha():
        return _whole(digits[:-2], "ordinal")
    if "." in digits or (len(digits) == 1):
        return _whole(digits)
    if len(digits) == 4 and digits.endswith("00") and digits[1] != "0" and digits[0] != "0":
        return f"{_whole(digits[:2])} hundred" if rng.random() < 0.85 else _whole(digits)
    if is_measure or (digits.endswith("00") and digits[0] != "0"):
        return _whole(digits)
    one_by_one = (0.06, 0.3, 0.2)[len(digits) - 2] if len(digits) < 5 else 1
    if digits[0] == "0" or rng.random() < one_by_one:
        zero = str(rng.choice(["oh", "zero"]))
        return " ".join(zero if digit == "0" else _whole(digit) for digit in digits)
    if len(digits) == 2 or (len(digits) == 3 and rng.random() < 0.2):
        return _whole(digits)
    last = f"oh {_whole(digits[-1])}" if digits[-2] == "0" else _whole(digits[-2:])
    return f"{_whole(digits[:-2])} {last}"


def _whole(digits: str, kind: str = "cardinal") -> str:
    words: str = num2words(digits, to=kind)
    return words.replace("-", " ").replace(",", "").replace(" and ", " ")
