import subprocess
import sys

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from listener.config.department import Department
from listener.events import Kind, Strength
from listener.language.lexicon import Lexicon
from listener.language.reader import Reader

COMMON = "mayday engine firefighter need division side oh twenty hundred point Smith O'Neil"
ODD = ", . ? - ' % 0 2 15 1,500 2nd 1/2 28' \u00c9 \u00b2 \u0661 \u6d88 's"
PIECES = sorted(Lexicon().known_words) + 20 * f"{COMMON} {ODD}".split()
radio_talk = st.lists(st.sampled_from(PIECES), max_size=25).map(" ".join)
any_text = st.text(max_size=60) | radio_talk
seeded = settings(max_examples=150, deadline=None, database=None)


@seed(1)
@seeded
@given(text=any_text)
def test_any_text_is_read_and_fields_quote_it(read, text):
    reading = read(text)
    for _, field in reading.lunar.items():
        if field:
            assert field.value and 0 < field.confidence <= 1
            assert all(part in text for part in field.heard.split(" ... "))
    assert reading.explained.isdisjoint(call.kind for call in reading.calls)


@seed(2)
@seeded
@given(before=any_text, after=any_text)
def test_no_text_around_a_triple_mayday_hides_it(read, before, after):
    call = read(f"{before} mayday mayday mayday {after}").calls[0]
    assert (call.kind, call.strength) == (Kind.MAYDAY, Strength.CLEAR)


@seed(3)
@settings(seeded, max_examples=5)
@given(words=st.from_regex(r"[a-z0-9][a-z0-9 (|{*#.,'/%]{0,12}", fullmatch=True))
def test_a_departments_words_are_never_taken_as_a_pattern(words):
    department = Department(
        units=[words, f"{words} 4"],
        phrases={"mayday": [words]},
        roster=[{"name": words, "rank": words}],
    )
    assert Reader(department).read(words).calls[0].kind is Kind.MAYDAY


@pytest.mark.parametrize("filler", ["9" * 6000, "a" * 6000, "water on the fire, " * 300])
def test_a_mayday_is_found_at_the_end_of_a_huge_text(read, filler):
    assert read(f"air is {filler} psi. Mayday").calls[0].kind is Kind.MAYDAY


def test_every_pattern_compiles_and_uses_words_that_survive_respelling():
    lexicon = Lexicon()
    assert len([lexicon[name].firsts for name in lexicon]) > 100
    changed = {word for word in lexicon.known_words if lexicon.plain(word) != word}
    assert not changed


def test_reading_text_loads_no_speech_model_and_no_training_tools():
    code = (
        "import sys; from listener.language.reader import Reader; Reader().read('mayday');"
        "print({'torch', 'pydantic', 'faster_whisper'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
