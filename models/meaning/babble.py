"""Text that means nothing, as a transcriber makes of poor audio.

Much of real radio is transcribed so. A model that has only seen sense finds trouble in it.
"""

import random
from collections import defaultdict
from collections.abc import Sequence

from models.meaning.lines import QUIET, Line

_MOST_WORDS = 30
_GAP_SHARE = 0.25
_END = ""


class Babble:
    def __init__(self, idle: Sequence[Line], quiet: Sequence[Line], common: Sequence[str]) -> None:
        """``idle`` lines are far from any fire, so that no chain of their words makes a call.

        ``common`` words are in order of frequency.
        """
        self._quiet, self._common = quiet, common
        self._next: dict[str, list[str]] = defaultdict(list)
        for line in idle:
            words = line.text.split()
            for word, following in zip([_END, *words], [*words, _END], strict=True):
                self._next[word.lower()].append(following)

    def draw(self, rng: random.Random) -> Line:
        words = self._chained(rng) if rng.random() < 0.6 else rng.choice(self._quiet).text.split()
        share = rng.choice([0.1, 0.25, 0.4])
        words = [self._any_word(rng) if rng.random() < share else word for word in words]
        return Line(" ".join(words[:_MOST_WORDS]), QUIET)

    def _chained(self, rng: random.Random) -> list[str]:
        words, word, least = [], _END, rng.choice([1, 1, 6, 12])
        while len(words) < _MOST_WORDS:
            if word := rng.choice(self._next[word.lower()]):
                words.append(word)
            elif len(words) >= least:
                break
        return words

    def _any_word(self, rng: random.Random) -> str:
        word = self._common[int(len(self._common) * rng.random() ** 3)]
        return "..." if rng.random() < _GAP_SHARE else word
