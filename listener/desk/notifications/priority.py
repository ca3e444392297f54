"""Finds a service's highest priority among the options that its Apprise plugin declares."""

from collections.abc import Mapping
from typing import Any

_SCALES = ("priority", "urgency", "severity", "level")
_SWITCHES = ("critical", "urgent")
_TOPS = ("max", "emergency", "critical", "fatal", "now", "urgent", "P1", "time_sensitive", "high")
"""Each is above any later one that the same service has."""
_COUNTED_FROM_THE_TOP = ("NotifyOpsgenie", "NotifyJira")
"""Apprise's "emergency" is sent to these as P5, which is their lowest."""


def highest_priority(plugin: Any) -> dict[str, str]:
    """Keys for the query of the service's URL. Empty if it has no priorities."""
    options: Mapping[str, Mapping[str, Any]] = plugin.template_args
    if type(plugin).__name__ in _COUNTED_FROM_THE_TOP:
        return {"priority": "1"}
    if "NotifyEmail" in (each.__name__ for each in type(plugin).__mro__):
        return {"+X-Priority": "1", "+Importance": "high"}
    tops = {key: _top(options[key]) for key in _SCALES if key in options}
    switches = {key: "yes" for key in _SWITCHES if options.get(key, {}).get("type") == "bool"}
    return {key: str(top) for key, top in tops.items() if top is not None} | switches


def _top(option: Mapping[str, Any]) -> object:
    values = option.get("values", ())
    if option.get("type") == "choice:int":
        return max(values)
    return next((word for word in _TOPS if word in values), option.get("max"))
