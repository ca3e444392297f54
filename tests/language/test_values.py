"""The rules that turn a field's words into its value. No model takes part."""

import pytest

from listener.config.department import Department
from listener.events import Fact
from listener.language.lexicon import Lexicon
from listener.language.parties import call_signs, is_unit_repeated, person
from listener.language.repairs import Repairer
from listener.language.roster import Roster
from listener.language.values import Values
from listener.language.words import Span

LEXICON = Lexicon()
DEPARTMENT = Department(streets=["Schuylkill Avenue", "Oak Street"], roster=[{"name": "Ann Kovac"}])
ROSTER = Roster(DEPARTMENT, LEXICON)


def parts(fact, words):
    text = Repairer(LEXICON, ROSTER).repair(words)
    span = Span(0, len(text))
    if fact == "unit":
        return call_signs(text, span, LEXICON, ROSTER)
    if fact == "name":
        return [person(text, span, LEXICON, ROSTER, {"marsh": "Marsh"}).part]
    return Values(text, LEXICON, ROSTER).of(Fact(fact), span)


@pytest.mark.parametrize(
    ("fact", "words", "value"),
    [
        ("unit", "engine two oh one", "Engine 201"),
        ("unit", "Engine 2-0-1", "Engine 201"),
        ("unit", "five five one one", "5511"),
        ("unit", "twenty-two truck", "Truck 22"),
        ("unit", "E15", "Engine 15"),
        ("unit", "Main Street Command", "Command"),
        ("unit", "latter 7", "Ladder 7"),
        ("location", "division two charlie side", "Division 2, Side C"),
        ("location", "division to, Charlie's side", "Division 2, Side C"),
        ("location", "twelve", "Floor 12"),
        ("location", "one floor below the top floor", "Below top floor"),
        ("location", "behind the piano", "Behind the piano"),
        ("air", "fifteen hundred pounds", "1500 psi"),
        ("air", "1,500 P.S.I.", "1500 psi"),
        ("air", "eighteen hundred", "1800 psi"),
        ("air", "a quarter tank, bell is ringing", "quarter, low-air alarm"),
        ("air", "almost out", "low"),
        ("assignment", "venting", "ventilation"),
        ("assignment", "attack crew", "fire attack"),
        ("assignment", "wetting down hot spots", "wetting down hot spots"),
        ("resources", "a 28' ladder and RIT", "28 foot ladder, RIT"),
        ("resources", "a saw and a porta power", "saw, porta power"),
        ("nature", "pinned", "trapped"),
        ("count", "my partner and I", "2"),
        ("name", "Lt. Ortega", "Lieutenant Ortega"),
        ("name", "co vac", "Ann Kovac"),
        ("name", "Firefighter Marsch", "Firefighter Marsh"),
        ("address", "fourteen twenty oak street", "1420 Oak Street"),
        ("address", "12 school kill avenue", "12 Schuylkill Avenue"),
        ("address", "Oak and Fenner Road", "Oak Street and Fenner Road"),
    ],
)
def test_words_become_values(fact, words, value):
    assert ", ".join(part.value for part in parts(fact, words)) == value


@pytest.mark.parametrize(
    ("fact", "words"),
    [
        ("unit", "latter 7"),
        ("location", "I think the second floor"),
        ("location", "twelve"),
        ("air", "1517 psi"),
        ("resources", "a porta power"),
        ("air", "... 500 psi"),
        ("air", "hundred"),
        ("unit", "Engine 4 ..."),
        ("unit", "Engine"),
        ("name", "Firefighter Kowalsky"),
        ("name", "co vac"),
        ("address", "school kill avenue"),
    ],
)
def test_repaired_hedged_and_unknown_values_are_not_sure(fact, words):
    assert max(part.grade for part in parts(fact, words)) < 0.8


@pytest.mark.parametrize(
    ("said", "words"),
    [
        ("engine five nine hundred psi", "engine 5 900 psi"),
        ("engine fifteen fifteen hundred psi", "engine 15 1500 psi"),
        ("ladder twenty second floor 15 hundred psi", "ladder 20 2nd floor 1500 psi"),
    ],
)
def test_numbers_that_run_together_are_parted(said, words):
    assert LEXICON.plain(said) == words


@pytest.mark.parametrize(
    ("words", "is_repeated"),
    [
        ("engine two oh one engine two oh one engine two oh one", True),
        ("fifty five eleven fifty five eleven fifty five eleven", True),
        ("Engine 201, 201, 201", True),
        ("Engine 1, Engine 2, Engine 3", False),
        ("Engine 1, Engine 1", False),
        ("plate is 3, 7, 7, 7, 2", False),
        ("Command, Command, Command", False),
    ],
)
def test_a_unit_said_three_times_is_noted(words, is_repeated):
    assert is_unit_repeated(Repairer(LEXICON, ROSTER).repair(words), LEXICON) is is_repeated
