"""Finds the code page of text that is not Unicode, or says that it can't be told.

Lists and rosters hold a few accented names among ASCII, which is too little for the statistics of
general detectors. So each reading is scored by how surprising its words are, in nats, and one must
win clearly.
"""

from __future__ import annotations

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial

_MAX_WORDS = 300
_CLEAR_LEAD = 2.0
_NOT_THE_USUAL = 3.0
_PAGE_RARITY = {"cp1252": 0.0, "mac_cyrillic": 5.5, "euc_jp": 5.5, "cp874": 5.0, "cp1255": 5.0}
_OTHER_LANGUAGE = 2.5
_ODD = 7.0
_WRONG = 14.0
_ASCII_LETTER = 3.0
"""A one-byte reading gets such a letter free, so a two-byte code that ends in one does too."""
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_OPENING = "\u2018\u201c\u201e\u2022\xab\xbf\xa1\u20ac\u2116\xa3\xa7"
_MARKS = _OPENING + "\u2019\u201d\u2013\u2014\u2026\xa0\xb0\xbb\xb7\xba\xaa\xae\u2122"
_SIGNS = "\xa9\xbd\xbc\xbe\xd7\xb1\xb2\xb3\xb5\xb4"
# An accented vowel between two others, a cedilla before a consonant, and "ao" outside Portuguese.
_UNSPEAKABLE = re.compile(r"[aeiou][àáâäèêìíîòóôùúû][aeiou]|ç[b-df-hj-np-tv-z]|áo", re.IGNORECASE)
_INSIDE_WORDS = re.compile(
    r"[A-Z].?\u2019.|\u2019(?:s|t|d|m|ll|re|ve)$|^[dl]\u2019|[\xa0\u2013\u2014][A-Z]"
)


@dataclass(frozen=True)
class _Language:
    letters: str
    """Those beyond ASCII, commonest first. For Chinese, Japanese and Korean, a codec's name."""
    rarity: float = 0.0
    is_latin: bool = True


_WESTERN = (
    _Language("éáñíóúü"),
    _Language("éèçàêôëîâïùûœ"),
    _Language("üöäßé"),
    _Language("ãçéáíóêõôâúà", 0.5),
    _Language("øåöäæé", 0.5),
    _Language("àòèéùì", 1.5),
    _Language("áðíóþéúöæý", 7.0),
)
_CENTRAL = (
    _Language("łśężąóńćź"),
    _Language("áířěčžšýéůúňťď"),
    _Language("áéőöóüíúű"),
    _Language("ćščžđ"),
    _Language("ăşţîâ"),
)
_CYRILLIC = (_Language("оаеинртслвкпмдуяыгзбьчйжхшіюцщэфїєёъґјљњћђџў", is_latin=False),)
# The two-byte codes of each page's everyday characters, and the share of text that they make up.
_EVERYDAY = {
    "cp932": ((0x829F, 0x8396, 0.4), (0x889F, 0x9872, 0.5), (0x8140, 0x829A, 0.05)),
    "euc_jp": ((0xA4A1, 0xA5F6, 0.4), (0xB0A1, 0xCFD3, 0.3), (0xA1A1, 0xA3FE, 0.05)),
    "gbk": ((0xB0A1, 0xD7F9, 0.9), (0xA1A1, 0xA3FE, 0.05)),
    "cp950": ((0xA440, 0xC67E, 0.9), (0xA140, 0xA2FE, 0.05)),
    "cp949": ((0xB0A1, 0xC8FE, 0.9), (0xA1A1, 0xA3FE, 0.05)),
}
# Consonants, vowels and endings, commonest first. Each is written in a syllable, to be legible.
_SYLLABLE_PARTS = [
    ("".join(unicodedata.normalize("NFD", each).ljust(3)[place] for each in syllables), factor)
    for place, syllables, factor in (
        (0, "아가사자다하라나마바차타파카", 0.82),
        (1, "아이어오우으여애에와의외요유워야예위", 0.76),
        (2, "아안앙알악암압았앗", 0.55),
    )
]
_PAGES = {
    "cp1252": (*_WESTERN, _Language("šžáíéý", 4.0)),
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": (_Language("ıüşçğİöâ"),),
    "cp1257": (_Language("āēīšņļūžčķģ", 2.0), _Language("ėšųįžąūčę", 2.0)),
    "cp1251": _CYRILLIC,
    "koi8_r": _CYRILLIC,
    "mac_cyrillic": _CYRILLIC,
    "cp866": _CYRILLIC,
    "cp1253": (_Language("αοτιενρσπκςμυληάίόέήγδωύχθφώβξζψϊ", is_latin=False),),
    "cp1255": (_Language("יוהלמארתבשנעםדקחפכסגןטצזךףץ", is_latin=False),),
    "cp1256": (_Language("اليمونرتبةدعسفهقكحأجشصطىخإزضذثئغءظآؤ", is_latin=False),),
    "cp874": (_Language("านรอกเง่มยลวั้ดทีสติบะคปหแพจขชใุืไ็ูโ์ำศถึซผธณญษภฉฝฟฐฮ", is_latin=False),),
    **{page: (_Language(page, is_latin=False),) for page in _EVERYDAY},
}


def readings(data: bytes) -> list[str]:
    """The text, or the several texts that it might equally be, or none that makes sense."""
    scores: dict[str, float] = {}
    for page, languages in _PAGES.items():
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        found = dict.fromkeys(word for word in _WORD.findall(text) if not word.isascii())
        words = list(found)[:_MAX_WORDS]
        score = _surprise(words, languages) + _PAGE_RARITY.get(page, _NOT_THE_USUAL)
        beyond_ascii = sum(byte > 0x7F for word in words for byte in word.encode(page, "replace"))
        if score < _NOT_THE_USUAL + (_ODD + 1.5) * beyond_ascii + _OTHER_LANGUAGE:
            # A long file's readings differ in where their first words end.
            score *= len(found) / len(words) if words else 1
            scores[text] = min(score, scores.get(text, math.inf))
    best = min(scores.values(), default=0.0)
    return sorted(
        (text for text in scores if scores[text] < best + _CLEAR_LEAD), key=scores.__getitem__
    )


def _surprise(words: list[str], languages: tuple[_Language, ...]) -> float:
    """A file has a main language, and some names from others."""
    table = [list(map(partial(_word_surprise, word), languages)) for word in words]
    borrowed = [
        _OTHER_LANGUAGE + min(cost + each.rarity for cost, each in zip(row, languages, strict=True))
        for row in table
    ]
    return min(
        main.rarity
        + sum(min(row[index], other) for row, other in zip(table, borrowed, strict=True))
        for index, main in enumerate(languages)
    )


def _word_surprise(word: str, language: _Language) -> float:
    letters, total = _letter_surprises(language), _ODD / 2 * bool(_UNSPEAKABLE.search(word))
    for at, char in enumerate(word):
        if char.isascii():
            continue
        before, after = word[max(at - 1, 0) : at], word[at + 1 : at + 2]
        if (cost := letters.get(char.lower(), letters.get(char))) is not None:
            total += cost + _misfit(before, char, after, language)
        elif char in _MARKS + _SIGNS:
            is_inside = after.isalpha() and (before.isalpha() or char in _SIGNS)
            total += (3.0 if char in _MARKS else 5.0) + 2.0 * (not before.isascii())
            total += _ODD * bool(is_inside and not _INSIDE_WORDS.search(word))
            total += _ODD / 2 * (char in _SIGNS + _OPENING and before.isalpha())
        else:
            total += _WRONG
    return total


def _misfit(before: str, char: str, after: str, language: _Language) -> float:
    """How badly a letter sits between its neighbours."""
    touches_ascii = any(each.isascii() and each.isalpha() for each in (before, after))
    has_wrong_case = (
        char.isupper() and (before.islower() or (before.isupper() and after.islower()))
    ) or (char.islower() and after.isupper() and after.isascii())
    if language.is_latin:
        is_crowded = before.isalpha() and not before.isascii()
        return _ODD * has_wrong_case + 2.0 * is_crowded + 2.0 * (not before and not after)
    is_capitalised = char.isupper() and not after.isupper()
    starts_oddly = not before.isalpha() and char.lower() != char.upper() and not is_capitalised
    is_alone = not before and not after
    return _ODD * (has_wrong_case + touches_ascii) + 2.5 * starts_oddly + 2.0 * is_alone


@cache
def _letter_surprises(language: _Language) -> dict[str, float]:
    """Letters follow Zipf's law. Within a range of everyday characters, most count as equal."""
    if language.letters not in _EVERYDAY:
        first = 2.5 if language.is_latin else 1.4
        return {char: first + math.log(rank) for rank, char in enumerate(language.letters, 1)}
    surprises: dict[str, float] = {}
    for low, high, share in _EVERYDAY[language.letters]:
        chars = []
        for code in range(low, high + 1):
            with suppress(UnicodeDecodeError):
                is_extension = language.letters in ("gbk", "cp949") and code & 0xFF < 0xA1
                chars += [] if is_extension else [code.to_bytes(2).decode(language.letters)]
        for char in chars:
            ends_in_ascii = char.encode(language.letters)[-1:].isascii()
            surprises[char] = math.log(len(chars) / share) - _ASCII_LETTER * ends_in_ascii
    if language.letters == "cp949":  # Or Chinese, which has more characters, would pass for it.
        surprises |= {char: _syllable_surprise(char) for char in surprises if "가" <= char <= "힣"}
    return surprises


def _syllable_surprise(syllable: str) -> float:
    """Each of a Korean syllable's parts gets rarer by a steady factor with its rank."""
    parts = unicodedata.normalize("NFD", syllable).ljust(3)
    return sum(
        -math.log((1 - factor) * factor ** (ranked + part).index(part))
        for part, (ranked, factor) in zip(parts, _SYLLABLE_PARTS, strict=True)
    )
