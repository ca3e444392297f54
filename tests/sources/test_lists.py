import pytest

from listener.config.sources import ListSettings
from listener.errors import ListenerError
from listener.events import Origin
from listener.sources.formats.lists import load_lists
from tests.sources.helpers import CALL
from tests.sources.mutating import mutations
from tests.sources.test_metadata import hear, known


def lists_from(tmp_path, key, text, encoding="utf-8"):
    (path := tmp_path / "list.csv").write_text(text, encoding)
    return load_lists(ListSettings(**{key: path}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'Decimal,Hex,Alpha Tag,Mode,Description,Tag\n4101,1005,"Fire Café",D,"Ops, North",Fire-Tac',
        "Decimal,Hex,Mode,Alpha Tag,Description\r\n4101,1005,D,Fire Café,Ops\r\n",
        "TG Number,Frequency,Tone,Alpha Tag\n4101,154430000,94.8,Fire Café",
        "County list;;\n\nAlpha Tag;Decimal;Description\n;4101.0;Fire Café\n;;",
        "4101,1005,D,Fire Café,Ops,Fire-Tac,County,1",
        "4101,1005,Fire Café,DE,Ops",
        "04101\tFire Café",
        "# Decimal,Hex,Alpha Tag,Description\n4101,1005,Fire Café,Ops",
        "TGID,Tag,Label\n4101,Fire-Tac,Fire Café",
        "DEC,Mode,Name of Group,Tag\n4101,A,Fire Café,Fire",
        "Talkgroup ID,Talkgroup,Category\n4101,Fire Café,Fire",
        "Talkgroup,Channel\n4101,Fire Café",
        "Decimal,Alpha Tag,Description,Tag\n4101,#N/A,Fire Café,Fire-Tac",
        "4101,1005,D Enc,Fire Café,Ops,Fire-Tac",
        "4101,1005,,Fire Café,Ops,Fire-Tac",
        "4101,1005,Fire Café",
        "4101,A,Fire Café",
        "4101\tFire Café\t2",
        "Nummer;Bezeichnung\n4.101;Fire Café",
        "ID;Name\n4\xa0101,00;Fire Café",
        'ID,Name\n"=""4101""",Fire Café',
        "ID,Name\n'4101,Fire Café",
    ],
)
def test_talk_group_lists_in_the_forms_people_have(tmp_path, text, encoding):
    assert lists_from(tmp_path, "talkgroups", text, encoding).talkgroups == {"4101": "Fire Café"}


def test_a_name_holds_no_control_characters(tmp_path):
    assert lists_from(tmp_path, "talkgroups", "4101,Fire\x1bOps").talkgroups == {"4101": "Fire Ops"}


def test_radio_lists_take_ids_and_patterns(tmp_path):
    text = "1210207,Chief 1\n12102([0-9]{2}),Engine $1\n/^13(\\d)/,Ladder $1\n"
    lists = lists_from(tmp_path, "radios", text)
    aliases = [
        lists.name(Origin("a", radio_id=each, radio_alias="sent")).radio_alias
        for each in ("1210207", "1210215", "1345", "912102155")
    ]
    assert aliases == ["Chief 1", "Engine 15", "Ladder 4", "sent"]


def test_lists_name_a_files_origin(tmp_path):
    lists = lists_from(tmp_path, "talkgroups", "4101,Fireground 1")
    assert known(hear(tmp_path, f"{CALL}.wav", lists=lists))["talkgroup_name"] == "Fireground 1"


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("talkgroups", "Decimal,Alpha Tag\n1,A\nx1f,B", "line 3: 'x1f'"),
        ("talkgroups", "1,A\n# a comment\n#N/A,B", "line 3: '#N/A'"),
        ("talkgroups", "just some words", "no rows with a number and a name"),
        ("talkgroups", "3O1,A\n302,B", "line 1: '3O1'"),
        ("talkgroups", "DEC,Agency,Use,Tag\n1,A,B,C", "columns 'DEC', 'Agency', 'Use', 'Tag'"),
        ("talkgroups", "Nr,Ort,Zweck\n1,Nord,Brand", "columns 'Nr', 'Ort', 'Zweck'"),
        ("talkgroups", "Ops,4101\nRoads,4102", "columns 'Ops', '4101'"),
        ("talkgroups", "ID,Name\n1,Ops, north", "line 2: more cells"),
        ("radios", "7OO1,Engine 1\n7002,Engine 2", "line 1: '7OO1'"),
        ("radios", "Radio ID,Serial\n7001,481CAB1234", "columns 'Radio ID', 'Serial'"),
        ("radios", "7001,481CAB1234,Dell,Engine 1", "which of the columns"),
        ("radios", "1,A\n7.01,B", "line 2: .* neither a whole radio ID"),
        ("radios", "1,A\n12(,B", "line 2: the pattern"),
        ("radios", "1,A\n1.21E+06,B", "line 2: .* neither a whole radio ID"),
    ],
)
def test_a_bad_list_names_its_line(tmp_path, key, text, message):
    with pytest.raises(ListenerError, match=message):
        lists_from(tmp_path, key, text)


@pytest.mark.parametrize(
    ("text", "radio_id"),
    [
        ("Radio ID,Serial,Assigned To\n7001,481CAB1234,Engine 15", "7001"),
        ("Serial,Model Name,Unit,Radio ID\n481CAB1234,APX,Engine 15,7001", "7001"),
        ("Unit,Tag\n7001,Engine 15", "7001"),
        ("7001,481CAB1234,Engine 15", "7001"),
        ("1.210.245;Engine 15", "1210245"),
        ('"12,10,245",Engine 15', "1210245"),
        ("1'210'245;Engine 15", "1210245"),
        ("0a1f,Engine 15", "0A1F"),
        ("12,Engine 15", "0012"),
    ],
)
def test_radio_lists_in_the_forms_people_have(tmp_path, text, radio_id):
    lists = lists_from(tmp_path, "radios", text)
    assert lists.name(Origin("a", radio_id=radio_id)).radio_alias == "Engine 15"
    assert not lists.warnings


@pytest.mark.parametrize("talkgroup", ["0-06-002", "0-6-2"])
def test_ltr_talk_groups_are_named(tmp_path, talkgroup):
    lists = lists_from(tmp_path, "talkgroups", "Talkgroup,Alpha Tag\n0-06-002,One\n0-06-003,Two")
    assert lists.name(Origin("a", talkgroup)).talkgroup_name == "One"


@pytest.mark.parametrize(
    ("text", "sent", "name"),
    [
        ("1,North\n1,South", "South FG", "South FG"),
        ("1,Ops", "154.2800 MHz", "Ops 154.2800 MHz"),
        ("1,Ops", "Fire", "Ops"),
    ],
)
def test_a_list_does_not_join_channels_that_share_talk_group_1(tmp_path, text, sent, name):
    lists = lists_from(tmp_path, "talkgroups", text)
    assert lists.name(lists.name(Origin("a", "1", sent))).talkgroup_name == name
    assert not lists.warnings


def test_a_talk_group_may_be_negative(tmp_path):
    lists = lists_from(tmp_path, "talkgroups", "TG Number,Frequency,Alpha Tag\n-2,154430000,Ops")
    assert lists.name(Origin("a", "-2")).talkgroup_name == "Ops"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("", "is empty"),
        ("# none yet\n", "is empty"),
        ("Radio ID,Name\n", "is empty"),
        ("Pumper,Chief\n2,B", "line 1: it was taken for a heading"),
        ("1,A\n,B\n", "line 2: it has no ID"),
        ("1,A\n2,\n", "line 2: it has no name"),
        ("1,A\n01,B\n", "line 2: 01 is already 'A'"),
    ],
)
def test_what_a_list_leaves_unused_is_a_warning(tmp_path, text, warning):
    (health,) = lists_from(tmp_path, "radios", text).health()
    assert warning in health.detail


def test_a_system_column_tells_equal_numbers_apart(tmp_path):
    text = "System,ID,Name\nCounty,1,Fire\nState,1,Roads\nState,2,Parks\n,3,Mutual aid"
    lists = lists_from(tmp_path, "talkgroups", text)
    names = {
        system: [lists.name(Origin("a", each, system=system)).talkgroup_name for each in "123"]
        for system in ("county", "STATE", "other", None)
    }
    assert names == {
        "county": ["Fire", None, "Mutual aid"],
        "STATE": ["Roads", "Parks", "Mutual aid"],
        "other": [None, "Parks", "Mutual aid"],
        None: [None, "Parks", "Mutual aid"],
    }


@pytest.mark.parametrize(
    "good",
    ["System;Radio ID;Alias\nA;7.001;Muñoz\nB;12(\\d+);E $1\n", "1,1,D,A,B\n17,11,Ops,T,C\n"],
)
def test_a_mutated_list_is_read_or_refused(tmp_path, good):
    path, read = tmp_path / "list.csv", 0
    for content in mutations(good.encode("cp1252"), 150):
        path.write_bytes(content)
        try:
            load_lists(ListSettings(radios=path)).name(Origin("a", "1", radio_id="1234"))
            read += 1
        except ListenerError as error:
            assert "list.csv" in str(error)
    assert read > 10
