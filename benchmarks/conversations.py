"""How well whole labelled conversations are read.

    python -m benchmarks.conversations tests/language/wording/conversations/*.txt

With no file, it scores the conversations that training keeps back. Whether a transmission is
raised is judged alone, as the pipeline does. All else is read after the transmissions before it.
"""

import argparse
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from listener.decision import decide
from listener.evaluation.estimates import Share
from listener.events import (
    Evidence,
    Fact,
    Field,
    Meaning,
    Milestone,
    Par,
    Reading,
    Status,
    Transcript,
    Use,
)
from listener.language.model import DANGER, Flag, Owner, WordUse
from listener.language.reader import Reader
from models.meaning import conversations
from models.meaning.conversations import NEEDS_CONTEXT, TAGS, Conversation, parts, plain
from models.meaning.lines import QUIET, Line

SURE = 0.8
IN_TROUBLE = {Meaning.OWN_TROUBLE, Meaning.OTHER_TROUBLE}
CALLS = {*IN_TROUBLE, Meaning.GET_OUT, DANGER}
CALLERS = {Meaning.OWN_TROUBLE, Meaning.UPDATE}
LUNAR = (Fact.LOCATION, Fact.UNIT, Fact.NAME, Fact.ASSIGNMENT, Fact.AIR, Fact.RESOURCES)
CLUES = (Fact.LAST_SEEN, Fact.WAY_IN, Fact.WAY_OUT, Fact.DIRECTION, Fact.CONDITIONS, Fact.ADDRESS)
MILESTONES = {
    Flag.SENT: Milestone.RIT_DEPLOYED,
    Flag.FOUND: Milestone.FOUND,
    Flag.OUT: Milestone.OUT,
}
PARS = {Flag.PAR_ASKED: Par.ASKED, Flag.PAR_OK: Par.OK, Flag.PAR_SHORT: Par.SHORT}

Check = tuple[str, bool]
"""A measure, and whether one transmission or field was right by it."""


def scores(
    talks: Sequence[Conversation], reader: Reader, *, with_ids: bool = False
) -> dict[str, list[tuple[bool, str]]]:
    """For each measure, what was right and wrong, with its labelled text."""
    found = defaultdict(list)
    for talk in talks:
        texts = [plain(line.text) for line in talk]
        known: list[str] = []
        for at, (line, text) in enumerate(zip(talk, texts, strict=True)):
            radios = [each.speaker for each in talk[: at + 1]] if with_ids else ()
            reading = reader.read(text, texts[:at], radios, known)
            checks = [*_raised(line, reader.read(text)), *_talk(line, reading)]
            for name, is_right in [*checks, *_fields(line, reading)]:
                found[name].append((is_right, f"{line.text}  ({reading.use}; {_told(reading)})"))
            if line.allowed <= IN_TROUBLE or WordUse.CALL in _uses(line):
                known.append(reading.lunar.name.value if reading.lunar.name else "")
    return dict(sorted(found.items()))


def _told(reading: Reading) -> str:
    shares = [f"{meaning} {share}" for meaning, share in reading.shares]
    details = [f"{e.whose}'s {e.fact}: {e.field.value}" for e in reading.details]
    return "; ".join(shares + details)


def _uses(line: Line) -> set[WordUse | None]:
    return {TAGS[tag].use for _, tag in parts(line.text)}


def _raised(line: Line, reading: Reading) -> Iterator[Check]:
    decision = decide(Evidence(transcript=Transcript(plain(line.text), 1.0), reading=reading))
    if WordUse.CALL in _uses(line):
        yield "calls with a call word raised", decision is not None
        yield (
            "calls with a call word raised as alerts",
            bool(decision and decision.status is Status.ALERT),
        )
    elif line.allowed <= CALLS and NEEDS_CONTEXT not in line.flags:
        yield "calls without a call word raised", decision is not None
    elif line.allowed <= QUIET:
        yield "routine and civilian lines left alone", decision is None


def _talk(line: Line, reading: Reading) -> Iterator[Check]:
    if Meaning.ANSWER in line.allowed:
        yield "answers recognised", reading.use is Use.ANSWER
    else:
        yield "other lines not taken for an answer", reading.use is not Use.ANSWER
    if Meaning.ALL_CLEAR in line.allowed:
        yield "all-clears recognised", reading.use is Use.ALL_CLEAR
    else:
        yield "other lines not taken for an all-clear", reading.use is not Use.ALL_CLEAR
    if WordUse.CALL in _uses(line):
        yield "calls not taken for talk", reading.use is Use.CALL
    elif line.allowed <= {Meaning.ANSWER, Meaning.RESCUE_TALK, Meaning.ALL_CLEAR}:
        name = "relays" if WordUse.RELAY in _uses(line) else "other talk"
        yield f"{name} not taken for a call", reading.use is not Use.CALL
    for name, values, said in (
        ("milestone", MILESTONES, reading.milestone),
        ("PAR", PARS, reading.par),
    ):
        if wanted := [value for flag, value in values.items() if flag in line.flags]:
            yield f"{name}s recognised", said in wanted
        else:
            yield f"other lines given no {name}", said is None


def _fields(line: Line, reading: Reading) -> Iterator[Check]:
    """A field is right if it was taken from the labelled words. Its spelling is not scored."""
    if not line.allowed <= CALLERS | {Meaning.OTHER_TROUBLE, Meaning.RESCUE_TALK}:
        return
    owners = {Owner.MY} if line.allowed <= CALLERS else {Owner.HIS, Owner.YOUR}
    tags = [(words, TAGS[tag]) for words, tag in parts(line.text)]

    def labelled(*facts: Fact) -> str:
        theirs = {*owners, Owner.OUR, None}
        return " ".join(words for words, tag in tags if tag.fact in facts and tag.owner in theirs)

    for fact in LUNAR:
        field, words = getattr(reading.lunar, fact), labelled(fact)
        is_place = fact is Fact.LOCATION
        is_right = _is_from(field, labelled(fact, Fact.ADDRESS) if is_place else words)
        if words:
            yield "fields found", is_right
        if field and field.confidence >= SURE:
            yield f"sure {'places' if is_place else 'other fields'} right", is_right
    for fact in CLUES:
        if words := labelled(fact):
            told = [each.field for each in reading.details if each.fact is fact]
            yield "ways, clues and addresses found", any(_is_from(each, words) for each in told)


def _is_from(field: Field | None, labelled: str) -> bool:
    """Each stretch that it quotes shares a word with the labelled ones."""

    def words(text: str) -> set[str]:
        return set(re.findall(r"\w+", text.lower())) - {
            "the",
            "a",
            "on",
            "in",
            "of",
            "floor",
            "side",
        }

    return field is not None and all(words(e) & words(labelled) for e in field.heard.split(" ... "))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--ids", action="store_true", help="give the reader radio IDs")
    parser.add_argument("--faults", action="store_true", help="also list the lines that go wrong")
    options = parser.parse_args()
    talks = [each for path in options.files for each in conversations.read_conversations(path)]
    talks = talks or conversations.written()[1]
    for name, results in scores(talks, Reader(), with_ids=options.ids).items():
        share = Share.of(is_right for is_right, _ in results)
        print(f"{name}: {share.headline} {share.detail}")
        for is_right, text in results if options.faults else ():
            if not is_right:
                print(f"    {text}")


if __name__ == "__main__":
    main()
