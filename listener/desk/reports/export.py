"""A stretch of one talk group as a zip of audio and text, as for a records request."""

from __future__ import annotations

import tempfile
import wave
import zipfile
from collections.abc import Collection
from typing import IO

from listener.audio.encoding import pcm
from listener.desk.clips import samples_of
from listener.desk.reports.tables import csv_line, timestamp
from listener.desk.reports.timeline import duration, heard_by_people
from listener.desk.store import Store
from listener.events import SAMPLE_RATE
from listener.tracker.records import Traffic
from listener.tracker.talkgroups import talkgroup_title

COLUMNS = ("time", "talkgroup", "radio_id", "radio_user", "length_s", "file", "in_all_wav", "text")
LEFT_OUT = "[left out of this export]"
PAUSE = bytes(SAMPLE_RATE)
"""Half a second, between transmissions in the joined audio."""


def write_export(
    store: Store, traffic: list[Traffic], left_out: Collection[str], output: IO[bytes]
) -> None:
    """What is left out keeps its time and length in the text, and nothing else."""
    rows = ["\ufeff" + csv_line(COLUMNS)]
    lines = ["The words were written by a machine and can be wrong. The audio is the record.\n"]
    with zipfile.ZipFile(output, "w") as archive, tempfile.TemporaryFile() as joined:
        with wave.open(joined, "wb") as audio:
            audio.setparams((1, 2, SAMPLE_RATE, 0, "NONE", ""))
            for number, each in enumerate(traffic, 1):
                when, title = timestamp(each.timing.at), talkgroup_title(each.origin)
                radio, user, name, place, text = None, None, None, None, LEFT_OUT
                if each.id not in left_out:
                    radio, text = each.origin.radio_id, heard_by_people(each.text)
                    user = each.radio_user or each.origin.radio_alias
                    if clip := store.clip(each.clip):
                        name = f"clips/{number:04}.{'wav' if 'wav' in clip.media_type else 'mp3'}"
                        place = duration(audio.getnframes() / SAMPLE_RATE)
                        archive.writestr(name, clip.data)
                        audio.writeframes(pcm(samples_of(clip)) + PAUSE)
                length_s = round(each.duration_s, 1)
                rows.append(csv_line((when, title, radio, user, length_s, name, place, text)))
                lines.append("  ".join(filter(None, (when, title, user or radio, text))))
        joined.seek(0)
        with archive.open("all.wav", "w", force_zip64=True) as member:
            member.writelines(iter(lambda: joined.read(2**20), b""))
        archive.writestr("transcript.csv", "".join(rows))
        archive.writestr("transcript.txt", "\n".join(lines) + "\n")
