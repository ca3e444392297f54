"""Bringing the records of a version 1 database to version 2, which has roles and claims.

Everything stays where version 1 put it: calls keep their incidents, what was silent stays silent,
and what it took for an answer or for the caller's words is marked as such. This works on plain
JSON, so that later changes to the records cannot change what it does.
"""

from __future__ import annotations

import json
import sqlite3
from typing import Any

Record = dict[str, Any]

_ENDINGS = {"all_clear", "cancel"}
_POSTS = (None, "Command", "Dispatch", "All units")
_BATCH = 1000


def give_roles(connection: sqlite3.Connection) -> None:
    for number in _column(connection, "SELECT id FROM incidents"):
        _upgrade_incident(connection, _load(connection, "incidents", number))
    loose = "SELECT id FROM calls WHERE json_extract(record, '$.incident') IS NULL"
    for name in _column(connection, loose):
        # A waiting review must not be taken for talk, now that its words cannot be read again.
        call = _load(connection, "calls", name)
        _save(connection, "calls", name, call | {"insistent": not call["by_rule"]})
    last = ""
    sql = "SELECT id, record FROM traffic WHERE id > ? ORDER BY id LIMIT ?"
    while rows := connection.execute(sql, (last, _BATCH)).fetchall():
        for last, text in rows:
            traffic = json.loads(text)
            traffic["reading"] = _take_reading(traffic)
            _save(connection, "traffic", last, traffic)


def _upgrade_incident(connection: sqlite3.Connection, incident: Record) -> None:
    calls = [_load(connection, "calls", each) for each in incident["calls"]]
    presumed = incident.pop("traffic")
    thread = [found for each in presumed if (found := _load(connection, "traffic", each))]
    thread.sort(key=lambda each: each["timing"]["spoken_at"])
    roles = {call["alert"]["id"]: _role_of_call(call, calls[0]) for call in calls}
    pleas = [call for call in calls if roles[call["alert"]["id"]] in ("call", "repeat")]
    marks = {}
    for each in thread:
        if each.get("alert_id") in roles:
            roles[each["id"]] = roles[each["alert_id"]]
        is_plea = roles.get(each["id"]) in ("call", "repeat")
        if not is_plea and (role := _role_of_traffic(each, presumed[each["id"]], pleas, incident)):
            marks[each["id"]] = role
    for call in calls:
        name, received_at = call["alert"]["id"], call["timing"]["received_at"]
        own = next((dict(each) for each in thread if each.get("alert_id") == name), {})
        is_plea = roles[name] in ("call", "repeat")
        call |= {"role": roles[name], "reading": _take_reading(own), "insistent": is_plea}
        if call is not calls[0]:
            call["pinned"] = True
            if not (call["alarm"] or call["verdict"]):
                call["judged"] = {"by": "Listener", "at": received_at}
        _save(connection, "calls", name, call)
    latest = max((call["timing"]["received_at"] for call in calls), default=0)
    for prompt in incident["prompts"]:
        prompt["done_at"] = None if prompt["alarm"] else latest
    corrections = [
        {
            "name": name,
            "value": answer["value"] if answer else "",
            "stamp": _stamp(connection, incident["id"], name, latest),
        }
        for name, answer in incident["corrections"].items()
    ]
    incident |= {"thread": [each["id"] for each in thread], "roles": roles, "marks": marks}
    _save(connection, "incidents", incident["id"], incident | {"corrections": corrections})


def _role_of_call(call: Record, first: Record) -> str:
    if call is first:
        return "call"
    is_echo = {"acknowledgement", *_ENDINGS}.intersection(call["alert"]["labels"])
    return "talk" if is_echo else "repeat"


def _role_of_traffic(
    traffic: Record, presumed: bool, pleas: list[Record], incident: Record
) -> str | None:
    """``presumed`` is version 1's note that a transmission naming nobody was about this."""
    answers = [incident["corrections"].get("unit"), *(e["alert"]["lunar"]["unit"] for e in pleas)]
    units = {each["value"] for each in answers if each}
    speaker, addressee = traffic.get("speaker"), traffic.get("addressee")
    subject = (traffic.get("lunar", {}).get("unit") or {}).get("value")
    named = {speaker, addressee, subject}.difference(_POSTS)
    labels, radio = set(traffic.get("labels", ())), traffic["origin"].get("radio_id")
    radios = {each["alert"]["radio_id"] for each in pleas} - {None}
    is_ours = bool(named & units) or (presumed and not (named and units))
    if labels & _ENDINGS:
        return "all_clear" if is_ours or radio in radios else None
    if radio in radios or (speaker in units and not (radio and radios)):
        return "update"
    if "acknowledgement" in labels and speaker != "Dispatch":
        return "answer" if is_ours else None
    return "hearsay" if is_ours and not labels and speaker is None else None


def _take_reading(traffic: Record) -> Record:
    """Version 1 kept a few parts of the reading, at the top of the record."""
    keys = ("lunar", "speaker", "addressee", "is_hail")
    echo = {"strength": "echo", "heard": "", "reason": ""}
    calls = [{"kind": kind, **echo} for kind in traffic.pop("echoes", ())]
    return {"calls": calls, **{key: traffic.pop(key) for key in keys if key in traffic}}


def _stamp(connection: sqlite3.Connection, number: int, field: str, fallback: float) -> Record:
    """Who last entered the field, and when, from the log."""
    row = connection.execute(
        "SELECT who, at FROM log WHERE incident = ? AND action = 'fields' "
        "AND (detail LIKE ? OR detail = ?) ORDER BY id DESC",
        (number, f"Set {field} to %", f"Cleared {field}"),
    ).fetchone()
    who, at = row or ("Desk", fallback)
    return {"by": who, "at": at}


def _column(connection: sqlite3.Connection, sql: str) -> list[Any]:
    return [value for (value,) in connection.execute(sql)]


def _load(connection: sqlite3.Connection, table: str, key: str | int) -> Record:
    row = connection.execute(f"SELECT record FROM {table} WHERE id = ?", (key,)).fetchone()
    record: Record = json.loads(row[0]) if row else {}
    return record


def _save(connection: sqlite3.Connection, table: str, key: str | int, record: Record) -> None:
    connection.execute(f"UPDATE {table} SET record = ? WHERE id = ?", (json.dumps(record), key))
