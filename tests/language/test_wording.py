"""Wording is scored by shares, since a learned model errs on a few lines of any set."""

from collections import Counter
from pathlib import Path

from benchmarks import conversations as benchmark
from benchmarks.meaning import measures, results_of
from listener.language.reader import Reader
from models.meaning import conversations, lines
from tests.language.scoring import score

SETS = sorted((Path(__file__).parent / "wording").glob("*.txt"))


def short_of(floors, shares):
    return {name: round(shares[name], 3) for name in floors if shares[name] < floors[name]}


def test_set_forms_and_a_transcribers_slips():
    reader = Reader()
    tally = sum((score(path, reader)[0] for path in SETS), Counter())
    assert tally["maydays"] > 300
    assert tally["maydays missed"] <= 1
    assert tally["calls missed"] <= 0.01 * tally["calls"]
    assert tally["outcome right"] >= 0.95 * tally["transmissions"]
    assert tally["fields right"] >= 0.93 * tally["fields"]
    assert tally["confident wrong"] <= 0.015 * tally["confident"]


def test_lines_that_were_kept_back():
    results = results_of(lines.VALIDATION, Reader())
    shares = {name: sum(map(right, each)) / len(each) for name, each, right in measures(results)}
    floors = {
        "calls without mayday raised": 0.9,
        "maydays raised as such": 1,
        "routine and civilian lines left alone": 0.99,
        "answers recognised": 0.7,
        "other lines not taken for an answer": 1,
    }
    assert not short_of(floors, shares)


def test_conversations_that_were_kept_back():
    found = benchmark.scores(conversations.written()[1], Reader())
    shares = {name: sum(right for right, _ in each) / len(each) for name, each in found.items()}
    floors = {
        "calls with a call word raised": 1,
        "calls without a call word raised": 0.9,
        "answers recognised": 0.65,
        "fields found": 0.84,
        "other lines not taken for an answer": 0.97,
    }
    assert not short_of(floors, shares)
