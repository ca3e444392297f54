"""Names for talk groups and radios, from scanner programs', RadioReference's and people's lists."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from listener.config.sources import ListSettings
from listener.errors import ListenerError
from listener.events import Health, Origin, State
from listener.sources.formats.columns import (
    RADIO_COLUMNS,
    TALKGROUP_COLUMNS,
    ListEntry,
    read_entries,
)
from listener.sources.formats.values import SHARED_TALKGROUP, as_id

MAX_PATTERNS = 5_000
MAX_SYSTEMS = 200
MAX_WARNINGS = 5

_NUMBER = re.compile(
    r"([-\u2212]?)([0-9]+|[0-9]{1,3}(?P<mark>[,. '\u2019])(?:[0-9]{2,3}(?P=mark))*[0-9]{3})"
    r"(?:[.,]0{1,2})?"
)
_MDC_ID = re.compile(r"(?:0x)?([0-9a-f]{4})", re.IGNORECASE)
_FLEET_ID = re.compile(r"[0-9]+(?:-[0-9]+){1,2}")  # As EDACS and LTR write them.
_ROUNDED = re.compile(r"[0-9.,]+[Ee]\+[0-9]+|[0-9]+[.,][0-9]+")
_PATTERN_SIGNS = frozenset("/^$[(\\*+?.|")
_MAX_MATCHED_ID_CHARACTERS = 16  # Bounds the time that a pattern can take.


@dataclass(frozen=True)
class Lists:
    talkgroups: Mapping[str, str] = field(default_factory=dict)
    radios: Mapping[str, str] = field(default_factory=dict)
    radio_patterns: tuple[tuple[re.Pattern[str], str], ...] = ()
    systems: Mapping[str, Lists] = field(default_factory=dict)
    """For each system that the lists mention, in lower case: the names that hold there."""
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def name(self, origin: Origin) -> Origin:
        """A name in the lists replaces the one that the scanner sent."""
        if own := self.systems.get((origin.system or "").casefold()):
            return own.name(origin)
        talkgroup_name = self.talkgroups.get(_plain(origin.talkgroup or ""))
        sent = origin.talkgroup_name or ""
        if talkgroup_name and origin.talkgroup == SHARED_TALKGROUP and sent.endswith(" MHz"):
            talkgroup_name += f" {sent.removeprefix(f'{talkgroup_name} ')}"
        return replace(
            origin,
            talkgroup_name=talkgroup_name or origin.talkgroup_name,
            radio_alias=self._radio(origin.radio_id) or origin.radio_alias,
        )

    def health(self) -> list[Health]:
        """What whoever loads the lists must tell the user."""
        return [Health(State.DEGRADED, "lists", " ".join(self.warnings))] if self.warnings else []

    def _radio(self, radio_id: str | None) -> str | None:
        if radio_id is None or len(radio_id) > _MAX_MATCHED_ID_CHARACTERS:
            return None
        if name := self.radios.get(_plain(radio_id)):
            return name
        for pattern, template in self.radio_patterns:
            if match := pattern.search(radio_id):
                return _fill(template, match)
        return None


def load_lists(settings: ListSettings) -> Lists:
    warnings: list[str] = []
    talkgroups = _read_talkgroups(settings.talkgroups, warnings.append)
    radios, patterns = _read_radios(settings.radios, warnings.append)

    def within(system: str | None) -> Lists:
        held = tuple((each, entry.name) for each, entry in patterns if _holds(entry, system))
        return Lists(_names(talkgroups, system), _names(radios, system), held)

    mentioned = {
        each.system.casefold() for each in (*talkgroups, *radios, *(each for _, each in patterns))
    }
    if len(mentioned) > MAX_SYSTEMS:
        raise ListenerError(f"The lists' System column names more than {MAX_SYSTEMS} systems.")
    if (more := len(warnings) - MAX_WARNINGS) > 0:
        warnings[MAX_WARNINGS:] = [f"There are {more} more such rows."]
    systems = {system: within(system) for system in sorted(mentioned - {""})}
    return replace(within(None), systems=systems, warnings=tuple(warnings))


def _read_talkgroups(path: Path | None, warn: Callable[[str], None]) -> list[ListEntry]:
    if path is None:
        return []
    entries = list(read_entries(path, TALKGROUP_COLUMNS, _is_talkgroup, warn))
    for entry in entries:
        if not _is_talkgroup(entry.key):
            raise ListenerError(
                f"{path}, line {entry.line}: {entry.key!r} is not a talk group's number."
            )
    shared = {(each.system, each.name) for each in entries if each.key == SHARED_TALKGROUP}
    if len(shared) > len(dict(shared)):  # Several channels. Only the scanner can tell them apart.
        entries = [each for each in entries if each.key != SHARED_TALKGROUP]
    return _without_repeats(path, entries, warn)


def _read_radios(
    path: Path | None, warn: Callable[[str], None]
) -> tuple[list[ListEntry], list[tuple[re.Pattern[str], ListEntry]]]:
    if path is None:
        return [], []
    entries = list(read_entries(path, RADIO_COLUMNS, _is_radio_or_pattern, warn))
    others = [each for each in entries if not _is_radio(each.key)]
    if len(others) > MAX_PATTERNS:
        raise ListenerError(f"{path}: more than {MAX_PATTERNS} of its IDs are not plain numbers.")
    patterns = [(_compile(each.key, f"{path}, line {each.line}"), each) for each in others]
    return _without_repeats(path, (each for each in entries if _is_radio(each.key)), warn), patterns


def _without_repeats(
    path: Path, entries: Iterable[ListEntry], warn: Callable[[str], None]
) -> list[ListEntry]:
    kept: dict[tuple[str, str], ListEntry] = {}
    for entry in entries:
        key = _plain(entry.key)
        first = kept.setdefault((entry.system.casefold(), key), replace(entry, key=key))
        if first.name != entry.name:
            warn(f"{path}, line {entry.line}: {entry.key} is already {first.name!r}, and stays so.")
    return list(kept.values())


def _holds(entry: ListEntry, system: str | None) -> bool:
    return system is None or entry.system.casefold() in ("", system)


def _names(entries: list[ListEntry], system: str | None) -> dict[str, str]:
    """On an unknown system, a number that differs from one system to the next has no name."""
    if not any(each.system.casefold() == system for each in entries):
        system = None
    general = {each.key: each.name for each in entries if not each.system}
    special: dict[str, set[str]] = defaultdict(set)
    for entry in entries:
        if entry.system and _holds(entry, system):
            special[entry.key].add(entry.name)
    agreed = {key: min(names) for key, names in special.items() if len(names) == 1}
    return general | agreed if system else agreed | general


def _is_talkgroup(key: str) -> bool:
    return bool(_NUMBER.fullmatch(key) or _FLEET_ID.fullmatch(key))


def _is_radio(key: str) -> bool:
    return _is_talkgroup(key) or bool(_MDC_ID.fullmatch(key))


def _is_radio_or_pattern(key: str) -> bool:
    is_pattern = " " not in key and not _PATTERN_SIGNS.isdisjoint(key)
    return _is_radio(key) or (is_pattern and bool(re.search(r"[0-9]|\\d|\.[*+]", key)))


def _plain(key: str) -> str:
    """An ID without the zeros, separators and case that differ from one writer to the next."""
    if number := _NUMBER.fullmatch(key):
        digits = re.sub(r"[^0-9]", "", number[2]).lstrip("0") or "0"
        return as_id(signed := "-" * len(number[1]) + digits) or signed
    if _FLEET_ID.fullmatch(key):
        return "-".join(part.lstrip("0") or "0" for part in key.split("-"))
    mdc = _MDC_ID.fullmatch(key)
    return mdc[1].upper().lstrip("0") if mdc else key


def _compile(key: str, place: str) -> re.Pattern[str]:
    """A pattern matches the whole ID, or any part of it if written between slashes."""
    if _PATTERN_SIGNS.isdisjoint(key) or _ROUNDED.fullmatch(key) or key.startswith("#"):
        raise ListenerError(f"{place}: {key!r} is neither a whole radio ID nor a pattern.")
    partial = len(key) > 2 and key[0] == key[-1] == "/"
    try:
        return re.compile(key[1:-1] if partial else f"^(?:{key})$")
    except (re.error, OverflowError, RecursionError) as error:
        raise ListenerError(f"{place}: the pattern {key!r} is not valid ({error}).") from None


def _fill(template: str, match: re.Match[str]) -> str:
    groups = dict(enumerate((match[0], *match.groups(""))))
    return re.sub(r"\$([0-9])", lambda each: groups.get(int(each[1]), ""), template)
