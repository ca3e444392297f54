"""The roster, units and streets as CSV files, and reloading them."""

import pytest

from listener.config.file import load_config
from listener.desk.reloading import Reloader
from listener.errors import ListenerError
from tests.tracker.radio import transmission

KOWALSKI = {"name": "Anna Kowalski", "rank": "Lt", "unit": "Engine 15", "radio_id": "7001"}


def department(folder, **files):
    for key, text in files.items():
        (folder / f"{key}.csv").write_bytes(text.encode("cp1252"))
    keys = "".join(f'{key} = "{key}.csv"\n' for key in files)
    (folder / "listener.toml").write_text(f"[department]\n{keys}")
    return load_config(folder / "listener.toml").department


@pytest.mark.parametrize(
    "text",
    [
        "name,rank,unit,radio_id\nAnna Kowalski,Lt,Engine 15,7001",
        "Roster, 2026\r\n\r\nLAST NAME;First;Title;Company;Radio #;Shift\r\n"
        "Kowalski;Anna;Lt;Engine 15;7.001;B\r\n;;;;;\r\n;;;;7002;spare\r\n",
        "Radio ID\tUnit\tName\tRank\n7001.0\t Engine 15 \tAnna Kowalski\tLt",
    ],
)
def test_a_roster_is_read_as_a_spreadsheet_saves_it(tmp_path, text):
    assert [each.model_dump() for each in department(tmp_path, roster=text).roster] == [KOWALSKI]


@pytest.mark.parametrize("text", ["Peña 1\n\n5511\n", "Station,Apparatus\n1,Peña 1\n2,5511.0\n"])
def test_units_and_streets_need_no_header(tmp_path, text):
    assert department(tmp_path, streets=text.replace("Apparatus", "Street")).streets[0] == "Peña 1"
    assert department(tmp_path, units=text).units == ("Peña 1", "5511")


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"roster": "Anna,Firefighter,7\nBo,Captain,8"}, "no column named 'name'"),
        ({"roster": "Name,Radio\nAnna,7.00E+06"}, "line 2: the spreadsheet has rounded"),
        ({"roster": "Name,Radio\nAnna,7\n\nBo,7"}, "line 4: radio 7 is on line 2 too"),
        ({"roster": "Name,Radio\nAnna,7\n???,8"}, "line 3: name: it has no Latin letter"),
        ({"roster": "Name,Radio\n"}, "has no rows"),
        ({"units": "Engine 1,Engine 2"}, "no column named 'unit'"),
        ({"units": ""}, "is empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(tmp_path, files, cause):
    with pytest.raises(ListenerError, match=cause):
        department(tmp_path, **files)


def test_an_edit_is_taken_in_and_a_bad_one_keeps_the_old_lists(shift, tmp_path):
    config, heard_with = tmp_path / "listener.toml", []
    department(tmp_path, roster="Name,Radio\nKowalski,71")
    reloader = Reloader(
        shift.desk, config, lambda: load_config(config).department, heard_with.append
    )

    def who_has_71():
        for _ in range(4):
            reloader.check()
        shift.desk.handle(said := transmission("Water is on.", radio_id="71"))
        return shift.desk.store.traffic(said.id).radio_user

    assert who_has_71() == "Kowalski"
    (tmp_path / "roster.csv").write_text('Name,Radio\n"Okafor,71\n')
    assert who_has_71() == "Kowalski" and "line 2" in shift.health("department")["detail"]
    (tmp_path / "roster.csv").write_text("Name,Radio\nOkafor,71\n")
    assert (who_has_71(), shift.health("department")) == ("Okafor", None)
    assert [each.roster[0].name for each in heard_with] == ["Kowalski", "Okafor"]
