from dataclasses import replace

import numpy as np
import pytest

from listener.announcing.copies import HOLD_S, KEPT_S, Copies
from listener.config import Config
from listener.events import Alert, Field, Kind, Lunar, Origin, Status, Transcript, Transmission
from listener.scheduling.scheduler import Scheduler
from tests.hearing.audio import join, radio, speech
from tests.pipeline.listening import alerts, mayday, silence, transmissions

NOW = 1_800_000_000


def call(source, audio, late_s=0, final=True, origin=None, **keys):
    origin = Origin(source, "4101", started_at=NOW + late_s, **origin or {})
    keys = {"kind": Kind.MAYDAY, "status": Status.ALERT, "confidence": 0.9} | keys
    end_s = len(audio) / 16_000
    return Alert(source, origin=origin, start_s=0, end_s=end_s, final=final, audio=audio, **keys)


def lines(*heard):
    copies = Copies()
    return [line for each in heard for line in copies.hear_alert(each, lambda: None, 0)]


def other_call():
    return join(speech("masked"), speech("sentence"))


def test_a_call_on_two_live_sources_is_one_alert_from_its_first_line():
    events, sounds = (
        [],
        [np.concatenate([each, silence(4)]) for each in (mayday(), radio(mayday()))],
    )
    with Scheduler(Config(), events.append, join_copies=True) as scheduler:
        feeds = [scheduler.open(Origin(name, started_at=NOW), live=True) for name in "ab"]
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


def test_a_call_too_short_to_compare_waits_only_briefly_and_a_higher_one_not_at_all():
    copies, short = Copies(), call("b", other_call()[:24_000], final=False)
    copies.hear_alert(call("a", mayday()), lambda: None, 0)
    assert copies.hear_alert(short, lambda: None, 0) == copies.tick(HOLD_S - 0.1) == []
    assert copies.tick(HOLD_S) == [short]
    assert lines(call("a", mayday(), status=Status.REVIEW), short)[-1] == short


def test_calls_that_only_began_alike_are_parted():
    start = mayday()[:48_000]
    whole = call("b", join(start, other_call(), other_call()))
    heard = lines(call("a", join(start, other_call()[::-1])), call("b", start, final=False), whole)
    assert [(each.id, len(each.also_heard)) for each in heard[:2]] == [("a", 0), ("a", 1)]
    assert heard[-1] == whole


def test_a_button_with_no_audio_takes_its_own_radios_speech_only():
    copies, button = Copies(), {"radio_id": "7", "emergency_flag": True}
    press = call("mqtt", silence(0), kind=Kind.DISTRESS, status=Status.REVIEW, origin=button)
    assert copies.hear_alert(press, lambda: None, 0) == [press]
    place = Origin("udp", "4101", radio_id="7", started_at=NOW)
    said = Transmission("t", place, 0, 3, Transcript("Help", 0.9), audio=silence(3))
    for other in ({"radio_id": "8"}, {"talkgroup": "9"}, {"started_at": NOW + 30}):
        unrelated = replace(said, origin=replace(place, **other))
        assert copies.hear_transmission(unrelated, 0) == [unrelated]
    alert, transmission = copies.hear_transmission(said, 0)
    assert (alert.id, alert.transcript, len(alert.audio)) == (transmission.alert_id, "Help", 48_000)
    assert (alert.id, alert.origin.emergency_flag) == ("mqtt", True)


def test_old_calls_are_forgotten():
    copies = Copies()
    copies.hear_alert(call("a", mayday()), lambda: None, 0)
    copies.tick(KEPT_S + 1)
    assert copies.hear_alert(call("b", mayday()), lambda: None, KEPT_S + 1)[0].id == "b"
