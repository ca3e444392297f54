"""Fit the weights of the words, the decision and the fields, and print them for the source."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein
from scipy import optimize, special

from listener import decision
from listener.audio.decoding import read_audio
from listener.config.file import Config
from listener.evaluation.labels import Clip, load_labels
from listener.evaluation.outcomes import ClipResult
from listener.evaluation.running import hear_clips
from listener.evaluation.words import holds_answer, spoken_words
from listener.events import Field, Kind, Strength
from listener.hearing import models, odds, support, weights
from listener.hearing.conditioning import level
from listener.hearing.transcriber import Transcriber, trim
from listener.language.reader import Reader
from listener.pipeline.fields import weighing
from listener.pipeline.fields.extraction import extract
from listener.scanning.job import Job
from listener.sources.calls.files import find_recordings
from models.recipe import options

Trial = tuple[Sequence[float], bool]

_PRIOR = {
    "sound": 1.0, "repeats": 0.7, "unheard": -4.0, "emergency": -6.0, "clear": 5.0,
    "doubtful": 3.0, "hint": 1.5, "text repeats": 1.0, "contradicted": -1.0, "context": 1.5,
    "nearly written": 0.3, "guessed": -0.5,
}  # fmt: skip
"""Calls and routine talk hardly overlap, so the data alone would drive weights to extremes."""
_WORD_PRIOR, _PULL = -1.0, 10.0
_FIELD_PULL = 0.3
_SURE, _SURE_RIGHT = 0.8, 0.97


def logistic(trials: Sequence[Trial], prior: Sequence[float], pull: float) -> list[float]:
    """Logistic regression, with each weight pulled towards its prior."""
    signs, truth = np.array([x for x, _ in trials]), np.array([y for _, y in trials])

    def cost(weights: np.ndarray) -> tuple[float, np.ndarray]:
        sums, away = signs @ weights, weights - prior
        value = (np.logaddexp(0, sums) - truth * sums).sum() + pull * away @ away / 2
        return value, signs.T @ (special.expit(sums) - truth) + pull * away

    return [round(float(each), 2) for each in optimize.minimize(cost, prior, jac=True).x]


def cautious(weights: list[float], trials: Sequence[Trial]) -> list[float]:
    """Lower the constant, which comes last, until few of the fields shown as sure are wrong."""
    sums, truth = np.array([x for x, _ in trials]) @ weights, np.array([y for _, y in trials])
    drop = 0.0
    while (sure := truth[sums - drop >= special.logit(_SURE)]).size and sure.mean() < _SURE_RIGHT:
        drop += 0.05
    return [*weights[:-1], round(weights[-1] - drop, 2)]


def decision_trials(outcome: ClipResult, reader: Reader) -> Iterator[Trial]:
    """A clip's own kind counts once, where it was heard best. Kinds not said are false."""
    said = {call.kind for call in reader.read(outcome.clip.text or "").calls}
    for kind in Kind:
        found = []
        for evidence in outcome.evidence:
            run, call = decision.witnesses(kind, evidence)
            if (run or call) and not (call and call.strength is Strength.ECHO):
                found.append(odds.signs(kind, evidence, run, call))
        is_true = kind is outcome.clip.kind
        if is_true or kind not in said:
            for signs in sorted(found, key=odds.total)[-1:] if is_true else found:
                yield [signs.get(name, 0.0) for name in odds.WEIGHTS], is_true


def word_trials(clip: Clip, transcriber: Transcriber) -> Iterator[Trial]:
    (draft,) = transcriber.drafts([level(trim(read_audio(clip.path)))])
    parts = [(at, part) for at, word in enumerate(draft.words) for part in spoken_words(word.text)]
    said = [part for word in clip.text.split() for part in spoken_words(word)]
    edits = Levenshtein.editops([part for _, part in parts], said)
    wrong = {parts[edit.src_pos][0] for edit in edits if edit.tag != "insert"}
    for at, signs in enumerate(support.signs(draft)):
        if draft.words[at].letters:
            yield astuple(signs), at not in wrong


def field_trials(outcome: ClipResult, transcriber: Transcriber, reader: Reader) -> Iterator[Trial]:
    """A value is right only if the true text gives all of it, and its label agrees."""
    clip, spots = outcome.clip, [spot for each in outcome.evidence for spot in each.spots or ()]
    truth = reader.read(clip.text).lunar
    found = extract(level(trim(read_audio(clip.path))), 0, transcriber, reader, spots)
    for name, (field, signs) in found.fields.items() if found else ():
        is_labelled_so = holds_answer(field.value, clip.answers.get(name, [field.value]))
        yield astuple(signs), is_labelled_so and _is_within(field, getattr(truth, name))


def _is_within(field: Field, truth: Field | None) -> bool:
    return (
        truth is not None and weighing.agree(field, truth) and len(field.value) <= len(truth.value)
    )


def calibrate(given: argparse.Namespace) -> None:
    """The words come first, since what is shown of them bears on the rest."""
    clips = [clip for path in given.labels for clip in load_labels(path) if clip.text]
    config, reader = Config(model=given.model), Reader()
    models.provide(given.model)
    transcriber = models.load(given.model, "cpu", 1).transcriber
    if given.only != "calls":
        trials = [trial for clip in clips for trial in word_trials(clip, transcriber)]
        prior = [0.0] * len(asdict(support.WEIGHTS))
        support.WEIGHTS = support.Signs(*logistic(trials, prior, _FIELD_PULL))
        print("support.WEIGHTS =", support.WEIGHTS)
    if given.only == "words":
        return
    radio = [Clip(path, path.name, None) for path in find_recordings(given.background)]
    heard = list(hear_clips(clips, Job.of(config)))
    outcomes = [*heard, *hear_clips(radio, Job.of(config, alerts_only=True))]
    trials = [trial for outcome in outcomes for trial in decision_trials(outcome, reader)]
    prior = [_PRIOR.get(name, _WORD_PRIOR) for name in odds.WEIGHTS]
    print("odds.WEIGHTS =", dict(zip(odds.WEIGHTS, logistic(trials, prior, _PULL), strict=True)))
    labelled = (each for each in heard if each.clip.answers)
    trials = [trial for each in labelled for trial in field_trials(each, transcriber, reader)]
    fitted_fields = logistic(trials, [0.0] * len(asdict(weighing.WEIGHTS)), _FIELD_PULL)
    print("weighing.WEIGHTS =", weighing.Signs(*cautious(fitted_fields, trials)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        prog="python -m models.recipe.calibration", description=__doc__
    )
    parser.add_argument("labels", type=Path, nargs="+", help="clips, as `listener eval` takes them")
    parser.add_argument("--model", default=weights.DEFAULT_MODEL)
    parser.add_argument("--only", choices=("words", "calls"), help="fit only these")
    parser.add_argument(
        "--background", type=Path, nargs="*", default=[], help="real radio without calls"
    )
    options.run(parser, calibrate)
