"""Which transmissions the network sees next, with what it should say of each."""

import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

from listener.events import Fact, Meaning
from listener.language.lexicon import Lexicon
from listener.language.marks import Mark, Marks, marks_of, with_earlier
from listener.language.model import MAX_EARLIER, MAX_WORDS, Owner, Radio, Spelled, Speller
from listener.language.repairs import Repairer
from listener.language.roster import Roster
from listener.language.words import Span, Text
from models.meaning.conversations import Conversation, Tag
from models.meaning.damage import Damage
from models.meaning.lines import QUIET, Line

BATCH_WORDS = 320
LEAST_NEED, UNSEEN_NEED = 0.15, 0.5
"""A conversation's weight in the draw is the first, plus how wrong the network last was on it."""
MOST_REPEATS = 8
"""Of one conversation in a round, so that a handful of verdicts is not learned by heart."""
_FOUND_NAME, _FALSE_NAME, _LISTED_UNIT = 0.85, 0.004, 0.5
_IN_TROUBLE = {Meaning.OWN_TROUBLE, Meaning.OTHER_TROUBLE}


class Example(NamedTuple):
    source: Conversation
    line: Line
    spelled: Spelled
    tags: list[Tag]
    """One for each word."""
    marks: Marks
    marks_in_context: Marks
    earlier: list[tuple[int, Radio]]
    """How many examples back each earlier transmission is, the latest first."""
    in_rescue: bool


class Source(NamedTuple):
    share: float
    """Of the words."""
    stock: Sequence[Conversation] | Callable[[random.Random], Conversation]
    """Conversations, which may be single lines, or what makes a new one."""


class Examples:
    """What the network has mastered comes back less often."""

    def __init__(
        self,
        sources: Sequence[Source],
        swap: Callable[[Conversation, random.Random], Conversation],
        damage: Damage,
        chatter: Sequence[Line],
        spell: Speller,
    ) -> None:
        self._sources = [source for source in sources if source.stock]
        self._swap, self._damage, self._chatter, self._spell = swap, damage, chatter, spell
        self._lexicon = Lexicon()
        self._roster = Roster(None, self._lexicon)
        self._repair = Repairer(self._lexicon, self._roster).repair
        self.need: dict[str, float] = {}
        """By the text of a conversation's first line."""

    def batches(self, count: int, rng: random.Random) -> list[list[Example]]:
        total = sum(source.share for source in self._sources)
        drawn = [
            self._heard(each, rng)
            for share, stock in self._sources
            for each in self._draw(stock, count * BATCH_WORDS * share / total, rng)
        ]
        batches: list[list[Example]] = [[] for _ in range(count)]
        # The longest go first, each to the emptiest batch, so that every batch has some of all.
        for examples in sorted(drawn, key=lambda each: -len(each) - rng.random()):
            min(batches, key=lambda batch: sum(len(e.tags) for e in batch)).extend(examples)
        return [batch for batch in batches if batch]

    def note(self, batch: Sequence[Example], rightness: Sequence[float]) -> None:
        for example, right in zip(batch, rightness, strict=True):
            if len(example.source) == 1:
                self.need[example.source[0].text] = LEAST_NEED + 1 - right

    def _draw(
        self,
        stock: Sequence[Conversation] | Callable[[random.Random], Conversation],
        words: float,
        rng: random.Random,
    ) -> list[Conversation]:
        drawn: list[Conversation] = []
        queue: list[Conversation] = []
        rounds = 0
        while words > 0 and (queue or rounds < MOST_REPEATS):
            if not callable(stock) and not queue:
                need, rounds = self.need, rounds + 1
                queue = sorted(
                    stock, key=lambda each: -rng.expovariate(need.get(each[0].text, UNSEEN_NEED))
                )
            drawn.append(stock(rng) if callable(stock) else queue.pop())
            words -= sum(line.text.count(" ") + 1 - line.text.count("|") for line in drawn[-1])
        return drawn

    def _heard(self, source: Conversation, rng: random.Random) -> list[Example]:
        """With or without radio IDs and a roster, and now and then with a transmission lost."""
        has_ids, has_roster = rng.random() < 0.4, rng.random() < 0.4
        said = self._swap(source, rng) if source[0].speaker else source
        examples: list[Example] = []
        texts: list[Text] = []
        in_rescue = False
        for line in said:
            heard = self._damage(line, self._chatter, rng)
            text = self._repair(heard.text)
            if len(text) > MAX_WORDS:
                start = rng.randint(0, len(text) - MAX_WORDS) * (line.allowed <= QUIET)
                text = text.part(Span(start, start + MAX_WORDS))
            if not text.words or (Meaning.ROUTINE in line.allowed and rng.random() < 0.02):
                continue
            tags = [heard.tags[word.start] for word in text.words]
            marks = marks_of(text, self._lexicon, self._roster)
            if has_roster and line.speaker:
                marks[:, Mark.NAME] = self._named(text, tags, set(Owner), rng)
                if rng.random() < _LISTED_UNIT:
                    marks[
                        [tag.fact is Fact.UNIT and tag.owner is Owner.MY for tag in tags], Mark.UNIT
                    ] = 1
            earlier = [
                (back, _radio(line, each.line) if has_ids else Radio.UNKNOWN)
                for back, each in enumerate(examples[::-1][:MAX_EARLIER], 1)
            ]
            in_context = with_earlier(marks, text, texts[-MAX_EARLIER:], self._lexicon)
            if in_rescue and not has_roster:
                owners = {Owner.HIS, Owner.YOUR}
                owners |= {Owner.MY} if Meaning.UPDATE in line.allowed else set()
                in_context[:, Mark.NAME] = self._named(text, tags, owners, rng)
            spelled = self._spell(text.words)
            examples.append(
                Example(source, line, spelled, tags, marks, in_context, earlier, in_rescue)
            )
            in_rescue |= line.allowed <= _IN_TROUBLE or "|call]" in line.text
            texts.append(text)
        return examples

    def _named(
        self, text: Text, tags: Sequence[Tag], owners: set[Owner], rng: random.Random
    ) -> list[bool]:
        """The words that the reader would take for a name that it knows."""
        ranks = self._lexicon.words("rank")
        return [
            rng.random() < (_FOUND_NAME if is_name and word not in ranks else _FALSE_NAME)
            for word, tag in zip(text.keys, tags, strict=True)
            for is_name in [tag.fact is Fact.NAME and tag.owner in owners]
        ]


def _radio(line: Line, earlier: Line) -> Radio:
    return Radio.SAME if line.speaker == earlier.speaker else Radio.OTHER
