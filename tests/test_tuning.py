"""What ``listener tune`` decides without PyTorch. The training itself is in ``tests/recipes``."""

from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from listener.cli.main import app
from listener.errors import ListenerError
from listener.evaluation.labels import load_labels
from listener.evaluation.outcomes import ClipResult
from listener.events import Kind
from listener.tuning import comparison, examples
from listener.tuning.division import LEAST_KEPT_BACK, divide
from tests.pipeline.listening import CLIPS
from tests.tracker.radio import alert

SAMPLES = load_labels(CLIPS.parent)


def test_no_speaker_is_both_learned_and_kept_back():
    clips = [replace(clip, speaker=f"speaker {at % 7}") for at, clip in enumerate(SAMPLES[:56])]
    clips[0] = replace(clips[0], text="Mayday ... floor.")
    division = divide(clips)
    learned, kept = ({e.speaker for e in each} for each in (division.learning, division.kept_back))
    assert learned.isdisjoint(kept) and len(division.kept_back) >= LEAST_KEPT_BACK
    assert clips[0] not in division.learning and "1 clips are left out" in division.notes[0]


@pytest.mark.parametrize(
    ("clips", "cause"),
    [
        (SAMPLES[:10], "Too few clips"),
        ([replace(each, text="") for each in SAMPLES], r"0 of \d+ have their text"),
        ([replace(each, speaker="ruiz") for each in SAMPLES[:30]], "Too few speakers"),
    ],
)
def test_too_little_to_tune_on_is_explained(clips, cause):
    with pytest.raises(ListenerError, match=cause):
        divide(clips)


def test_a_tuning_is_refused_if_it_misses_or_invents_more():
    call = replace(SAMPLES[0], kind=Kind.MAYDAY, text="Mayday.", answers={})
    talk = replace(call, kind=None, text="Show us on the way.")

    def heard(*, finds=True, writes="Show us away."):
        return {
            comparison.KEPT_BACK: [ClipResult(talk, 3, (), writes)],
            comparison.ROUTINE: [],
            comparison.SHIPPED: [ClipResult(call, 3, (alert(),) * finds, "Mayday.")],
        }

    def refusals(**after):
        return " ".join(comparison.refusals(comparison.compare(heard(), heard(**after))))

    assert refusals(writes=talk.text) == ""
    assert "misses more calls in the shipped maydays: 1 instead of 0" in refusals(finds=False)
    assert "invents words in more clips" in refusals(writes="Show us on the roof.")


def test_some_examples_remind_the_model_of_masked_calls():
    rng = np.random.default_rng(0)
    drawn = [examples.draw(SAMPLES[-3:], rng) for _ in range(150)]
    reminders = [each for each in drawn if each.kind == "reminders"]
    assert 8 < len(reminders) < 45 and any("mayday" in each.text.lower() for each in reminders)
    assert all(each.audio.std() > 0.01 for each in drawn)


def test_what_cannot_work_is_said_before_any_training(tmp_path):
    out = ["--out", str(tmp_path / "ours.npz")]
    for arguments, cause in [([], "Give a label file"), ([str(CLIPS), "--minutes=0"], "above 0")]:
        assert cause in str(CliRunner().invoke(app, ["tune", *arguments, *out]).exception)
