import pytest

from listener.config.department import Department
from listener.events import Field, Kind, Label, Lunar, Strength
from listener.language.reader import Reader
from tests.language.scoring import assert_mostly

DEPARTMENT = {
    "units": ["Engine 15", "Big Red", "Gator 2", "5511"],
    "phrases": {
        "mayday": ["signal ninety-nine"],
        "evacuate": ["code (red)"],
        "distress": ["in a jam"],
        "routine": ["Mayday Marina"],
    },
    "roster": [
        {"name": "Anna Kowalski", "rank": "Lieutenant", "unit": "Engine 15", "radio_id": 7001},
        {"name": "José Peña", "unit": "Ladder 3"},
        {"name": "Tom Reed"},
        {"name": "Sue Reed"},
    ],
}


@pytest.fixture(scope="module")
def reader():
    return Reader(Department.model_validate(DEPARTMENT))


@pytest.mark.parametrize(
    ("text", "kind"),
    [("Signal 99!", Kind.MAYDAY), ("code red", Kind.EVACUATE), ("We're in a jam", Kind.DISTRESS)],
)
def test_own_phrases_are_calls(reader, read, text, kind):
    assert [(c.kind, c.strength) for c in reader.read(text).calls] == [(kind, Strength.CLEAR)]
    assert not read(text).calls


def test_own_phrases_are_cancelled_and_acknowledged_like_any_other(reader):
    assert reader.read("Cancel the signal 99").labels == {Label.CANCEL}
    assert reader.read("Command copies your signal 99").labels == {Label.ACKNOWLEDGEMENT}


def test_a_routine_phrase_is_explained_but_hides_no_call(reader):
    assert reader.read("Respond to Mayday Marina").explained == {Kind.MAYDAY}
    assert reader.read("Mayday, mayday, mayday marina").calls[0].strength is Strength.CLEAR


def test_units_are_learnt_and_repaired(reader):
    def is_right(text, value, is_confident):
        unit = reader.read(text).lunar.unit
        return unit and (unit.value, unit.confidence >= 0.8) == (value, is_confident)

    rows = [
        ("mayday big red", "Big Red", True),
        ("mayday gator two", "Gator 2", True),
        ("mayday gator seven", "Gator 7", False),
        ("mayday I'm with fifty five eleven", "5511", True),
        ("mayday engine fifty", "Engine 15", False),
        ("mayday engine nine", "Engine 9", False),
    ]
    assert_mostly(is_right, rows, 0.6)


@pytest.mark.parametrize(
    ("text", "value", "is_confident"),
    [
        ("mayday kowalski basement", "Lieutenant Anna Kowalski", True),
        ("Mayday, Lieutenant Kovalsky", "Lieutenant Anna Kowalski", False),
        ("Mayday, Lieutenant Co Walski", "Lieutenant Anna Kowalski", False),
        ("Mayday, firefighter Pena", "Firefighter José Peña", True),
        ("Mayday, Firefighter Reed", "Firefighter Reed", False),
        ("Mayday, Firefighter Brandt", "Firefighter Brandt", False),
    ],
)
def test_names_are_repaired_only_when_one_person_fits(reader, text, value, is_confident):
    name = reader.read(text).lunar.name
    assert (name.value, name.confidence >= 0.8) == (value, is_confident)


def test_a_radio_gives_its_unit_and_name(reader):
    lunar = reader.radio_fields("7001", "ignored")
    assert lunar.unit == Field("Engine 15", "radio 7001", 0.75, via="radio")
    assert lunar.name.value == "Lieutenant Anna Kowalski"
    assert reader.radio_fields("1", "E15 portable").unit.value == "Engine 15"
    assert reader.radio_fields("1", "Spare 4").unit.via == "radio"
    assert reader.radio_fields("1", None) == reader.radio_fields(None, " ") == Lunar()


@pytest.mark.parametrize(
    ("listed", "sent"),
    [(12, "0012"), ("0a1f", "0A1F"), ("A1F", "0A1F"), ("0x0A1F", "0A1F"), ("7,001", "7001")],
)
def test_a_radio_id_matches_whatever_its_case_and_leading_zeros(listed, sent):
    reader = Reader(Department(roster=[{"unit": "Engine 3", "radio_id": listed}]))
    assert reader.radio_fields(sent).unit.value == "Engine 3"
    assert reader.radio_fields(f"{sent}0").unit is None


@pytest.mark.parametrize(
    ("text", "is_call"),
    [
        ("Emergency, the porch is sagging", True),
        ("Emergency Engine 4 needs another line", True),
        ("Engine 4 to Command, emergency, no water", True),
        ("Emergency room is on divert", False),
        ("She says it is an emergency", False),
    ],
)
def test_a_phrase_may_count_only_where_it_opens_the_message(text, is_call):
    calls = Reader(Department(phrases={"emergency_traffic": ["^emergency"]})).read(text).calls
    found = {(call.kind, call.strength) for call in calls}
    assert ((Kind.EMERGENCY_TRAFFIC, Strength.CLEAR) in found) is is_call


def test_units_and_names_are_listed_as_the_department_writes_them(reader):
    assert set(reader.units()) == {"Engine 15", "Big Red", "Gator 2", "5511", "Ladder 3"}
    assert reader.names() == ("Anna Kowalski", "José Peña", "Tom Reed", "Sue Reed")
