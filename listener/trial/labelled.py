"""People's verdicts, corrections and drills as labelled clips, for ``eval`` and ``tune``."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO

from listener.desk.reports.tables import csv_line
from listener.desk.store import Store
from listener.evaluation.labels import LABELS_FILE, ROUTINE
from listener.events import Kind, Label
from listener.tracker.records import Call, Role, Verdict, pleas_among
from listener.trial.takes import stored_takes

FIELDS = ("location", "unit", "name", "assignment", "air", "resources")


@dataclass(frozen=True)
class _Row:
    clip: str
    kind: Kind | None
    condition: str
    text: str
    """Empty unless a person gave it, since a machine's transcript is no truth to score against."""
    answers: Mapping[str, str]
    speaker: str = ""
    radio: str = ""


def write_labelled(store: Store, output: IO[bytes], drill: int | None = None) -> None:
    """A zip of clips and their labels: all that there are, or those of one voice drill."""
    rows = [
        _Row(
            e.clip, e.script.kind, e.condition, e.script.text, e.script.answers, e.speaker, e.radio
        )
        for e in stored_takes(store)
        if drill in (None, e.drill)
    ]
    lines = [csv_line(("file", "kind", "condition", "text", *FIELDS, "speaker", "radio"))]
    with zipfile.ZipFile(output, "w") as archive:
        for row in rows if drill else [*_from_radio(store), *rows]:
            if clip := store.clip(row.clip):
                stem = f"{len(lines):05}_{re.sub(r'[^0-9A-Za-z]', '_', row.clip[2:])[:40]}"
                name = f"clips/{stem}.{'wav' if clip.media_type == 'audio/wav' else 'mp3'}"
                archive.writestr(name, clip.data)
                answers = (row.answers.get(each, "") if row.kind else "" for each in FIELDS)
                head = (name, row.kind or ROUTINE, row.condition, row.text)
                lines.append(csv_line((*head, *answers, row.speaker, row.radio)))
        archive.writestr(LABELS_FILE, "".join(lines))


def _from_radio(store: Store) -> Iterator[_Row]:
    """A correction says more than a verdict on the same call, and takes its place."""
    corrected = store.corrected_traffic()
    taken = {each.alert_id or each.id for each in corrected}
    for call in store.every_call():
        if call.id not in taken and _verdict_is_on_the_sound(call):
            kind = call.kind if call.verdict is Verdict.CONFIRMED else None
            yield _Row(
                call.clip, kind, "drill" if call.drill else "radio", "", _entered(store, call)
            )
    for each in corrected:
        if truth := each.corrected:
            radio = each.origin.radio_id if each.origin.ids_trusted else None
            answers = {name: _answer(value) for name, value in truth.fields.items()}
            speaker = truth.speaker or each.radio_user or (f"radio {radio}" if radio else "")
            condition = "drill" if each.drill else "radio"
            yield _Row(each.clip, truth.kind, condition, truth.text, answers, speaker, radio or "")


def _verdict_is_on_the_sound(call: Call) -> bool:
    """A real emergency behind an unanswered hail, a button or an echo teaches a model nothing."""
    alert = call.alert
    only_a_button = alert.origin.emergency_flag and not (alert.transcript or alert.word_times_s)
    if call.verdict is None or call.by_rule or only_a_button:
        return False
    is_echo = bool(alert.labels & {Label.ACKNOWLEDGEMENT, Label.ALL_CLEAR, Label.CANCEL})
    is_talk = call.role in (Role.TALK, Role.ANSWER, Role.HEARSAY)
    return call.verdict is Verdict.DISMISSED or not (is_echo or is_talk)


def _entered(store: Store, call: Call) -> dict[str, str]:
    """Fields that a person entered on its card, where this very clip spoke of them."""
    is_confirmed = call.incident and call.verdict is Verdict.CONFIRMED
    dossier = store.dossier(call.incident or 0) if is_confirmed else None
    is_alone = dossier and [each.id for each in pleas_among(dossier.calls)] == [call.id]
    corrections = dossier.incident.corrections if dossier and is_alone else []
    heard = dict(call.alert.lunar.items())
    return {
        e.name: _answer(e.value) for e in corrections if heard.get(e.name) and not e.is_from_offer
    }


def _answer(value: str) -> str:
    return value.casefold().replace("|", " ")
