import io
from datetime import UTC, datetime

import pytest
from mutagen import id3

from listener.errors import ListenerError
from listener.events import SAMPLE_RATE, Origin, State
from listener.sources.calls.files import feed_file
from tests.sources.helpers import (
    CALL,
    RecordingSink,
    bare_mp3,
    chunk,
    riff,
    seconds_of,
    sidecar,
    tone,
    wav,
)

SOUND = wav(tone(500, 2, 8_000), 8_000)
WRITTEN = datetime(2026, 1, 1, 3, 15, 2).timestamp()
SDRTRUNK_NAME = "20260101_031502_Metro_North_Fire-Ops__TO_4101_FROM_7001234"


def hear(folder, name, content=SOUND, json=None, lists=None):
    (path := folder / name).write_bytes(content)
    if json is not None:
        path.with_suffix(".json").write_bytes(json.encode() if isinstance(json, str) else json)
    feed_file(path, sink := RecordingSink(), lists=lists)
    return sink


def known(sink):
    (feed,) = sink.feeds
    blank = vars(Origin(feed.origin.source))
    return {key: value for key, value in vars(feed.origin).items() if value != blank[key]}


def sdrtrunk_id3(title='4101"Fire Ops"', radio="7001234"):
    tags = id3.ID3()
    tags.add(id3.TIT2(text=title))
    tags.add(id3.TPE1(text=f"{radio} Engine 5"))
    tags.add(id3.TIT1(text="Metro"))
    tags.add(id3.TCON(text="Scanner Audio"))
    tags.add(id3.COMM(text="Date:2026-01-01 03:15:02.500;System:Metro;Frequency:853912500;"))
    tags.save(content := io.BytesIO())
    return content.getvalue()


def info(**items):
    return chunk(b"LIST", b"INFO" + b"".join(chunk(k.encode(), v) for k, v in items.items()))


def uniden_wav():
    tags = info(
        IART=b"Metro".ljust(64, b"\0"),
        INAM=b"Fire Ops\0left over".ljust(64, b"\0"),
        ICMT=bytes(64),
        ICRD=b"20260101031504\0\0",
        ITCH=b"UID:7001234".ljust(64, b"\0"),
    )
    blocks = [b"List", b"Metro", b"Fire", b"Fire Ops\0Off\00002-063\0ALL"]
    unid = chunk(b"unid", b"".join(each.ljust(65, b"\0") for each in blocks).ljust(2048, b"\0"))
    return riff(tags, unid, SOUND[12:])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_trunk_recorder_json_reaches_the_origin(tmp_path, encoding):
    json = sidecar(start_time_ms=1767225600250, emergency=1).encode(encoding)
    assert known(hear(tmp_path, "any name.wav", json=json)) == {
        "talkgroup": "4101",
        "talkgroup_name": "Fire Ops",
        "system": "metro",
        "radio_id": "7001234",
        "radio_alias": "E5",
        "emergency_flag": True,
        "started_at": 1767225600.25,
    }


def test_each_radio_in_a_call_keeps_its_own_id_and_true_time(tmp_path):
    turns = [
        {"src": 1, "pos": 0, "time": 1767225600, "tag": "Command"},
        {"src": -1, "pos": 2.0, "time": 1767225607},
        {"src": 2, "pos": 2.4, "time": 1767225607, "tag": "", "tag_ota": "E5"},
        {"src": 2, "pos": 3.0, "time": 1767225609},
    ]
    sound = wav([*tone(500, 2), *tone(1000, 2)])
    first, second = hear(tmp_path, "a.wav", sound, sidecar(srcList=turns, emergency=1)).feeds
    assert (first.origin.radio_id, first.origin.emergency_flag) == ("1", True)
    assert (second.origin.radio_alias, second.origin.emergency_flag) == ("E5", False)
    assert (first.length_s, seconds_of(first.audio, 500)) == (2, 2)
    assert seconds_of(second.audio[2 * SAMPLE_RATE :], 1000) == 2
    assert seconds_of(second.audio, 500) == 0
    assert second.origin.time_at(2.0) == 1767225607


@pytest.mark.parametrize("json", ['{"talkgroup": 41', "[" * 100_000, " " * 2_000_000], ids=len)
def test_a_bad_sidecar_is_reported_and_the_audio_still_heard(tmp_path, json):
    sink = hear(tmp_path, f"{CALL}.wav", json=json)
    assert sink.seconds_of(500) == 2
    assert known(sink) == {"talkgroup": "4101", "started_at": 1767225600.25}
    assert f"{CALL}.json" in sink.details(State.DEGRADED)


def test_the_emergency_flag_survives_unreadable_audio(tmp_path):
    (tmp_path / "a.json").write_text(sidecar(emergency=1))
    (tmp_path / "a.wav").write_bytes(b"")
    with pytest.raises(ListenerError, match="empty"):
        feed_file(tmp_path / "a.wav", sink := RecordingSink())
    assert known(sink)["emergency_flag"] and sink.feeds[0].closed


@pytest.mark.parametrize(
    ("stem", "expected"),
    [
        ("11-1673118186_460378000-call_0", {"talkgroup": "11", "started_at": 1673118186}),
        (SDRTRUNK_NAME, {"talkgroup": "4101", "radio_id": "7001234", "started_at": WRITTEN - 2}),
        ("20260101_031502Metro__TO_P4101_V2", {"talkgroup": "P4101", "started_at": WRITTEN - 2}),
        ("20260101_031502_audio_recording_no_metadata_3", {"started_at": WRITTEN - 2}),
        ("2026-01-01_03-15-02", {"started_at": WRITTEN}),
        ("202601010315-583910-14439", {"talkgroup": "feed 14439", "started_at": WRITTEN - 2}),
        (
            "fire_1_20260101_031502_154430000",
            {
                "talkgroup": "154430000",
                "talkgroup_name": "fire_1",
                "started_at": datetime(2026, 1, 1, 3, 15, 2, tzinfo=UTC).timestamp(),
            },
        ),
        ("fire_20260101_03", {"talkgroup": "fire", "talkgroup_name": "fire"}),
        ("-2-1673118186_460378000-call_0", {"talkgroup": "-2", "started_at": 1673118186}),
        (
            "20260101_031502_Metro__TO_4101_FROM_7001-781824-418-4567-",
            {"talkgroup": "4101", "radio_id": "7001", "started_at": WRITTEN - 2},
        ),
        *(
            (stem, {"talkgroup": "4106", "radio_id": "7006", "started_at": WRITTEN})
            for stem in (
                "20260101_031502_10001_P25_293_GROUP_TGT_4106_SRC_7006",
                "20260101_031502_00042_DMR_CC_1__TGT_4106_SRC_7006",
                "20260101 031502 CC 4 - Private - DST 4106 - SRC 7006",
                "2026-01-01 031502 CC 1 - TG 4106 - RD 7006",
            )
        ),
        (
            "20260101_031502_10001_P25_293_GROUP_TGT_1_SRC_0",
            {"talkgroup": "1", "talkgroup_name": "P25_293", "started_at": WRITTEN},
        ),
        ("2026-13-45_99-00-00", {}),
        ("mayday drill 3", {}),
    ],
)
def test_names_give_what_they_hold(tmp_path, stem, expected):
    assert known(hear(tmp_path, f"{stem}.wav")) == expected


@pytest.mark.parametrize(
    "content",
    [
        sdrtrunk_id3() + bare_mp3(tone(500, 2)),
        sdrtrunk_id3('P:4101 [4102, 4103]"Fire Ops","Other"') + bare_mp3(tone(500, 2)),
        riff(SOUND[12:], info(INAM=b"odd", IART=b"7001234"), chunk(b"id3 ", sdrtrunk_id3())),
        sdrtrunk_id3(radio="7001234(781824.418.4567)") + bare_mp3(tone(500, 2)),
    ],
    ids=["mp3", "patch", "wav", "roaming"],
)
def test_sdrtrunk_tags_give_names_and_the_start_of_the_call(tmp_path, content):
    sink = hear(tmp_path, "renamed.mp3", content)
    found = known(sink)
    assert found.pop("patched", ()) == (
        ("4102", "4103") if b"4102" in content.replace(b"\0", b"")[:999] else ()
    )
    assert found == {
        "talkgroup": "4101",
        "talkgroup_name": "Fire Ops",
        "system": "Metro",
        "radio_id": "7001234",
        "radio_alias": "Engine 5",
        "started_at": pytest.approx(WRITTEN + 0.5 - 2, abs=0.15),
    }
    assert sink.feeds[0].length_s == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("name", ["2026-01-01_03-15-02.wav", "renamed.wav"])
def test_uniden_tags_come_before_the_audio(tmp_path, name):
    sink = hear(tmp_path, name, uniden_wav())
    assert known(sink) == {
        "talkgroup": "02-063",
        "talkgroup_name": "Fire Ops",
        "system": "Metro",
        "radio_id": "7001234",
        "started_at": WRITTEN,
    }
    assert sink.feeds[0].length_s == 2


def test_other_programs_tags_and_json_are_not_taken_for_a_scanners(tmp_path):
    content = riff(SOUND[12:], info(INAM=b"99 Balloons\0", IART=b"12 Stones\0"))
    sink = hear(tmp_path, "song.wav", content, json='{"title": "x"}')
    assert (known(sink), sink.health) == ({}, [])


@pytest.mark.parametrize(
    "start", [1767225600, 1767225600_000, "1767225600000000", "2026-01-01T00:00:00Z"]
)
def test_a_sidecar_s_time_may_be_in_any_usual_unit(tmp_path, start):
    sink = hear(tmp_path, "a.wav", json=sidecar(start_time=start))
    assert (known(sink)["started_at"], sink.health) == (1767225600, [])


def test_a_name_is_the_same_however_its_accents_are_stored(tmp_path):
    assert (
        known(hear(tmp_path, "a.wav", json=sidecar(short_name="Can\u0303on")))["system"] == "Cañon"
    )


def test_a_time_that_cannot_be_read_is_reported(tmp_path):
    sink = hear(tmp_path, "a.wav", json=sidecar(start_time="noon", srcList=[]))
    assert "start_time in a.json is not a time" in sink.details(State.DEGRADED)


def test_a_sidecar_gives_its_patch_and_a_negative_talk_group(tmp_path):
    json = sidecar(talkgroup=4294967294, patched_talkgroups=[-2, 7, 9])
    found = known(hear(tmp_path, "a.wav", json=json))
    assert (found["talkgroup"], found["patched"]) == ("-2", ("7", "9"))


def test_trunk_recorder_s_folders_give_the_system_where_there_is_no_sidecar(tmp_path):
    (folder := tmp_path / "county" / "2026" / "1" / "31").mkdir(parents=True)
    assert known(hear(folder, f"{CALL}.wav"))["system"] == "county"
    assert "system" not in known(hear(folder, "memo.wav"))


def test_radios_without_positions_are_not_trusted(tmp_path):
    sink = hear(tmp_path, "a.wav", json=sidecar(srcList=[{"src": 7}, {"src": 8}]))
    assert known(sink)["ids_trusted"] is False


def test_a_radio_id_is_not_trusted_for_either_side_of_a_stereo_call(tmp_path):
    sink = hear(tmp_path, "a.wav", wav([tone(500, 1), tone(900, 1)]), json=sidecar(emergency=1))
    assert [(each.origin.talkgroup_name, each.origin.ids_trusted) for each in sink.feeds] == [
        ("Fire Ops channel 1", False),
        ("Fire Ops channel 2", False),
    ]
    assert [each.origin.emergency_flag for each in sink.feeds] == [True, False]


@pytest.mark.parametrize(
    ("talkgroup", "tag", "names"),
    [(1, "-", ["154.2800 MHz", "154.2950 MHz"]), (1, "Ops", ["Ops"] * 2), (7, "-", [None] * 2)],
)
def test_an_unnamed_talk_group_1_goes_by_its_frequency(tmp_path, talkgroup, tag, names):
    calls = [
        sidecar(talkgroup=talkgroup, talkgroup_tag=tag, freq=hz) for hz in (154.28e6, 154.295e6)
    ]
    assert [
        hear(tmp_path, "a.wav", json=each).feeds[0].origin.talkgroup_name for each in calls
    ] == names


@pytest.mark.parametrize(("name", "seconds"), [("a.vox", 3), ("a.vox8", 3), ("a.vox6", 4)])
def test_a_vox_file_s_rate_is_in_doubt_unless_its_name_gives_it(tmp_path, name, seconds):
    sink = hear(tmp_path, name, b"\x80" * 12_000)
    assert sink.feeds[0].length_s == pytest.approx(seconds, abs=0.01)
    assert ("6000 Hz" in sink.details(State.DEGRADED)) == (name == "a.vox")


def proscan_wav(understated_by):
    listed = info(INAM=b"Fire Ops\0\0", ICMT=b"a note of some length\0")
    listed = listed[:4] + (len(listed) - 8 - understated_by).to_bytes(4, "little") + listed[8:]
    keys = chunk(b"pros", b"TGID:4101\0UID#:7001\0ChannelName:Fire Ops\0\0")
    return riff(listed, keys, SOUND[12:])


@pytest.mark.parametrize("understated_by", [0, 4, 13, 30])
def test_a_proscan_file_is_heard_with_its_keys(tmp_path, understated_by):
    sink = hear(tmp_path, "a.wav", proscan_wav(understated_by))
    assert known(sink) == {
        "talkgroup": "4101",
        "talkgroup_name": "Fire Ops",
        "radio_id": "7001",
        "ids_trusted": False,
    }
    assert (sink.seconds_of(500), sink.health) == (2, [])
