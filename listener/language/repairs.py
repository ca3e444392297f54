"""Put back a word that was written as a sound-alike, where its neighbours show what was meant."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from listener.language.lexicon import Lexicon
from listener.language.patterns import Pattern
from listener.language.roster import Roster
from listener.language.sounds import likeness
from listener.language.words import Span, Text

_JOINED_MARGIN = 0.04
"""Several words give more chances of a false likeness than one."""


@dataclass(frozen=True)
class _Slot:
    words: tuple[str, ...]
    where: Pattern
    least_likeness: float
    least_if_known: float | None


class Repairer:
    def __init__(self, lexicon: Lexicon, roster: Roster) -> None:
        self._roster = roster
        self._lexicon = lexicon
        self._slots = [self._slot(table) for table in lexicon.tables["slots"].values()]
        self._digits: dict[str, str] = {
            word: digit for digit, word in lexicon.tables["spoken"].items()
        }

    def _slot(self, table: Mapping[str, Any]) -> _Slot:
        words = table["words"]
        choices = self._lexicon.words(words) if isinstance(words, str) else words
        where = self._lexicon.compile(table["where"])
        return _Slot(
            tuple(sorted(choices)), where, table["likeness"], table.get("likeness_if_known")
        )

    def repair(self, original: str) -> Text:
        """The words of a transmission, with sound-alikes put right and marked."""
        text = Text(original, self._lexicon.normalise(original))
        slots = [slot for slot in self._slots if slot.where.may_match(text)]
        options = [option for slot in slots for option in self._options(slot, text)]
        changes: dict[Span, str] = {}
        taken: set[int] = set()
        for _, span, word in sorted(options, reverse=True):
            if taken.isdisjoint(span.places):
                changes[span] = self._digits.get(word, word)
                taken.update(span.places)
        text = changed(text, changes)
        return changed(text, dict(self._lexicon.values("homophones", text)))

    def _options(self, slot: _Slot, text: Text) -> Iterator[tuple[float, Span, str]]:
        """One word may have been written as several: "base mint", "fire fight or"."""
        lexicon = self._lexicon
        for start, first in enumerate(text.keys):
            for end in slot.where.ends(text, start) if first.isalpha() else ():
                words = text.keys[start:end]
                heard, is_known = "".join(words), lexicon.known_words.issuperset(words)
                least = slot.least_if_known if is_known else slot.least_likeness
                if least is None or not heard.isalpha() or any(map(self._roster.named, words)):
                    continue
                if is_known and any(word.startswith(slot.words) for word in words):
                    continue
                for word in slot.words:
                    score = likeness(heard, word)
                    is_whole = len(words) == 1 or all(likeness(w, word) < score for w in words)
                    if score >= least + _JOINED_MARGIN * (len(words) > 1) and is_whole:
                        yield score, Span(start, end), word


def changed(text: Text, changes: Mapping[Span, str]) -> Text:
    """With one word, marked as repaired, in place of each span."""
    if not changes:
        return text
    words = list(text.words)
    for (start, end), meant in sorted(changes.items(), reverse=True):
        word = words[start]._replace(end=words[end - 1].end, repaired=True)
        words[start:end] = [word._replace(text=meant)]
    return Text(text.original, words)
