"""How the reader and the decision treat lines that are labelled by meaning.

    python -m benchmarks.meaning tests/language/wording/unseen.tsv

Each line is a meaning, a tab and a text. Each is judged alone, as `listener classify` does.
"""

import argparse
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from listener.evaluation.estimates import Share
from listener.evaluation.labels import Clip
from listener.evaluation.outcomes import ClipResult
from listener.evaluation.typed import Classifier
from listener.events import Kind, Label, Meaning, Reading, Strength
from listener.language.reader import Reader
from models.meaning.lines import read_pairs

CALLS = (Meaning.OWN_TROUBLE, Meaning.OTHER_TROUBLE, Meaning.GET_OUT)
QUIET = (Meaning.CIVILIAN, Meaning.ROUTINE)


class Result(NamedTuple):
    meaning: Meaning
    text: str
    outcome: ClipResult

    @property
    def has_word(self) -> bool:
        return bool(re.search("may ?day", self.text, re.IGNORECASE))

    @property
    def readings(self) -> list[Reading]:
        return [each.reading for each in self.outcome.evidence]

    @property
    def is_new_call(self) -> bool:
        strengths = {call.strength for each in self.readings for call in each.calls}
        return not strengths.isdisjoint({Strength.CLEAR, Strength.DOUBTFUL})

    @property
    def is_acknowledged(self) -> bool:
        return any(Label.ACKNOWLEDGEMENT in each.labels for each in self.readings)

    @property
    def is_mayday(self) -> bool:
        return any(alert.kind is Kind.MAYDAY for alert in self.outcome.alerts)

    @property
    def is_named(self) -> bool:
        return any(each.meaning is self.meaning for each in self.readings)


Measure = tuple[str, list[Result], Callable[[Result], bool]]


def results_of(path: Path, reader: Reader) -> list[Result]:
    classify = Classifier(reader, sensitivity=0.5)
    return [
        Result(Meaning(label), text, ClipResult.of_text(Clip(path, "", None, text=text), classify))
        for label, text in read_pairs(path)
    ]


def measures(results: Sequence[Result]) -> Iterator[Measure]:
    """Each name, the lines that it counts, and what is right for them."""

    def of(*meanings: Meaning) -> list[Result]:
        return [each for each in results if each.meaning in meanings]

    wordless = [each for each in of(*CALLS) if not each.has_word]
    maydays = [each for each in of(*CALLS[:2]) if each.has_word]
    others = [each for each in results if each.meaning is not Meaning.ANSWER]
    yield "calls without mayday raised", wordless, lambda r: r.outcome.flagged
    yield "maydays raised as such", maydays, lambda r: r.is_mayday
    yield "routine and civilian lines left alone", of(*QUIET), lambda r: not r.outcome.flagged
    yield "answers recognised", of(Meaning.ANSWER), lambda r: r.is_acknowledged
    yield "other lines not taken for an answer", others, lambda r: not r.is_acknowledged
    talk = of(Meaning.ANSWER, Meaning.RESCUE_TALK, Meaning.ALL_CLEAR)
    yield "talk about a call not taken for a new one", talk, lambda r: not r.is_new_call
    for meaning in dict.fromkeys(each.meaning for each in results):
        yield f"named as {meaning}", of(meaning), lambda r: r.is_named


def report(results: Sequence[Result], *, with_faults: bool) -> None:
    for name, counted, is_right in measures(results):
        share = Share.of(map(is_right, counted))
        print(f"{name}: {share.headline} {share.detail}")
        for result in counted if with_faults else ():
            if not is_right(result):
                meanings = ", ".join(str(each.meaning) for each in result.readings)
                heard = result.outcome.transcript
                text = result.text if heard == result.text else f"{result.text} => {heard}"
                print(f"    {text} [{meanings}; {result.outcome.raised}]")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", type=Path)
    parser.add_argument("--faults", action="store_true", help="also list the lines that go wrong")
    options = parser.parse_args()
    report(results_of(options.lines, Reader()), with_faults=options.faults)


if __name__ == "__main__":
    main()
