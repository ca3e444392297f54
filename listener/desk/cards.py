"""Incidents, rescues and the whole board, as the API and the page see them."""

from __future__ import annotations

import time
from dataclasses import asdict

from listener.desk.store import Undelivered
from listener.desk.views import Json, alarm_json, call_json, heard_json
from listener.desk.watchdog import Watchdog
from listener.events import State
from listener.tracker.board import Board
from listener.tracker.claims import Claim, FieldClaims, speaker_title
from listener.tracker.par import roll_call
from listener.tracker.phases import next_step, phase_of
from listener.tracker.records import Call, Incident, Role, Verdict
from listener.tracker.relay import relay_sentence, with_alternative
from listener.tracker.situation import Spoken
from listener.tracker.talkgroups import paths_of, talkgroup_title, talkgroup_titles
from listener.tracker.timers import relay_due_at

MAX_REVIEWS = 100
MAX_THREAD = 100
MAX_CLAIMS = 20
"""Of each sort, for each field. The report has them all."""
DISMISSAL_SHOWN_S = 120
WORDS_MARGIN_S = 0.4


def state_json(
    board: Board, watchdog: Watchdog, undelivered: list[Undelivered], now: float
) -> Json:
    """All that is open or waiting. Having this, a page has missed nothing that needs an answer."""
    reviews = sorted(board.reviews(), key=lambda e: (e[0].kind.rank, e[0].timing.received_at))
    return {
        "status": watchdog.state,
        "profile": board.profile.title,
        "drill": board.drill,
        "incidents": [incident_json(board, each) for each in board.open_incidents()],
        "rescues": [_rescue(board, each) for each in board.rescues()],
        "reviews": [
            {**call_json(first), "gathered": [call_json(each) for each in rest]}
            for first, *rest in reviews[:MAX_REVIEWS]
        ],
        "reviews_waiting": len(reviews),
        "dismissed": [call_json(call) for call in _just_dismissed(board, now)],
        "drills": [
            {"channel_key": e.channel, "channel": e.title, "by": e.began.by, "ends_at": e.ends_at}
            for e in board.drills.values()
            if e.ends_at > now
        ],
        "health": [
            {
                "source": name,
                "state": each.health.state,
                "detail": each.health.detail,
                "since": each.since,
                "alarm": alarm_json(each.alarm),
                "is_source": name in watchdog.sources,
                "lasting": watchdog.lasts(name),
            }
            for name, each in watchdog.conditions.items()
            if name in watchdog.sources or each.health.state is not State.LISTENING
        ],
        "undelivered": _by_target(undelivered),
    }


def incident_json(board: Board, incident: Incident, *, with_thread: bool = False) -> Json:
    dossier, situation = board.dossier(incident), board.situation(incident)
    procedure = board.profile.procedure(incident.kind)
    lunar, air = situation.lunar.to_json(), situation.fields["air"].shown
    air_time = time.strftime("%H:%M", time.localtime(air.at)) if air else ""
    all_clear = situation.all_clear and situation.all_clear.keying
    card = {
        "id": incident.id,
        "kind": incident.kind,
        "drill": incident.drill,
        "began_at": situation.began_at,
        "outcome": incident.outcome,
        "closed_at": incident.closed_at,
        "phase": phase_of(board, incident),
        "next_step": asdict(next_step(board, incident)),
        "channels": talkgroup_titles(dossier.pleas),
        "heard_on": paths_of(next(e for e in situation.thread if e.role.is_plea).keying.origins),
        "lunar": lunar,
        "claims": {name: _claims(each) for name, each in situation.fields.items()},
        "relay": relay_sentence(incident, situation, air_time),
        "required": list(procedure.questions),
        "questions": {name: ask for name, ask in procedure.questions.items() if not lunar[name]},
        "relay_due_at": relay_due_at(board, incident),
        "acknowledged_at": situation.acknowledged_at,
        "from_command": situation.is_from_command,
        "radio_silence_at": situation.radio_silence_at,
        "par_at": situation.par_at,
        "all_clear": all_clear and heard_json((all_clear.traffic or all_clear.records)[0]),
        "radio_rule": procedure.radio_rule,
        "checklist": [
            {"text": text, "done_by": incident.done.get(text)} for text in procedure.checklist
        ],
        "prompts": [
            {"id": prompt.id, "text": prompt.text, "alarm": alarm_json(prompt.alarm)}
            for prompt in incident.prompts
        ],
        "owner": incident.owner,
        "notes": [{"text": each.text, **asdict(each.stamp)} for each in incident.notes],
        "milestones": {name: asdict(stamp) for name, stamp in incident.milestones.items()},
        "alerts": [call_json(call) for call in dossier.calls],
    }
    return {**card, "thread": _thread(board, [incident])} if with_thread else card


def _rescue(board: Board, incidents: list[Incident]) -> Json:
    return {
        "incidents": [each.id for each in incidents],
        "channels": talkgroup_titles(call for e in incidents for call in board.dossier(e).pleas),
        "thread": _thread(board, incidents)[-MAX_THREAD:],
        "par": [asdict(each) for each in roll_call(board, incidents)],
    }


def _thread(board: Board, incidents: list[Incident]) -> list[Json]:
    """Each keying once, with what it is to each incident."""
    lines: dict[str, Json] = {}
    for incident in incidents:
        for spoken in board.situation(incident).thread:
            traffic = spoken.keying.traffic
            key = next((each.alert_id for each in traffic if each.alert_id), None)
            line = lines.setdefault(key or spoken.keying.heard.id, _line(spoken))
            if spoken.role is not Role.ROUTINE:
                line["roles"][str(incident.id)] = spoken.role
    return sorted(lines.values(), key=lambda each: each["at"])


def _line(spoken: Spoken) -> Json:
    keying = spoken.keying
    return {
        "type": "alert" if isinstance(keying.heard, Call) else "transmission",
        "id": keying.heard.id,
        "at": spoken.at,
        "channel": talkgroup_title(keying.origin),
        "by": speaker_title(keying),
        "transcript": keying.text,
        "labels": sorted(keying.labels),
        "roles": {},
    }


def _claims(claims: FieldClaims) -> Json:
    shown = claims.shown
    return {
        "shown": _claim(shown) if shown and shown.answer else None,
        "earlier": [_claim(each) for each in claims.earlier[-MAX_CLAIMS:]],
        "offered": [_claim(each) for each in claims.offered[-MAX_CLAIMS:]],
    }


def _claim(claim: Claim) -> Json:
    answer = claim.answer
    assert answer is not None
    return {
        "value": answer.value,
        "text": with_alternative(answer.value, answer.alternative),
        "sure": claim.is_sure,
        "heard": answer.heard,
        "via": answer.via,
        "at": claim.at,
        "by": claim.by,
        "basis": claim.basis,
        "audio": _audio(claim),
    }


def _audio(claim: Claim) -> Json | None:
    """Where its own words are. Without their times, the whole transmission."""
    heard, answer = claim.heard, claim.answer
    if heard is None or answer is None or answer.via != "speech":
        return None
    start_s = heard.alert.start_s if isinstance(heard, Call) else heard.start_s
    from_s, to_s = 0.0, None
    if answer.start_s is not None and answer.end_s is not None:
        from_s = round(max(0, answer.start_s - start_s - WORDS_MARGIN_S), 2)
        to_s = round(answer.end_s - start_s + WORDS_MARGIN_S, 2)
    kind = "alert" if isinstance(heard, Call) else "transmission"
    return {"type": kind, "id": heard.id, "replay_from_s": from_s, "replay_to_s": to_s}


def _just_dismissed(board: Board, now: float) -> list[Call]:
    """One call for each dismissal."""
    found = {
        (call.judged, call.incident): call
        for call in sorted(board.calls.values(), key=lambda e: e.timing.at, reverse=True)
        if call.verdict is Verdict.DISMISSED and call.judged
        if now - call.judged.at < DISMISSAL_SHOWN_S
    }
    return sorted(found.values(), key=lambda call: call.judged.at if call.judged else 0)


def _by_target(deliveries: list[Undelivered]) -> list[Json]:
    """On a full disk some are in the outbox and some only in memory."""
    targets: dict[str, Json] = {}
    for each in deliveries:
        summary = targets.setdefault(
            each.target,
            {"target": each.target, "count": 0, "since": each.since, "error": None},
        )
        summary["count"] += each.count
        summary["error"] = summary["error"] or each.error
    return list(targets.values())
