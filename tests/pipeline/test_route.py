"""The state machine alone, driven with made-up news."""

from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from listener.events import SAMPLE_RATE, Spot, Transcript
from listener.hearing.signals.survey import Sounds
from listener.hearing.spotter import Search
from listener.language.reader import Reader
from listener.pipeline import (
    Failed,
    Finished,
    Grew,
    Placed,
    Route,
    Segment,
    Shed,
    Spotted,
    Stage,
    Studied,
    Task,
    Transcribed,
)

ROUTE, READER = Route(), Reader()
CALL, TALK = "Mayday, Engine 4, trapped in the basement", "Engine 4 is on scene"


def grown(segment, length_s, spoken_s=None, ended=False):
    lengths = (round(each * SAMPLE_RATE) for each in (length_s, spoken_s or length_s))
    return ROUTE.after(segment, Grew(*lengths, ended))


def result(task, asked, text=CALL, words=1):
    if task is Task.SPOT:
        spots = tuple(Spot("mayday", 0.5 + 0.6 * n, 6) for n in range(words))
        return Spotted(Search(10**6, 10**9, (), spots), Sounds((), has_voice=True))
    transcript, reading = Transcript(text, 0.9), READER.read(text)
    if task is Task.STUDY:
        return Studied(transcript, reading.lunar)
    return Transcribed(transcript, reading)


def done(segment, task, **more):
    assert task in ROUTE.wants(segment)
    return ROUTE.after(segment, Finished(task, segment, result(task, segment, **more)))


def test_routine_talk_is_spotted_and_then_transcribed_in_bulk():
    segment = grown(Segment(0, is_live=False), 3)
    assert ROUTE.wants(segment) == set()
    segment = done(grown(segment, 5, ended=True), Task.SPOT, words=0)
    segment = done(segment, Task.TRANSCRIBE_IN_BULK, text=TALK)
    assert (segment.stage, segment.decision) == (Stage.DONE, None)


def test_a_repeated_word_is_decided_before_any_transcript():
    segment = done(grown(Segment(0, is_live=True), 1.5), Task.SPOT, words=2)
    assert (segment.stage, segment.decision.status) == (Stage.ARRIVING, "alert")


def test_the_fields_are_studied_in_the_callers_pause_and_not_again():
    segment = done(grown(Segment(0, is_live=True), 4.5, 4), Task.SPOT)
    segment = done(done(segment, Task.TRANSCRIBE), Task.STUDY)
    segment = done(grown(segment, 5.4, 4, ended=True), Task.SPOT)
    assert (segment.stage, segment.lunar.location.value) == (Stage.DONE, "Basement")


@pytest.mark.parametrize("order", list(permutations([Task.STUDY, Task.TRANSCRIBE])))
@pytest.mark.parametrize("ended", [False, True])
def test_a_live_call_is_studied_beside_its_transcript_and_the_study_stands(order, ended):
    early = done(done(grown(Segment(0, is_live=True), 1), Task.SPOT), Task.TRANSCRIBE, text="Um")
    segment = asked = grown(early, 4.5, 4, ended)
    segment = asked = done(segment, Task.SPOT) if ended else segment
    assert asked.decision.status == "review"
    assert ROUTE.wants(asked) == set(order)
    for task in order:
        text = CALL if task is Task.STUDY else CALL.replace("basement", "attic")
        segment = ROUTE.after(segment, Finished(task, asked, result(task, asked, text)))
    assert (segment.lunar.location.value, segment.transcript.text) == ("Basement", CALL)
    assert (ROUTE.wants(segment), segment.stage is Stage.DONE) == (set(), ended)


@pytest.mark.parametrize("outcome", [None, Failed("a crash")])
@pytest.mark.parametrize("ended", [False, True])
def test_a_sure_mayday_is_studied_first_and_transcribed_whatever_comes_of_that(ended, outcome):
    segment = done(grown(Segment(0, is_live=True), 4.5, 4, ended), Task.SPOT, words=2)
    assert ROUTE.wants(segment) == {Task.STUDY}
    news = Finished(Task.STUDY, segment, outcome or result(Task.STUDY, segment))
    segment = done(ROUTE.after(segment, news), Task.TRANSCRIBE)
    assert segment.lunar.location.value == "Basement"


def test_a_place_in_routine_talk_is_studied_only_after_a_call():
    segment = done(grown(Segment(0, is_live=False), 5, ended=True), Task.SPOT, words=0)
    segment = done(segment, Task.TRANSCRIBE_IN_BULK, text="Engine 4 is on the second floor")
    assert (segment.stage, ROUTE.wants(segment)) == (Stage.WAITING, set())
    assert ROUTE.wants(ROUTE.after(segment, Placed(may_follow_call=True))) == {Task.STUDY}
    assert ROUTE.after(segment, Placed(may_follow_call=False)).stage is Stage.DONE


def test_words_after_the_pause_are_heard_again():
    segment = done(grown(Segment(0, is_live=True), 4.5, 4), Task.SPOT)
    segment = done(done(segment, Task.TRANSCRIBE), Task.STUDY)
    segment = done(grown(segment, 7, 5.6, ended=True), Task.SPOT)
    segment = done(done(segment, Task.STUDY), Task.TRANSCRIBE)
    assert (segment.stage, segment.studied, segment.transcribed) == (Stage.DONE, 112_000, 112_000)


def test_a_transcript_from_before_a_word_does_not_judge_it():
    asked = done(grown(Segment(0, is_live=True), 7), Task.SPOT, words=0)
    segment = ROUTE.after(asked, Finished(Task.SPOT, asked, result(Task.SPOT, asked)))
    segment = ROUTE.after(segment, Finished(Task.SKIM, asked, result(Task.SKIM, asked, TALK)))
    assert (segment.evidence.transcript, ROUTE.wants(segment)) == (None, {Task.TRANSCRIBE})


def test_shed_talk_ends_without_a_transcript_and_failed_talk_as_a_review():
    segment = done(grown(Segment(0, is_live=True), 3, ended=True), Task.SPOT, words=0)
    shed, failed = (
        ROUTE.after(segment, Finished(Task.TRANSCRIBE_IN_BULK, segment, each))
        for each in (Shed(), Failed("the transcriber failed"))
    )
    assert (shed.stage, shed.transcript, shed.decision) == (Stage.DONE, None, None)
    assert (failed.stage, failed.decision.status) == (Stage.DONE, "review")


def test_audio_that_fails_is_not_tried_over_and_over_and_stops_no_other_task():
    segment = grown(Segment(0, is_live=True), 7)
    for task, left in ((Task.SKIM, {Task.SPOT}), (Task.SPOT, {Task.SPOT, Task.TRANSCRIBE})):
        segment = ROUTE.after(segment, Finished(task, segment, Failed("a crash")))
        assert ROUTE.wants(segment) == left
    segment = ROUTE.after(segment, Finished(Task.SPOT, segment, Failed("a crash")))
    assert Task.SPOT not in ROUTE.wants(grown(segment, 12))
    assert ROUTE.wants(grown(segment, 13, ended=True)) == {Task.SPOT}


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.data(), st.booleans(), st.integers(0, 2))
def test_in_any_order_and_with_any_failures_a_segment_ends_and_is_never_lost(data, live, words):
    segment, running, length_s, spoken_s = Segment(0, live), {}, 0.0, 0.1
    for step in range(200):
        if segment.stage is Stage.DONE:
            break
        for task in sorted(ROUTE.wants(segment), key=str):
            running.setdefault(task, segment)
        if segment.stage is Stage.ARRIVING and not (running and data.draw(st.booleans())):
            length_s += data.draw(st.sampled_from([0.2, 1, 5]))
            spoken_s = length_s if data.draw(st.booleans()) else spoken_s
            segment = grown(segment, length_s, spoken_s, step > 30 or data.draw(st.booleans()))
            continue
        task = data.draw(st.sampled_from(list(running)))
        asked, fails = running.pop(task), data.draw(st.integers(0, 4)) == 0
        outcome = Failed("a fault") if fails else result(task, asked, words=words)
        segment = ROUTE.after(segment, Finished(task, asked, outcome))
    assert segment.stage is Stage.DONE
    assert segment.decision.kind == "mayday" or segment.evidence.failure
