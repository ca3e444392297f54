"""The state machine alone, driven with made-up news."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from listener.events import SAMPLE_RATE, Spot, Transcript
from listener.hearing.signals.survey import Sounds
from listener.hearing.spotter import Search
from listener.language.reader import Reader
from listener.pipeline.progress import (
    Extracted,
    Failed,
    Finished,
    Grew,
    Progress,
    Shed,
    Spotted,
    Stage,
    Steps,
    Task,
    Transcribed,
)

STEPS, READER = Steps(), Reader()
CALL, TALK = "Mayday, Engine 4, trapped in the basement", "Engine 4 is on scene"


def grown(progress, length_s, spoken_s=None, ended=False):
    lengths = (round(each * SAMPLE_RATE) for each in (length_s, spoken_s or length_s))
    return STEPS.after(progress, Grew(*lengths, ended))


def result(task, asked, text=CALL, words=1):
    if task is Task.SPOT:
        spots = tuple(Spot("mayday", 0.5 + 0.6 * n, 6) for n in range(words))
        return Spotted(Search(10**6, 10**9, (), spots), Sounds((), has_voice=True))
    transcript, reading = Transcript(text, 0.9), READER.read(text)
    if task is Task.EXTRACT_FIELDS:
        return Extracted(transcript, reading.lunar)
    return Transcribed(transcript, reading)


def done(progress, task, **more):
    assert task in STEPS.wants(progress)
    return STEPS.after(progress, Finished(task, progress, result(task, progress, **more)))


def test_routine_talk_is_spotted_and_then_transcribed_in_bulk():
    progress = grown(Progress(0, is_live=False), 3)
    assert STEPS.wants(progress) == set()
    progress = done(grown(progress, 5, ended=True), Task.SPOT, words=0)
    progress = done(progress, Task.TRANSCRIBE_IN_BULK, text=TALK)
    assert (progress.stage, progress.decision) == (Stage.DONE, None)


def test_a_repeated_word_is_decided_before_any_transcript():
    progress = done(grown(Progress(0, is_live=True), 1.5), Task.SPOT, words=2)
    assert (progress.stage, progress.decision.status) == (Stage.ARRIVING, "alert")


def test_the_callers_pause_gives_unsure_fields_and_the_end_confirms_them():
    progress = done(grown(Progress(0, is_live=True), 4.5, 4), Task.SPOT)
    progress = done(progress, Task.TRANSCRIBE, text=CALL.replace("basement", "attic"))
    first = progress.lunar.location
    assert (first.value, first.confidence < 0.8, STEPS.wants(progress)) == ("Attic", True, set())
    progress = done(done(grown(progress, 5.4, 4, ended=True), Task.SPOT), Task.EXTRACT_FIELDS)
    assert (progress.stage, progress.transcript.text) == (Stage.DONE, CALL)
    assert progress.lunar.location.value == "Basement"


@pytest.mark.parametrize("outcome", [Extracted(None), Failed("a crash")])
def test_the_first_fields_and_their_transcript_stand_if_no_others_come(outcome):
    progress = done(grown(Progress(0, is_live=True), 4.5, 4, ended=True), Task.SPOT, words=2)
    progress = done(progress, Task.TRANSCRIBE)
    progress = STEPS.after(progress, Finished(Task.EXTRACT_FIELDS, progress, outcome))
    assert (progress.stage, progress.transcript.text) == (Stage.DONE, CALL)
    assert progress.lunar.location.value == "Basement"


def test_what_the_quick_model_heard_is_heard_again_in_a_rescue_and_only_once():
    progress = done(grown(Progress(0, is_live=False), 5, ended=True), Task.SPOT, words=0)
    quick = Transcribed(Transcript(TALK, 0.9, is_quick=True), READER.read(TALK))
    progress = STEPS.after(progress, Finished(Task.TRANSCRIBE_IN_BULK, progress, quick))
    assert STEPS.for_a_rescue(progress, is_known=False).stage is Stage.DONE
    again = STEPS.for_a_rescue(progress)
    assert again.needs_care and STEPS.wants(again) == {Task.TRANSCRIBE_IN_BULK}
    shed = STEPS.after(again, Finished(Task.TRANSCRIBE_IN_BULK, again, Shed()))
    assert (STEPS.for_a_rescue(shed).stage, shed.transcript.text) == (Stage.DONE, TALK)


def test_a_place_in_routine_talk_is_extracted_only_after_a_call():
    progress = done(grown(Progress(0, is_live=False), 5, ended=True), Task.SPOT, words=0)
    progress = done(progress, Task.TRANSCRIBE_IN_BULK, text="Engine 4 is on the second floor")
    assert progress.stage is Stage.DONE
    progress = done(STEPS.for_a_rescue(progress), Task.EXTRACT_FIELDS)
    assert STEPS.for_a_rescue(progress).stage is Stage.DONE


def test_words_after_the_pause_are_heard_again():
    progress = done(grown(Progress(0, is_live=True), 4.5, 4), Task.SPOT)
    progress = done(progress, Task.TRANSCRIBE)
    progress = done(grown(progress, 7, 5.6, ended=True), Task.SPOT)
    progress = done(done(progress, Task.TRANSCRIBE), Task.EXTRACT_FIELDS)
    assert (progress.stage, progress.transcribed) == (Stage.DONE, 112_000)


def test_a_transcript_from_before_a_word_does_not_judge_it():
    asked = done(grown(Progress(0, is_live=True), 7), Task.SPOT, words=0)
    progress = STEPS.after(asked, Finished(Task.SPOT, asked, result(Task.SPOT, asked)))
    progress = STEPS.after(
        progress,
        Finished(Task.TRANSCRIBE_SO_FAR, asked, result(Task.TRANSCRIBE_SO_FAR, asked, TALK)),
    )
    assert (progress.evidence.transcript, STEPS.wants(progress)) == (None, {Task.TRANSCRIBE})


def test_shed_talk_ends_without_a_transcript_and_failed_talk_as_a_review():
    progress = done(grown(Progress(0, is_live=True), 3, ended=True), Task.SPOT, words=0)
    shed, failed = (
        STEPS.after(progress, Finished(Task.TRANSCRIBE_IN_BULK, progress, each))
        for each in (Shed(), Failed("the transcriber failed"))
    )
    assert (shed.stage, shed.transcript, shed.decision) == (Stage.DONE, None, None)
    assert (failed.stage, failed.decision.status) == (Stage.DONE, "review")


def test_audio_that_fails_is_not_tried_over_and_over_and_stops_no_other_task():
    progress = grown(Progress(0, is_live=True), 7)
    for task, left in (
        (Task.TRANSCRIBE_SO_FAR, {Task.SPOT}),
        (Task.SPOT, {Task.SPOT, Task.TRANSCRIBE}),
    ):
        progress = STEPS.after(progress, Finished(task, progress, Failed("a crash")))
        assert STEPS.wants(progress) == left
    progress = STEPS.after(progress, Finished(Task.SPOT, progress, Failed("a crash")))
    assert Task.SPOT not in STEPS.wants(grown(progress, 12))
    assert STEPS.wants(grown(progress, 13, ended=True)) == {Task.SPOT}


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.data(), st.booleans(), st.integers(0, 2))
def test_in_any_order_and_with_any_failures_a_segment_ends_and_is_never_lost(data, live, words):
    progress, running, length_s, spoken_s = Progress(0, live), {}, 0.0, 0.1
    for step in range(200):
        if progress.stage is Stage.DONE:
            break
        for task in sorted(STEPS.wants(progress), key=str):
            running.setdefault(task, progress)
        if progress.stage is Stage.ARRIVING and not (running and data.draw(st.booleans())):
            length_s += data.draw(st.sampled_from([0.2, 1, 5]))
            spoken_s = length_s if data.draw(st.booleans()) else spoken_s
            progress = grown(progress, length_s, spoken_s, step > 30 or data.draw(st.booleans()))
            continue
        task = data.draw(st.sampled_from(list(running)))
        asked, fails = running.pop(task), data.draw(st.integers(0, 4)) == 0
        outcome = Failed("a fault") if fails else result(task, asked, words=words)
        progress = STEPS.after(progress, Finished(task, asked, outcome))
    assert progress.stage is Stage.DONE
    assert progress.decision.kind == "mayday" or progress.evidence.failure
