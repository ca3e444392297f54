"""The small pattern language of the vocabulary files. It matches words, not letters.

    word          that word; punctuation between words is ignored
    #  #th  *     any number, any ordinal, any word
    a b | c       either
    (a | b)       a group
    [a | b]       a group that may be absent
    {name}        the pattern of that name
    ..3           up to three words of the same sentence, none of which is a ``{blocker}``
    ,  ~          there is punctuation or an end of the text here; there is none
    ^  $          the start and the end of the text
    ?=x  ?!x      x comes next; it does not
    ?<x  ?<!x     x came just before; it did not

Nothing repeats without bound, so matching takes time in proportion to the text.
"""

import re
from collections.abc import Callable, Sequence

from listener.language.lazy import lazy
from listener.language.words import Pause, Span, Text, key_of

LOOK_BACK_WORDS = 5

_SYMBOL = re.compile(r"\?<!|\?[<=!]|\.\.\d|\{[\w.]+\}|[\w#/.]+|\S")
_ANY = "*"
_NOTHING = ""


class Node:
    def ends(self, text: Text, at: int) -> set[int]:
        """Every place where a match that starts ``at`` can end."""
        raise NotImplementedError

    @lazy
    def firsts(self) -> frozenset[str]:
        """The keys that a match can start with. ``_NOTHING`` if it can be empty."""
        return frozenset([_NOTHING])

    def may_match(self, text: Text) -> bool:
        """False if the text lacks words that any match needs. This rules out most patterns."""
        return True


class _Word(Node):
    def __init__(self, word: str) -> None:
        self.word = word
        self.firsts = frozenset([key_of(word)])

    def ends(self, text: Text, at: int) -> set[int]:
        if at < len(text.keys) and self.word in (text.keys[at], text.words[at].text, _ANY):
            return {at + 1}
        return set()

    def may_match(self, text: Text) -> bool:
        return self.word == _ANY or not self.firsts.isdisjoint(text.key_set)


class _Mark(Node):
    def __init__(self, mark: str) -> None:
        self.mark = mark

    def ends(self, text: Text, at: int) -> set[int]:
        if self.mark in "^$":
            holds = at == (0 if self.mark == "^" else len(text))
        else:
            holds = (text.pause_at(at) is Pause.NONE) == (self.mark == "~")
        return {at} if holds else set()


class _Gap(Node):
    def __init__(self, most: int, blocker: Node) -> None:
        self.most, self.blocker = most, blocker
        self.firsts = frozenset([_ANY, _NOTHING])

    def ends(self, text: Text, at: int) -> set[int]:
        ends = {at}
        for place in range(at, at + self.most):
            if text.pause_at(place) is Pause.STOP or self.blocker.ends(text, place):
                break
            if text.pause_at(place + 1) is not Pause.STOP:
                ends.add(place + 1)
        return ends


class _Look(Node):
    def __init__(self, symbol: str, inner: Node) -> None:
        self.behind, self.wanted, self.inner = "<" in symbol, "!" not in symbol, inner

    def ends(self, text: Text, at: int) -> set[int]:
        found = _ends_at(self.inner, text, at) if self.behind else bool(self.inner.ends(text, at))
        return {at} if found == self.wanted else set()

    def may_match(self, text: Text) -> bool:
        return not self.wanted or self.inner.may_match(text)


def _ends_at(node: Node, text: Text, place: int, within: int = LOOK_BACK_WORDS) -> bool:
    for start in range(place, max(0, place - within) - 1, -1):
        if place in node.ends(text, start):
            return True
    return False


class _Row(Node):
    def __init__(self, parts: Sequence[Node]) -> None:
        self.parts = parts

    @lazy
    def firsts(self) -> frozenset[str]:
        keys: set[str] = set()
        for part in self.parts:
            keys |= part.firsts
            if _NOTHING not in part.firsts:
                return frozenset(keys - {_NOTHING})
        return frozenset(keys | {_NOTHING})

    @lazy
    def _needs(self) -> list[frozenset[str]]:
        """For later parts, the keys of which the text must hold one. This rules out most rows."""
        return [part.firsts for part in self.parts[1:] if part.firsts.isdisjoint((_ANY, _NOTHING))]

    def ends(self, text: Text, at: int) -> set[int]:
        for keys in self._needs:
            if keys.isdisjoint(text.key_set):
                return set()
        ends = {at}
        for part in self.parts:
            if len(ends) == 1:
                ends = part.ends(text, *ends)
            else:
                ends = {end for start in ends for end in part.ends(text, start)}
            if not ends:
                break
        return ends

    def may_match(self, text: Text) -> bool:
        return all(part.may_match(text) for part in self.parts)


class Pattern(Node):
    """A choice among alternatives, of which only those that fit the first word are tried."""

    def __init__(self, choices: Sequence[Node]) -> None:
        self._choices = choices

    @lazy
    def firsts(self) -> frozenset[str]:
        return frozenset().union(*(choice.firsts for choice in self._choices))

    @lazy
    def _open(self) -> list[Node]:
        return [each for each in self._choices if _ANY in each.firsts or _NOTHING in each.firsts]

    @lazy
    def _by_key(self) -> dict[str, list[Node]]:
        by_key: dict[str, list[Node]] = {}
        for choice in self._choices:
            if choice not in self._open:
                for key in choice.firsts:
                    by_key.setdefault(key, list(self._open)).append(choice)
        return by_key

    def ends(self, text: Text, at: int) -> set[int]:
        choices = self._by_key.get(text.keys[at] if at < len(text.keys) else _NOTHING, self._open)
        if not choices:
            return set()
        ends = text.matched.get((self, at))
        if ends is None:
            ends = text.matched[self, at] = set()
            for choice in choices:
                ends |= choice.ends(text, at)
        return ends

    def may_match(self, text: Text) -> bool:
        keyed = (self._by_key[key] for key in self._by_key.keys() & text.key_set)
        return any(choice.may_match(text) for choice in set(self._open).union(*keyed))

    def at(self, text: Text, place: int) -> Span | None:
        """The longest match that starts at ``place``."""
        ends = self.ends(text, place)
        return Span(place, max(ends)) if ends else None

    def precedes(self, text: Text, place: int, within: int = LOOK_BACK_WORDS) -> bool:
        return _ends_at(self, text, place, within)

    def every(self, text: Text) -> list[Span]:
        """The longest match at each place, overlapping or not."""
        starts: Sequence[int] = range(len(text))
        if not self._open:
            shared = self.firsts & text.key_set
            if not shared:
                return []
            starts = sorted({at for key in shared for at in text.index[key]})
        elif not self.may_match(text):
            return []
        return [span for at in starts if (span := self.at(text, at)) and span.end > at]

    def find(self, text: Text) -> list[Span]:
        """Matches from left to right that do not overlap."""
        spans: list[Span] = []
        for span in self.every(text):
            if not spans or span.start >= spans[-1].end:
                spans.append(span)
        return spans


def parse(source: str, named: Callable[[str], Pattern]) -> Pattern:
    """Compile a pattern. ``named`` gives the pattern behind each ``{name}``."""
    symbols = _SYMBOL.findall(source)[::-1]

    def choice(closer: str | None) -> Pattern:
        rows: list[list[Node]] = [[]]
        while (symbol := symbols.pop() if symbols else None) != closer:
            if symbol is None:
                raise ValueError(f"missing {closer} in pattern: {source}")
            if symbol == "|":
                rows.append([])
            else:
                rows[-1].append(item(symbol))
        choices = [row[0] if len(row) == 1 else _Row(row) for row in rows if row]
        return Pattern([*choices, _Row([])] if closer == "]" else choices)

    def item(symbol: str) -> Node:
        if symbol in "([":
            return choice(")" if symbol == "(" else "]")
        if symbol in ",~^$":
            return _Mark(symbol)
        if symbol[0] == "?":
            return _Look(symbol, item(symbols.pop()))
        if symbol[0] == "{":
            return named(symbol[1:-1])
        if symbol.startswith(".."):
            return _Gap(int(symbol[2]), named("blocker"))
        if symbol[0].isalnum() or symbol[0] in "#*":
            return _Word(symbol)
        raise ValueError(f"stray {symbol} in pattern: {source}")

    return choice(None)
