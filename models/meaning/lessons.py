"""Which lines the network sees next."""

import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

from models.meaning.lines import Line

BATCH = 64
LEAST_NEED, UNSEEN_NEED = 0.15, 1.0
"""A line's weight in the draw is the first, plus how wrong the network last was about it."""
MOST_REPEATS = 8
"""Of one line in a round, so that a handful of verdicts is not learned by heart."""


class Example(NamedTuple):
    line: Line
    ids: list[int]


class Source(NamedTuple):
    share: float
    lines: Sequence[Line] | Callable[[random.Random], Line]
    """A stock of lines, or what makes a new one."""


class Lessons:
    """Lines that the network has mastered come back less often."""

    def __init__(
        self, sources: Sequence[Source], spell: Callable[[Line], list[int]], rng: random.Random
    ) -> None:
        """The first source makes up for any that has too few lines."""
        self._sources = [source for source in sources if source.lines]
        self._spell, self._rng = spell, rng
        self._need: dict[Line, float] = {}

    def batches(self, count: int) -> list[list[Example]]:
        rng, size = self._rng, count * BATCH
        total = sum(source.share for source in self._sources)
        chosen: list[Line] = []
        for share, lines in self._sources:
            chosen += self._draw(lines, int(size * share / total))
        while len(chosen) < size:
            chosen += self._draw(self._sources[0].lines, size - len(chosen))
        examples = [Example(line, self._spell(line)) for line in chosen]
        # Lines of like length go together, since padding costs as much as words do.
        examples.sort(key=lambda each: len(each.ids) + 2 * rng.random())
        return rng.sample([examples[at : at + BATCH] for at in range(0, size, BATCH)], count)

    def note(self, batch: Sequence[Example], rightness: Sequence[float]) -> None:
        for example, right in zip(batch, rightness, strict=True):
            self._need[example.line] = LEAST_NEED + 1 - right

    def _draw(
        self, lines: Sequence[Line] | Callable[[random.Random], Line], count: int
    ) -> list[Line]:
        if callable(lines):
            return [lines(self._rng) for _ in range(count)]
        stock = list(lines) * min(MOST_REPEATS, 1 + count // len(lines))
        stock.sort(key=lambda line: self._rng.expovariate(self._need.get(line, UNSEEN_NEED)))
        return stock[:count]
