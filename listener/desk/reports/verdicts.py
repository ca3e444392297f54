"""People's verdicts as a labelled set, for ``listener eval`` and for training."""

from __future__ import annotations

import re
import zipfile
from typing import IO

from listener.desk.reports.tables import csv_line
from listener.desk.store import Store
from listener.events import Label
from listener.tracker.records import Call, Role, Verdict, pleas_among

FIELDS = ("location", "unit", "name", "assignment", "air", "resources")


def write_verdicts(store: Store, output: IO[bytes]) -> None:
    """A zip of clips and ``labels.csv``.

    ``text`` is left empty, since a machine's transcript is no truth to score against.
    """
    lines = [csv_line(("file", "kind", "condition", "text", *FIELDS))]
    with zipfile.ZipFile(output, "w") as archive:
        for call in store.every_call():
            if not _verdict_is_on_the_sound(call) or (clip := store.clip(call.clip)) is None:
                continue
            name = f"clips/{len(lines):05}_{re.sub(r'[^0-9A-Za-z]', '_', call.id)[:40]}.wav"
            archive.writestr(name, clip.data)
            kind = call.kind if call.verdict is Verdict.CONFIRMED else "routine"
            condition = "drill" if call.drill else "radio"
            lines.append(csv_line((name, kind, condition, "", *_corrected(store, call))))
        archive.writestr("labels.csv", "".join(lines))


def _verdict_is_on_the_sound(call: Call) -> bool:
    """A real emergency behind an unanswered hail, a button or an echo teaches a model nothing."""
    alert = call.alert
    only_a_button = alert.origin.emergency_flag and not (alert.transcript or alert.word_times_s)
    if call.verdict is None or call.by_rule or only_a_button:
        return False
    is_echo = bool(alert.labels & {Label.ACKNOWLEDGEMENT, Label.ALL_CLEAR, Label.CANCEL})
    is_talk = call.role in (Role.TALK, Role.ANSWER, Role.HEARSAY)
    return call.verdict is Verdict.DISMISSED or not (is_echo or is_talk)


def _corrected(store: Store, call: Call) -> list[str]:
    """Fields that a person entered, where this very clip spoke of them."""
    is_confirmed = call.incident and call.verdict is Verdict.CONFIRMED
    dossier = store.dossier(call.incident or 0) if is_confirmed else None
    is_alone = dossier and [each.id for each in pleas_among(dossier.calls)] == [call.id]
    corrections = dossier.incident.corrections if dossier and is_alone else []
    entered = {each.name: each.value for each in corrections if not each.is_from_offer}
    heard = dict(call.alert.lunar.items())
    return [
        entered.get(name, "").casefold().replace("|", " ") if heard[name] else "" for name in FIELDS
    ]
