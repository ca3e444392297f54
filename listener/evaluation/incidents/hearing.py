"""One scripted transmission as the events that the pipeline gives for it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from listener.audio.decoding import read_audio
from listener.config import Config
from listener.decision import decide
from listener.evaluation.incidents.timelines import Said
from listener.evaluation.typed import Classifier
from listener.events import Alert, Event, Evidence, Origin, Transmission
from listener.language.reader import Reader

WORDS_PER_S = 3


def origin_of(said: Said, began_at: float) -> Origin:
    return Origin(
        "timeline",
        said.talkgroup,
        radio_id=said.radio_id,
        emergency_flag=said.emergency_button,
        started_at=began_at + said.at_s,
        ids_trusted=said.ids_trusted,
    )


def from_text(
    name: str, text: str, origin: Origin, reader: Reader, sensitivity: float = 0.5
) -> list[Alert | Transmission]:
    """As if the transcriber had written exactly this, and there were no spotter."""
    _, alert, spoken = Classifier(reader, sensitivity)(text)
    place: dict[str, Any] = {"id": name, "origin": origin}
    place["end_s"] = max(1.0, len(text.split()) / WORDS_PER_S)
    if alert is None and origin.emergency_flag:
        button = decide(Evidence(emergency_flag=True))
        assert button is not None
        alert = Alert(name, button.kind, button.status, button.confidence, origin, 0, 0, text)
        alert = replace(alert, reasons=button.reasons, lunar=spoken.reading.lunar, final=True)
    if alert is None:
        return [replace(spoken, **place)]
    return [replace(alert, **place), replace(spoken, **place, alert_id=name)]


def from_audio(said: Said, origin: Origin, config: Config) -> list[Alert | Transmission]:
    """As an uploaded call is heard."""
    from listener.scheduling.scheduler import Scheduler

    assert said.audio is not None
    events: list[Event] = []
    with Scheduler(config, events.append) as scheduler:
        feed = scheduler.open(origin, live=False)
        feed.push(read_audio(said.audio))
        feed.close()
    return [each for each in events if isinstance(each, Alert | Transmission)]
