import pytest

from listener.config.file import Config
from listener.events import Kind, Label, Origin, Status
from listener.hearing.signals.mdc import EMERGENCY
from listener.sources.formats.lists import Lists
from tests.hearing.audio import speech
from tests.hearing.bursts import burst, garble
from tests.pipeline.listening import alerts, clip, hear, mayday, silence, transmissions, verdicts

ROSTER = Config(department={"roster": [{"name": "Anna Kowalski", "radio_id": "0A1F"}]})
LIVE = {"live": True, "chunk": 1600}


@pytest.mark.parametrize(
    ("before", "after", "how"),
    [([burst(0x0A1F, leads=True)], [], LIVE), ([], [burst(0x0A1F)], {})],
    ids=["before, live", "after, recorded"],
)
def test_a_burst_names_the_caller_from_the_roster(before, after, how):
    events = hear(silence(1), *before, mayday(), *after, silence(2), config=ROSTER, **how)
    (alert,) = alerts(events)
    assert (alert.kind, alert.origin.radio_id, alert.origin.ids_trusted) == ("mayday", "0A1F", True)
    assert transmissions(events)[0].origin.radio_id == "0A1F"
    assert (alert.lunar.name.value, alert.lunar.name.confidence > 0.7) == (
        "Anna Kowalski",
        True,
    )


@pytest.mark.parametrize("how", [LIVE, {}], ids=["live", "recorded"])
def test_an_emergency_burst_is_one_review_with_no_speech_however_often_it_is_sent(how):
    press, other = (burst(radio, EMERGENCY) for radio in (0x0A1F, 0x0B20))
    parts = [part for each in (press, press, other, press) for part in (each, silence(3))]
    events = hear(*parts, config=ROSTER, lists=Lists(radios={"B20": "Ladder 3"}), **how)
    first, second = sorted(alerts(events), key=lambda each: each.origin.radio_id)
    assert verdicts(events) == [(Kind.DISTRESS, Status.REVIEW)] * 2
    assert first.reasons == ("the radio's emergency button was pressed",)
    assert (first.origin.emergency_flag, first.lunar.name.value) == (True, "Anna Kowalski")
    assert (second.origin.radio_id, second.lunar.unit.value) == ("0B20", "Ladder 3")


@pytest.mark.parametrize(
    "parts",
    [
        lambda: [clip(38), burst(1), silence(0.5), mayday(), burst(2)],
        lambda: [burst(2, leads=True), mayday(), burst(1, leads=True), clip(38)],
        lambda: [burst(2, leads=True), silence(2), mayday()],
        lambda: [mayday(), silence(2), burst(2)],
    ],
    ids=["second speaker", "first speaker", "pause before", "pause after"],
)
def test_an_id_that_could_be_another_speakers_is_not_trusted(parts):
    (alert,) = alerts(hear(silence(1), *parts(), silence(2)))
    assert (alert.origin.radio_id, alert.origin.ids_trusted) == ("0002", False)


def test_a_burst_replaces_a_scanners_doubtful_id():
    stale = Origin("test", radio_id="77", radio_alias="Chief", ids_trusted=False)
    (heard,) = transmissions(hear(burst(2), speech("sentence"), origin=stale, alerts_only=True))
    assert (heard.origin.radio_id, heard.origin.radio_alias) == ("0002", None)


def test_garble_raises_nothing_and_hides_no_mayday():
    events = hear(garble(6), silence(2), garble(4, seed=1), mayday(), silence(2), **LIVE)
    assert verdicts(events) == [(Kind.MAYDAY, Status.ALERT)]
    first = transmissions(events)[0]
    assert (first.labels, first.transcript.text, first.alert_id) == ({Label.GARBLE}, "", None)
