"""Lines from audio, as Listener's own pipeline transcribes it."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from listener.config.file import Config
from listener.config.textfiles import read_text
from listener.errors import ListenerError
from listener.evaluation.labels import Clip, load_background, load_labels
from listener.evaluation.running import hear_clips
from listener.events import Kind, Meaning
from listener.language.model import DANGER
from listener.scanning.job import Job
from models.meaning.lines import QUIET, Line, key_of

_QUIET = QUIET | {Meaning.HAZARD}
_TROUBLE = frozenset([Meaning.OWN_TROUBLE, Meaning.OTHER_TROUBLE, DANGER])
_ANY_CALL = _TROUBLE | {Meaning.GET_OUT, Meaning.HAZARD}
_BY_KIND: dict[Kind | None, frozenset[str]] = {
    None: _QUIET | {Meaning.ALL_CLEAR},
    Kind.MAYDAY: _TROUBLE,
    Kind.DISTRESS: _TROUBLE,
    Kind.EVACUATE: frozenset([Meaning.GET_OUT]),
    Kind.EMERGENCY_TRAFFIC: _ANY_CALL,
    Kind.URGENT: _ANY_CALL,
}


def background_lines(paths: Sequence[Path], cache: Path) -> list[Line]:
    """Radio without calls: recordings, or ``.txt`` files with one transmission a line."""
    written = [path for path in paths if path.suffix.lower() == ".txt"]
    texts = [text for path in written for text in read_text(path).split("\n")]
    if recorded := [path for path in paths if path not in written]:
        for transmissions in _transcribe(load_background(recorded, []), cache):
            texts += transmissions
    return [Line(text, _QUIET) for text in dict.fromkeys(texts) if text.strip()]


def clip_lines(
    labels: Path, known: Mapping[str, Line], cache: Path
) -> tuple[list[Line], list[tuple[str, str]]]:
    """Lines for labelled clips, and what was said and heard wherever a clip has ``text``.

    A verdict gives only a kind, which allows several classes. A clip of a written line, which
    ``known`` holds by ``key_of``, adds only its damage.
    """
    clips = load_labels(labels, text_too=True)
    recorded = [clip for clip in clips if clip.has_audio]
    heard = [" ".join(texts) for texts in _transcribe(recorded, cache)]
    pairs = list(zip(recorded, heard, strict=True))
    said = [(clip, clip.text) for clip in clips if clip.text and key_of(clip.text) not in known]
    said += [(clip, text) for clip, text in pairs if text and not clip.text]
    lines = [Line(text, _BY_KIND[clip.kind]) for clip, text in said]
    return lines, [(clip.text, text) for clip, text in pairs if clip.text and text]


def _transcribe(clips: Sequence[Clip], cache: Path) -> Iterator[list[str]]:
    """The transmissions of each clip. They are kept, so a second run hears nothing again."""
    job = Job.of(Config())
    cache.mkdir(parents=True, exist_ok=True)
    places = {clip: cache / f"{_digest(clip, job)}.json" for clip in clips}
    if new := [clip for clip in clips if not places[clip].exists()]:
        print(f"Transcribing {len(new)} recordings", flush=True)
        for outcome in hear_clips(new, job):
            if outcome.error:
                raise ListenerError(outcome.error)
            texts = [each.transcript.text for each in outcome.evidence if each.transcript]
            partial = places[outcome.clip].with_suffix(".part")
            partial.write_text(json.dumps(texts), "ascii")
            partial.replace(places[outcome.clip])
    return (json.loads(places[clip].read_text("ascii")) for clip in clips)


def _digest(clip: Clip, job: Job) -> str:
    with clip.path.open("rb") as file:
        return hashlib.file_digest(
            file, lambda: hashlib.sha256(job.fingerprint().encode())
        ).hexdigest()
