"""The printable report: one HTML file, with its audio inside and no script."""

from __future__ import annotations

import base64
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from listener.config.procedure import Profile
from listener.config.textfiles import printable
from listener.desk.clips import PEAKS_PER_S, StoredAudio
from listener.desk.messages import cad_sentence
from listener.desk.reports.timeline import Heard, Moment, Story, duration, heard_by_people
from listener.events import Milestone
from listener.tracker.claims import FIELDS
from listener.tracker.records import Role, Traffic
from listener.tracker.relay import FACT_TITLES, with_alternative
from listener.tracker.talkgroups import talkgroup_title, talkgroup_titles

WIDTH = 1000
"""Of the waveform, in the drawing's own units. It has one bar for every second unit."""
MIN_SPAN_S = 10

FindClip = Callable[[str], StoredAudio | None]


def as_html(
    stories: Iterable[Story],
    profile: Profile,
    find_clip: FindClip,
    *,
    recorded: bool = False,
    warnings: Iterable[Traffic] = (),
    heard: Sequence[Heard] = (),
    problems: Sequence[str] = (),
) -> Iterator[str]:
    """The page, piece by piece. ``recorded`` means that no person was at a desk."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    stories = list(stories)
    told = {e.id: e for story in stories for e in (*story.before, *story.dossier.traffic)}
    pieces = environment.get_template("page.html").generate(
        sections=list(_sections(stories)),
        heard=heard,
        date_of=lambda at: time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(at)),
        for_people=heard_by_people,
        cad_sentence=cad_sentence,
        profile=profile,
        recorded=recorded,
        warnings=warnings
        or sorted((e for e in told.values() if e.reading.warnings), key=lambda e: e.timing.at),
        problems=problems,
        time_of=_time_of,
        talkgroup_title=talkgroup_title,
        talkgroup_titles=talkgroup_titles,
        with_alternative=with_alternative,
        milestone_titles={each: profile.milestone_title(each) for each in Milestone},
        field_titles={**{name: name for name in FIELDS}, **FACT_TITLES},
        duration=duration,
        draw=lambda story: _draw(story, find_clip),
        audio=lambda name: _data_url(name and find_clip(name)),
    )
    return map(printable, pieces)


def _sections(stories: list[Story]) -> Iterator[tuple[Story, list[Moment], bool]]:
    """Each person's lines, and whether others were left to a section above, which has them."""
    shown: set[str | None] = set()
    for story in stories:
        every = [*story.earlier_moments, *story.moments]
        lines = [e for e in every if not (e.role is Role.ROUTINE and e.clip in shown)]
        shown.update(each.clip for each in lines)
        yield story, lines, len(lines) < len(every)


def _time_of(traffic: Traffic) -> str:
    if not traffic.origin.started_at:
        return f"{duration(traffic.start_s)} into {traffic.origin.source}"
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(traffic.timing.at))


def _data_url(clip: StoredAudio | None) -> str | None:
    if clip is None:
        return None
    return f"data:{clip.media_type};base64,{base64.b64encode(clip.data).decode()}"


def _draw(story: Story, find_clip: FindClip) -> dict[str, object]:
    """The whole incident's waveform, with the moments that matter marked on it."""
    began_at = story.person.began_at
    marks = {
        "Answered": story.acknowledged_after_s,
        "All-clear": story.all_clear_after_s,
        "Closed": story.closed_after_s,
    }
    ends_s = [each.at + each.duration_s - began_at for each in story.moments if each.clip]
    span_s = max(MIN_SPAN_S, *ends_s, *(each or 0 for each in marks.values()))
    bars: dict[str, dict[int, int]] = {"radio": {}, "call": {}}
    for moment in story.moments:
        clip = find_clip(moment.clip) if moment.clip else None
        for number, peak in enumerate(clip.peaks if clip else b""):
            x = 2 * round((moment.at - began_at + number / PEAKS_PER_S) / span_s * WIDTH / 2)
            bars[moment.what][x] = max(peak, bars[moment.what].get(x, 0))
    return {
        "span_s": span_s,
        "bar_width": max(1.5, 0.7 * WIDTH / span_s / PEAKS_PER_S),
        "paths": {
            what: "".join(f"M{x} {-peak // 7}v{2 * (peak // 7) + 2}" for x, peak in found.items())
            for what, found in bars.items()
        },
        "marks": [
            (name, round(after_s / span_s * WIDTH))
            for name, after_s in marks.items()
            if after_s is not None
        ],
    }
