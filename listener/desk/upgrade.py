"""Bringing the records of an older database up to date.

Everything stays where its version put it: calls keep their incidents, what was silent stays
silent, and what was taken for an answer or for the caller's words remains so. This works on plain
JSON, so that later changes to the records cannot change what it does.
"""

from __future__ import annotations

import json
import re
import sqlite3
from typing import Any

Record = dict[str, Any]

_ENDINGS = {"all_clear", "cancel"}
_POSTS = (None, "Command", "Dispatch", "All units")
_BATCH = 1000
_BARE_PRESSURE = re.compile(
    r"\b(?:at|to|got|have|about|only) ([1-5]?\d00)\W*(?:now|left)?\W*$", re.I
)


def move_roles_to_records(connection: sqlite3.Connection) -> None:
    """Version 2 to 3: an incident listed its thread, and now each record has its own roles."""
    for table in ("calls", "traffic"):
        connection.execute(
            f"UPDATE {table} SET record = json_set(record, '$.settled', json('true'))"
        )
    for number in _column(connection, "SELECT id FROM incidents"):
        incident = _load(connection, "incidents", number)
        thread, roles = incident.pop("thread", []), incident.pop("roles", {})
        _save(connection, "incidents", number, incident)
        earlier: list[Record] = []
        for name in incident["calls"]:
            call = _load(connection, "calls", name)
            call["alert"]["copy_of"] = _copied(call, earlier)
            earlier.append(call)
            _give_role(call, number, roles.get(name, call["role"]), incident["marks"].get(name))
            _save(connection, "calls", name, call)
        for name in thread:
            if traffic := _load(connection, "traffic", name):
                _give_role(traffic, number, roles.get(name, "routine"), incident["marks"].get(name))
                _save(connection, "traffic", name, traffic)
                connection.execute("INSERT OR IGNORE INTO threads VALUES (?, ?)", (name, number))
                if call := _load(connection, "calls", traffic.get("alert_id") or name):
                    call.setdefault("roles", {}).setdefault(str(number), roles.get(name, "routine"))
                    _save(connection, "calls", call["alert"]["id"], call)


def _copied(call: Record, earlier: list[Record]) -> str | None:
    """The earlier call of its incident that version 2 took for the same sound."""
    for other in (each for each in earlier if not each["alert"]["copy_of"]):
        names = call["alert"]["id"], other["alert"]["id"]
        is_matched = names[1] in call.get("same_sound", ()) or names[0] in other.get(
            "same_sound", ()
        )
        is_at_once = abs(call["timing"]["at"] - other["timing"]["at"]) <= 2
        if call["role"] == other["role"] and (is_matched or is_at_once):
            return str(names[1])
    return None


def _give_role(record: Record, incident: int, role: str, mark: str | None) -> None:
    """With the details that version 2 took from its words each time, and never stored."""
    record.setdefault("roles", {})[str(incident)] = role
    reading, role = record.setdefault("reading", {}), mark or role
    text = (record["alert"]["transcript"] if "alert" in record else record.get("text")) or ""
    said = dict(record["alert"]["lunar"] if "alert" in record else reading.get("lunar", {}))
    if "par" in record.get("labels", ()):
        is_short = re.search(r"\b(no|not|negative|missing|short|unaccounted)\b", text, re.I)
        is_asked = re.search(r"\b(give|need|your?|check|report)\b|\?", text, re.I)
        reading["par"] = "asked" if is_asked else "short" if is_short else "ok"
    if role == "update" and not said.get("air") and (psi := _BARE_PRESSURE.search(text)):
        said["air"] = {"value": f"{psi[1]} psi", "heard": psi[1], "confidence": 0.7}
    if role == "report":
        is_find = re.search(r"\b(found|located|reached|have|got)\b", text, re.I)
        reading["milestone"] = "found" if is_find else None
    if role in ("update", "report", "hearsay"):
        reading["details"] = [
            {"fact": name, "whose": _whose(role, text, field["heard"]), "field": field}
            for name, field in said.items()
            if field
        ]


def _whose(role: str, text: str, heard: str) -> str:
    clause = re.split(r"[.,;]", text.casefold().partition(heard.casefold())[0])[-1]
    is_own = re.search(r"\b(i|we)('m|'re| am| are)\b", clause)
    return "other" if role == "report" and not is_own else "speaker"


def give_roles(connection: sqlite3.Connection) -> None:
    """Version 1 to 2, which has roles and claims."""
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
