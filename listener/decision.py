"""Evidence in; an alert, a review or nothing out. No I/O and no clock.

``odds`` weighs the witnesses: the spotter's best word, its repeats, the transcript and the context.
The rules here say what must hold whatever the weights. docs/deciding.md explains both.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

from listener.events import CallPhrase, Evidence, Kind, Label, Status, Strength, Transcript
from listener.hearing import odds
from listener.hearing.odds import UNRELIABLE, Run

_GIBBERISH, _FEW_WORDS = 0.25, 4

REVIEW_AT, ALERT_AT = -1.0, 2.5
"""In log-odds, at the default sensitivity."""
_SENSITIVITY_SPAN = 6.0
_LESSER_SOUND = 0.8
"""More that the sound alone must show for a lesser call, since missing one costs less."""
_FIRM = 0.85
_MOST_CONFIDENCE = 0.99  # no measurement supports more

_WORTH_A_TRANSCRIPT = -2.5
"""The spotter's score from which a transcript could make a call of it."""
_PLAINLY_HEARD = 2.0
_PLAIN_TEXT = 0.55
_MEANING_ODDS, _GARBLE_ODDS = 0.0, 8.0
_IN_TROUBLE = {Kind.MAYDAY, Kind.DISTRESS}
UNCHECKED = 0.1
"""The confidence of a review that is raised only because a model failed."""


@dataclass(frozen=True)
class Decision:
    kind: Kind
    status: Status
    confidence: float
    reasons: tuple[str, ...]
    word_times_s: tuple[float, ...] = ()


def decide(evidence: Evidence, sensitivity: float = 0.5) -> Decision | None:
    """The highest kind that the evidence supports. Lower kinds go into the reasons."""
    shift = (sensitivity - 0.5) * _SENSITIVITY_SPAN
    evidence = _believed(evidence, shift)
    found = [_call(kind, evidence, shift) for kind in Kind]
    found += _without_call_word(evidence)
    ranked = sorted(filter(None, found), key=lambda each: each.kind.rank)
    if not ranked:
        return None
    best = ranked[0]
    # A faint sound-alike of a higher kind must not bury a call that is sure.
    sure = next((each for each in ranked if _is_firm(each)), None)
    if sure and best.confidence < 0.5:
        best = sure
    others = tuple(
        each.reasons[0] if each.kind is best.kind else f"also {_name(each.kind)}: {each.reasons[0]}"
        for each in ranked
        if each is not best
    )
    return replace(best, reasons=best.reasons + others)


def decide_alone(evidence: Evidence, sensitivity: float) -> Decision | None:
    """As ``decide``, but an answer to a call raises nothing. The tracker judges that."""
    return decide(replace(evidence, already_raised=frozenset(Kind)), sensitivity)


def least_sensitivity(evidence: Evidence) -> float | None:
    """From which the evidence raises something, in twentieths."""
    step = bisect_left(range(21), True, key=lambda step: bool(decide_alone(evidence, step / 20)))
    return step / 20 if step <= 20 else None


def _is_firm(decision: Decision) -> bool:
    return decision.status is Status.ALERT or decision.confidence >= _FIRM


def _believed(evidence: Evidence, shift: float) -> Evidence:
    """Garbled talk often looks like trouble. The worse it was heard, the plainer that must be."""
    has_alarm = any(signal.label is Label.PASS_ALARM for signal in evidence.signals)
    if evidence.transcript is None or has_alarm or is_suspicious(evidence):
        return evidence
    least = _MEANING_ODDS + _GARBLE_ODDS * (1 - evidence.transcript.confidence) - shift
    share = 1 / (1 + math.exp(-least))
    calls = (call for call in evidence.reading.calls if call.share is None or call.share >= share)
    return replace(evidence, reading=replace(evidence.reading, calls=tuple(calls)))


def is_suspicious(evidence: Evidence) -> bool:
    """Whether the spotter heard enough that a transcript could make it a call."""
    return any(spot.score > _WORTH_A_TRANSCRIPT for spot in evidence.spots or ())


def witnesses(kind: Kind, evidence: Evidence) -> tuple[Run | None, CallPhrase | None]:
    """What the spotter and the text have for one kind. Words of distress need no second witness."""
    said = next((call for call in evidence.reading.calls if call.kind is kind), None)
    if kind is Kind.DISTRESS:
        if said and said.strength is not Strength.HINT:
            return None, None
        said = None
    run = odds.best_run(kind, evidence, is_in_text=said is not None)
    is_repeated = run and run.needs_no_transcript  # no words around it can explain that away
    return (None, None) if kind in evidence.reading.explained and not is_repeated else (run, said)


def _call(kind: Kind, evidence: Evidence, shift: float) -> Decision | None:
    run, said = witnesses(kind, evidence)
    if not (run or said):
        return None
    if said and said.strength is Strength.ECHO and not (run and run.needs_no_transcript):
        return _echo(said, evidence, run)
    is_early = evidence.transcript is None and not evidence.failure
    if is_early and not (run and run.needs_no_transcript):
        return None  # the words around it will settle it, and are a moment away

    weighed = odds.total(odds.signs(kind, evidence, run, said))
    total = max(weighed, _least_for_sound(run), _least_for_text(evidence, said))
    if total + shift < REVIEW_AT + _LESSER_SOUND * (kind is not Kind.MAYDAY and not said):
        return None
    is_sure = total + shift >= ALERT_AT and _is_corroborated(kind, evidence, run, said)
    spots = run.spots if run else ()
    return Decision(
        kind,
        Status.ALERT if is_sure else Status.REVIEW,
        min(1 / (1 + math.exp(-total)), _MOST_CONFIDENCE),
        _reasons(kind, evidence, run, said),
        tuple(spot.time_s for spot in spots if spot.score > odds.REPEAT_FLOOR),
    )


def _least_for_sound(run: Run | None) -> float:
    """The weights expect a transcript, and a word that is plainly repeated can't wait for one."""
    if run is None or not run.is_call_alone or run.clear_repeats < 2:
        return -math.inf
    return ALERT_AT if run.signs["sound"] >= _PLAINLY_HEARD else -math.inf


def _least_for_text(evidence: Evidence, said: CallPhrase | None) -> float:
    """A call in the text always reaches a person. If no spotter could hear it, it stands alone."""
    is_reliable = odds.is_reliable(evidence)
    if said is None or (said.strength is Strength.HINT and is_reliable):
        return -math.inf
    stands_alone = evidence.spots is None or not _is_spottable(said)
    if said.strength is Strength.CLEAR and is_reliable and stands_alone:
        return ALERT_AT + 1
    return REVIEW_AT + 0.5


def _is_corroborated(
    kind: Kind, evidence: Evidence, run: Run | None, said: CallPhrase | None
) -> bool:
    """Whether there is more than one doubtful witness."""
    if kind is Kind.DISTRESS:
        return False
    if run and run.is_call_alone:
        return True
    if evidence.transcript and evidence.transcript.confidence < _PLAIN_TEXT:
        return False  # the words around it, such as "all clear", may have been lost
    if said and said.strength is Strength.CLEAR:
        # A transcriber that knows the call words can't confirm one alone.
        is_heard = run is not None and (run.clear_repeats > 0 or said.repeats > 1)
        return is_heard or evidence.spots is None or not _is_spottable(said)
    if said and _is_spottable(said):
        return False  # the text has the word, but can't tell a mention from a call
    is_seconded = said or (kind is Kind.MAYDAY and odds.context(evidence))
    return bool(
        is_seconded and run and run.word != odds.EVERYDAY and run.signs["sound"] >= _PLAINLY_HEARD
    )


def _reasons(
    kind: Kind, evidence: Evidence, run: Run | None, said: CallPhrase | None
) -> tuple[str, ...]:
    reasons = [_spotter_reason(run)] if run else []
    if said:
        is_plain = said.strength is Strength.CLEAR
        reasons.append("transcript agrees" if run and is_plain else said.reason)
        if is_plain and not run and evidence.spots is not None and _is_spottable(said):
            reasons.append("the sound did not confirm it")
    elif evidence.transcript:
        is_reliable = odds.is_reliable(evidence)
        reasons.append("the transcript missed it" if is_reliable else "the transcript is unclear")
    if kind is Kind.MAYDAY and (context := odds.context(evidence)):
        reasons.append(context)
    return tuple(reasons)


def _echo(said: CallPhrase, evidence: Evidence, run: Run | None) -> Decision | None:
    if said.kind in evidence.already_raised:
        return None
    reasons = (said.reason, "the call itself was not heard")
    times_s = tuple(spot.time_s for spot in run.spots) if run else ()
    return Decision(said.kind, Status.REVIEW, 0.7, reasons, times_s)


def _without_call_word(evidence: Evidence) -> list[Decision]:
    found = []
    is_unreliable = evidence.transcript and evidence.transcript.confidence < UNRELIABLE
    for call in evidence.reading.calls:
        is_known = call.strength is Strength.ECHO and _IN_TROUBLE & evidence.already_raised
        is_faint = call.strength is Strength.HINT and not is_unreliable
        if call.kind is Kind.DISTRESS and not (is_known or is_faint):
            found.append(
                (Kind.DISTRESS, 0.75 if call.strength is Strength.CLEAR else 0.4, call.reason)
            )
    for signal in evidence.signals:
        if signal.label is Label.PASS_ALARM and _is_wordless(evidence.transcript):
            found.append((Kind.DISTRESS, 0.6, "a PASS alarm is sounding on a keyed radio"))
        elif signal.label is Label.AIR_HORN and signal.count >= 3:
            found.append((Kind.EVACUATE, 0.7, "three sets of three air-horn blasts"))
    if evidence.emergency_flag:
        found.append((Kind.DISTRESS, 0.5, "the radio's emergency button was pressed"))
    if evidence.failure:
        found.append(
            (Kind.DISTRESS, UNCHECKED, f"this audio was not checked, as {evidence.failure}")
        )
    return [Decision(kind, Status.REVIEW, p, (why,)) for kind, p, why in dict.fromkeys(found)]


def _is_wordless(transcript: Transcript | None) -> bool:
    """PASS alarms often sound behind people who are fine. Alone on the air, one is a call."""
    if transcript is None:
        return False
    return (
        transcript.confidence < _GIBBERISH or len(set(transcript.text.lower().split())) < _FEW_WORDS
    )


def _is_spottable(said: CallPhrase) -> bool:
    """False for a department's own phrases and other wording that the spotter never learned."""
    heard = said.heard.lower().replace(" ", "")
    return any(name.replace(" ", "") in heard for name in odds.KINDS if name != odds.EVERYDAY)


def _spotter_reason(run: Run) -> str:
    word, count = run.word, max(run.clear_repeats, 1)
    if not run.clear_repeats:
        return f'something like "{word}" was heard'
    return f'"{word}" heard {count} times' if count > 1 else f'"{word}" heard once'


def _name(kind: Kind) -> str:
    return kind.replace("_", " ")
