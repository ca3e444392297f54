"""The LUNAR answers other than unit and name: where, doing what, air, needs, and how many."""

from collections.abc import Sequence, Set

from listener.events import Field
from listener.language.casualty import Casualty
from listener.language.lexicon import Lexicon, Valued
from listener.language.location import place_of
from listener.language.words import Pause, Span, Text, places

SURE, LIKELY, GUESSED_SHAPE = 0.9, 0.7, 0.5
MAX_PARTS = 6
MAX_FREE_WORDS = 6
MAX_REQUEST_WORDS = 18
CYLINDER_PSI = range(100, 5501, 50)


class Answers:
    """Reads the fields of one transmission."""

    def __init__(
        self, text: Text, lexicon: Lexicon, call_signs: set[int], casualty: Casualty
    ) -> None:
        self._text, self._lexicon, self._call_signs = text, lexicon, call_signs
        self._casualty = casualty
        self._requests = [self._request(cue) for cue in lexicon["resources.cue"].find(text)]
        self._requested = places(self._requests)

    def location(self) -> Field | None:
        parts = self._values("location.values", self._call_signs)
        resources = places(match.span for match in self._resources())
        parts = [part for part in parts if part.span.start not in resources]
        shown, is_vague = place_of(
            parts, self._text, self._lexicon, self._casualty, self._requested
        )
        field = self._field(shown, LIKELY if is_vague else SURE) or self._free("location.label")
        if not field and self._casualty.exists:
            set_aside = places(part.span for part in parts)
            field = self._free("location.unlisted", "location.no_place", set_aside)
        return field

    def assignment(self) -> Field | None:
        tasks = self._values("assignment.values", self._call_signs | self._requested)
        cued = self._led_by("assignment.cue", tasks)
        if cued:
            return self._field([task for task in tasks if task.span.start >= min(cued)], SURE)
        tasks = [task for task in tasks if not self._is_at("assignment.vague", task.span)]
        teams = self._values("assignment.teams", self._requested)
        return (
            self._field(tasks, LIKELY)
            or self._free("assignment.label")
            or self._work()
            or self._field(teams[:1], GUESSED_SHAPE)
        )

    def air(self) -> Field | None:
        other = places(self._lexicon["air.other"].every(self._text)) | self._call_signs
        parts = self._values("air.values", other)
        if not any(part.value[0].isdigit() for part in parts) and (bare := self._pressure(other)):
            return self._field(sorted([*parts, bare]), LIKELY)
        readings = {part.value for part in parts if part.value[0].isdigit()}
        is_odd = len(readings) > 1 or any(not _is_likely_reading(each) for each in readings)
        return self._field(parts, GUESSED_SHAPE if is_odd else SURE)

    def resources(self) -> Field | None:
        wanted = self._resources()
        named = [each for each in wanted if not self._is_at("resources.vague", each.span)]
        if named:
            # A request that goes on in words we don't know may be missing its main item.
            unknown = [self._text.keys[at] for at in self._requested if self._is_unknown(at)]
            return self._field(named, LIKELY if unknown else SURE)
        for request in self._requests:
            if field := self._phrase(request.start, "resources.not_a_thing"):
                return field
        uncued = self._lexicon["resources.uncued"].find(self._text)
        wanted += [Valued(span, self._lexicon.written(self._text, span)) for span in uncued]
        return self._field(wanted, GUESSED_SHAPE)

    def nature(self, natures: Sequence[Valued]) -> Field | None:
        named = [each for each in natures if each.value != "needs help"]
        return self._field(named or natures, LIKELY)

    def count(self) -> Field | None:
        counts = self._values("count.values", self._call_signs | self._requested)
        return self._field(counts[:1], SURE if len({c.value for c in counts}) == 1 else LIKELY)

    def _work(self) -> Field | None:
        cues = self._lexicon["assignment.past"].find(self._text) if self._casualty.exists else []
        for cue in cues:
            if "".join(self._text.keys[cue.end : cue.end + 1]).endswith("ing") and (
                field := self._phrase(cue.end, "assignment.no_work")
            ):
                return field
        return None

    def _pressure(self, taken: set[int]) -> Valued | None:
        """A number with no "psi", which only its size and its place show to be a gauge's."""
        names = ["air.gauge", "air.alone"] if self._casualty.exists else ["air.gauge"]
        for span in (span for name in names for span in self._lexicon[name].every(self._text)):
            value = f"{self._text.plain(span)} psi"
            if span.start not in taken and _is_likely_reading(value):
                return Valued(span, value)
        return None

    def _resources(self) -> list[Valued]:
        return [
            match
            for match in self._lexicon.values("resources.values", self._text)
            if match.span.start in self._requested
            or self._lexicon["resources.cue_after"].ends(self._text, match.span.end)
            if not self._lexicon["resources.landmark"].precedes(self._text, match.span.start)
        ]

    def _request(self, cue: Span) -> Span:
        """What follows "need" or "send", up to the next sentence or the next subject."""
        end = cue.end
        while end < min(len(self._text), cue.end + MAX_REQUEST_WORDS):
            is_new_sentence = end > cue.end and self._text.pause_at(end) is Pause.STOP
            if is_new_sentence or self._lexicon["resources.end"].ends(self._text, end):
                break
            end += 1
        return Span(cue.end, end)

    def _values(self, table: str, taken: set[int]) -> list[Valued]:
        found = [
            match
            for match in self._lexicon.values(table, self._text)
            if taken.isdisjoint(match.span.places)
            and not self._lexicon["denial"].precedes(self._text, match.span.start)
        ]
        return self._lexicon.uncorrected(found, self._text)

    def _led_by(self, cue: str, parts: Sequence[Valued]) -> set[int]:
        """The starts of the parts that follow a cue, directly or as the rest of one phrase."""
        led: set[int] = set()
        after = -1
        for (start, end), _ in parts:
            goes_on = start == after and not self._text.pause_at(start)
            if goes_on or self._lexicon[cue].precedes(self._text, start):
                led.add(start)
                after = end
        return led

    def _is_at(self, name: str, span: Span) -> bool:
        return span.end in self._lexicon[name].ends(self._text, span.start)

    def _is_unknown(self, place: int) -> bool:
        word = self._text.keys[place]
        return word.isalpha() and word not in self._lexicon.known_words

    def _free(
        self, label: str, unless: str = "not_an_answer", taken: Set[int] = frozenset()
    ) -> Field | None:
        """Whatever follows a spoken label such as "location", when we know none of its words."""
        for cue in self._lexicon[label].find(self._text):
            if cue.end + 1 not in taken and (field := self._phrase(cue.end, unless)):
                return field
        return None

    def _phrase(self, start: int, unless: str) -> Field | None:
        text = self._text
        if article := self._lexicon["article"].at(text, start):
            start = article.end
        if start >= len(text) or self._lexicon[unless].ends(text, start):
            return None
        end = start + 1
        while end < start + MAX_FREE_WORDS and not text.pause_at(end):
            if self._lexicon["resources.end"].ends(text, end):
                break
            end += 1
        while end > start + 1 and self._lexicon["loose_end"].ends(text, end - 1):
            end -= 1
        span = Span(start, end)
        return Field(self._lexicon.written(text, span), text.heard(span), GUESSED_SHAPE)

    def _field(self, parts: Sequence[Valued], confidence: float) -> Field | None:
        spans: dict[str, Span] = {}
        for span, value in parts:
            if len(spans) < MAX_PARTS:
                spans.setdefault(value, span)
        if not spans:
            return None
        if any(self._text.is_repaired(span) for span in spans.values()):
            confidence = min(confidence, LIKELY)
        heard = " ... ".join(self._text.heard(span) for span in _joined(list(spans.values())))
        return Field(", ".join(spans), heard, confidence)


def _is_likely_reading(value: str) -> bool:
    """Gauges are read in round numbers, so any other is probably misheard."""
    number = value.split()[0].removesuffix("%")
    if not number.isdigit() or len(number) > 4:
        return False
    if value.endswith("psi"):
        return int(number) in CYLINDER_PSI
    return int(number) <= 100 or value.endswith("bar")


def _joined(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and span.start <= joined[-1].end:
            joined[-1] = Span(joined[-1].start, max(span.end, joined[-1].end))
        else:
            joined.append(span)
    return joined
