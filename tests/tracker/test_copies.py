from dataclasses import replace

import numpy as np
import pytest

from listener.events import Alert, Field, Kind, Lunar, Origin, Status, Transcript, Transmission
from listener.tracker.copies import KEPT_S, Copies
from tests.hearing.audio import join, radio, speech
from tests.pipeline.listening import alerts, listening, mayday, silence, transmissions

NOW = 1_800_000_000


def call(source, audio, late_s=0, final=True, origin=None, **keys):
    origin = Origin(source, started_at=NOW + late_s, **{"talkgroup": "4101"} | (origin or {}))
    keys = {"kind": Kind.MAYDAY, "status": Status.ALERT, "confidence": 0.9} | keys
    end_s = len(audio) / 16_000
    return Alert(source, origin=origin, start_s=0, end_s=end_s, final=final, audio=audio, **keys)


def lines(*heard):
    copies = Copies()
    return [line for each in heard for line in copies.hear(each, 0)]


def other_call():
    return join(speech("masked"), speech("sentence"))


def test_a_call_on_two_live_sources_is_one_alert_from_its_first_line():
    events, sounds = (
        [],
        [np.concatenate([each, silence(4)]) for each in (mayday(), radio(mayday()))],
    )
    with listening(events.append) as pipeline:
        feeds = [pipeline.open(Origin(name, "4101", started_at=NOW), live=True) for name in "ab"]
        for start in range(0, len(sounds[0]), 1600):
            for feed, sound in zip(feeds, sounds, strict=True):
                feed.push(sound[start : start + 1600])
        for feed in feeds:
            feed.close()
    (alert,) = alerts(events)
    assert {alert.origin.source, *(each["source"] for each in alert.to_json()["also_heard"])} == {
        *"ab"
    }
    assert [each.alert_id for each in transmissions(events)] == [alert.id] * 2


def test_a_better_copy_raises_the_alert_and_a_worse_one_never_lowers_it():
    doubt = {"kind": Kind.DISTRESS, "status": Status.REVIEW}
    heard = lines(
        call("a", mayday(), **doubt),
        call("b", radio(mayday()), 3, transcript="Mayday", origin={"radio_id": "7"}),
        call("c", mayday(), 1, **doubt),
    )
    assert [(each.id, each.kind) for each in heard] == [("a", "distress"), *[("a", "mayday")] * 2]
    last = heard[-1]
    assert (last.status, last.transcript, last.origin.radio_id) == (Status.ALERT, "Mayday", "7")
    assert [each.source for each in last.also_heard] == ["b", "c"]


def test_copies_that_disagree_on_a_location_are_not_sure_of_it():
    one, two = (Lunar(location=Field(f"Floor {n}", "", 0.9)) for n in (2, 3))
    location = lines(call("a", mayday(), lunar=one), call("b", mayday(), lunar=two))[
        -1
    ].lunar.location
    assert (location.value, location.alternative, location.confidence) == (
        "Floor 2",
        "Floor 3",
        0.6,
    )


@pytest.mark.parametrize(
    "second",
    [lambda: call("b", other_call()), lambda: call("b", mayday(), late_s=60)],
    ids=["voice", "time"],
)
def test_another_call_is_another_alert(second):
    assert [each.id for each in lines(call("a", mayday()), second())] == ["a", "b"]


def test_a_call_too_short_to_compare_goes_out_at_once_and_is_joined_afterwards():
    first, other = call("a", mayday()), {"talkgroup": "4102"}
    short = call("b", mayday()[:16_000], final=False, origin=other)
    heard = lines(first, short, call("b", radio(mayday()), origin=other))
    assert heard[:2] == [first, short]
    assert [(e.id, e.copy_of, len(e.also_heard)) for e in heard[2:]] == [
        ("a", None, 1),
        ("b", "a", 0),
    ]


def test_on_one_talk_group_at_one_moment_it_is_a_copy_until_it_sounds_different():
    short, whole = call("b", other_call()[:16_000], final=False), call("b", other_call())
    heard = lines(call("a", mayday()), short, whole)
    assert [(e.id, len(e.also_heard)) for e in heard] == [("a", 0), ("a", 1), ("b", 0), ("a", 0)]
    assert lines(call("a", mayday(), status=Status.REVIEW), short)[-1] == short


@pytest.mark.parametrize("ends_first", "ab")
def test_two_maydays_that_begin_alike_on_two_talk_groups_are_two(ends_first):
    start, places = mayday()[:48_000], {"a": {}, "b": {"talkgroup": "4102"}}
    sounds = {"a": join(start, other_call()[::-1]), "b": join(start, other_call(), other_call())}
    early = [call(name, start, final=False, origin=places[name]) for name in "ab"]
    whole = [call(name, sounds[name], origin=places[name]) for name in "ab"]
    heard = lines(*early, *whole[:: 1 if ends_first == "a" else -1])
    assert [each.id for each in heard[:2]] == ["a", "a"]
    assert sorted(alerts(heard), key=lambda each: each.id) == whole


def test_the_first_half_of_a_call_and_then_all_of_it_are_one_alert_with_all_the_words():
    half = call("a", mayday()[:48_000], transcript="Mayday")
    whole = replace(call("a", mayday(), transcript="Mayday, Engine 2"), id="b")
    assert [(e.id, e.transcript) for e in lines(half, whole)][-1] == ("a", "Mayday, Engine 2")


def test_a_press_that_comes_again_with_its_radio_is_one_review():
    press = call(
        "mqtt",
        silence(0),
        kind=Kind.DISTRESS,
        status=Status.REVIEW,
        origin={"emergency_flag": True},
    )
    named = replace(press, id="again", origin=replace(press.origin, radio_id="7"))
    assert [(e.id, e.origin.radio_id) for e in lines(press, named)] == [
        ("mqtt", None),
        ("mqtt", "7"),
    ]


def test_a_button_with_no_audio_takes_its_own_radios_speech_only():
    copies, button = Copies(), {"radio_id": "7", "emergency_flag": True}
    press = call("mqtt", silence(0), kind=Kind.DISTRESS, status=Status.REVIEW, origin=button)
    assert copies.hear(press, 0) == [press]
    place = Origin("udp", "4101", radio_id="7", started_at=NOW)
    said = Transmission("t", place, 0, 3, Transcript("Help", 0.9), audio=silence(3))
    for other in ({"radio_id": "8"}, {"talkgroup": "9"}, {"started_at": NOW + 30}):
        unrelated = replace(said, origin=replace(place, **other))
        assert copies.hear(unrelated, 0) == [unrelated]
    alert, transmission = copies.hear(said, 0)
    assert (alert.id, alert.transcript, len(alert.audio)) == (transmission.alert_id, "Help", 48_000)
    assert (alert.id, alert.origin.emergency_flag) == ("mqtt", True)


def test_old_calls_are_forgotten():
    copies = Copies()
    copies.hear(call("a", mayday()), 0)
    copies.forget(KEPT_S + 1)
    assert copies.hear(call("b", mayday()), KEPT_S + 1)[0].id == "b"
