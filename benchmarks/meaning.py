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
from listener.evaluation.typed import Classifier
from listener.events import Alert, Kind, Label, Meaning, Reading, Strength
from listener.language.reader import Reader
from models.meaning.lines import read_pairs

CALLS = (Meaning.OWN_TROUBLE, Meaning.OTHER_TROUBLE, Meaning.GET_OUT)
QUIET = (Meaning.CIVILIAN, Meaning.ROUTINE)


class Result(NamedTuple):
    meaning: Meaning
    text: str
    reading: Reading
    alert: Alert | None

    @property
    def has_word(self) -> bool:
        return bool(re.search("may ?day", self.text, re.IGNORECASE))

    @property
    def is_new_call(self) -> bool:
        strengths = {call.strength for call in self.reading.calls}
        return not strengths.isdisjoint({Strength.CLEAR, Strength.DOUBTFUL})


Measure = tuple[str, list[Result], Callable[[Result], bool]]


def results_of(path: Path, reader: Reader) -> list[Result]:
    classify = Classifier(reader, sensitivity=0.5)
    return [
        Result(Meaning(label), text, found.evidence.reading, found.alert)
        for label, text in read_pairs(path)
        for found in [classify(text)]
    ]


def measures(results: Sequence[Result]) -> Iterator[Measure]:
    """Each name, the lines that it counts, and what is right for them."""

    def of(*meanings: Meaning) -> list[Result]:
        return [each for each in results if each.meaning in meanings]

    def is_acknowledged(result: Result) -> bool:
        return Label.ACKNOWLEDGEMENT in result.reading.labels

    wordless = [each for each in of(*CALLS) if not each.has_word]
    maydays = [each for each in of(*CALLS[:2]) if each.has_word]
    others = [each for each in results if each.meaning is not Meaning.ANSWER]
    yield "calls without mayday raised", wordless, lambda r: r.alert is not None
    yield "maydays raised as such", maydays, lambda r: bool(r.alert and r.alert.kind is Kind.MAYDAY)
    yield "routine and civilian lines left alone", of(*QUIET), lambda r: r.alert is None
    yield "answers recognised", of(Meaning.ANSWER), is_acknowledged
    yield "other lines not taken for an answer", others, lambda r: not is_acknowledged(r)
    talk = of(Meaning.ANSWER, Meaning.RESCUE_TALK, Meaning.ALL_CLEAR)
    yield "talk about a call not taken for a new one", talk, lambda r: not r.is_new_call
    for meaning in Meaning:
        yield f"named as {meaning}", of(meaning), lambda r: r.reading.meaning is r.meaning


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", type=Path)
    parser.add_argument("--faults", action="store_true", help="also list the lines that go wrong")
    options = parser.parse_args()
    for name, results, is_right in measures(results_of(options.lines, Reader())):
        share = Share.of(map(is_right, results))
        print(f"{name}: {share.headline} {share.detail}")
        for result in results if options.faults else ():
            if not is_right(result):
                reason = result.alert.reasons[0] if result.alert else "nothing raised"
                print(f"    {result.text} [{result.reading.meaning}; {reason}]")


if __name__ == "__main__":
    main()
