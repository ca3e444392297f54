"""One scripted transmission as the events that the pipeline gives for it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from listener.audio.decoding import read_audio
from listener.config.file import Config
from listener.decision import decide
from listener.evaluation.incidents.timelines import Said
from listener.events import Alert, Event, Evidence, Hints, Kind, Origin, Transcript, Transmission
from listener.language.reader import Reader

WORDS_PER_S = 3


def origin_of(said: Said, began_at: float, *, has_ids: bool = True) -> Origin:
    return Origin(
        "timeline",
        said.talkgroup,
        radio_id=said.radio_id if has_ids else None,
        emergency_flag=said.emergency_button,
        started_at=began_at + said.at_s,
        ids_trusted=said.ids_trusted,
    )


def from_text(
    name: str, text: str, origin: Origin, reader: Reader, sensitivity: float = 0.5
) -> list[Alert | Transmission]:
    """As if the transcriber had written exactly this, and there were no spotter."""
    transcript, reading = Transcript(text, 1.0), reader.read(text)
    evidence = Evidence(None, (), transcript, reading, emergency_flag=origin.emergency_flag)
    end_s = max(1.0, len(text.split()) / WORDS_PER_S)
    spoken = Transmission(name, origin, 0, end_s, transcript, reading, reading.labels)
    if found := decide(replace(evidence, already_raised=frozenset(Kind)), sensitivity):
        alert = Alert(
            name, found.kind, found.status, found.confidence, origin, 0, 0, reasons=found.reasons
        )
        return [spoken.as_part_of(alert), replace(spoken, alert_id=name)]
    echo = decide(evidence, sensitivity)
    return [replace(spoken, echo=echo.kind if echo else None)]


def from_audio(
    audio: Path, origin: Origin, config: Config, hints: Hints
) -> list[Alert | Transmission]:
    """As an uploaded call is heard."""
    from listener.pipeline.pipeline import Pipeline

    events: list[Event] = []
    with Pipeline(config, events.append, hints=hints) as pipeline:
        feed = pipeline.open(origin, live=False)
        feed.push(read_audio(audio))
        feed.close()
    return [each for each in events if isinstance(each, Alert | Transmission)]
