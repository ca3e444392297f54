"""Streams' and brokers' addresses, and keeping their passwords out of sight."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from urllib.parse import quote, unquote, urljoin, urlsplit

from listener.config.sources import MQTT_SCHEMES, STREAM_SCHEMES, MqttSettings, StreamSettings
from listener.errors import ListenerError

_HOST = r"(?:\[[0-9A-Fa-f:.]+\]|[^\s:/?#@\[\]]+)(?::[0-9]{1,5})?(?:[/?#]|$)"


def stream_url(settings: StreamSettings) -> str:
    """The address to open. As it is typed, a password may hold any character."""
    return checked(_configured(settings), STREAM_SCHEMES)


def broker_url(settings: MqttSettings) -> str:
    return checked(_configured(settings), MQTT_SCHEMES)


def _configured(settings: StreamSettings | MqttSettings) -> str:
    if settings.url is not None:
        return settings.url.get_secret_value()
    if url := os.environ.get(settings.url_env or "", ""):
        return url
    raise ListenerError("The environment variable that a source's url_env names is not set.")


def checked(url: str, schemes: tuple[str, ...]) -> str:
    scheme, _, rest = url.strip().partition("://")
    if scheme.lower() not in schemes:
        known = " or ".join(f"{each}://" for each in schemes)
        raise ListenerError(f"This source's URL must start with {known}.")
    login = ""
    if "@" in rest and not re.match(_HOST, rest):
        login, _, rest = rest.rpartition("@")
        login = ":".join(quote(unquote(part), safe="") for part in login.split(":", 1)) + "@"
    if not re.match(_HOST, rest):
        raise ListenerError(f"This source's URL needs a host, as in {schemes[0]}://host:8000/name.")
    return f"{scheme.lower()}://{login}{quote(rest, safe='%/:?#[]@!$&()*+,;=~' + chr(39))}"


def public_name(url: str) -> str:
    """The address without its login or its query, either of which can hold a secret."""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{re.split(r'[?#&;]', rest.rpartition('@')[2])[0]}"


def listed(addresses: list[str], playlist_url: str = "", found_at: str = "") -> list[str]:
    """A playlist's entries that are streams. Its login goes on only to its own server.

    Relative entries count from ``found_at``, which is where any redirects led.
    """
    base, found = urlsplit(playlist_url), []
    for address in addresses:
        with suppress(ListenerError, ValueError):
            url = address if "://" in address else urljoin(found_at or playlist_url, address)
            entry = urlsplit(checked(url, STREAM_SCHEMES))
            is_same_server = entry[:2] == (base.scheme, base.netloc.rpartition("@")[2])
            found.append((entry._replace(netloc=base.netloc) if is_same_server else entry).geturl())
    if not found:
        raise ListenerError("the playlist holds no http, https or rtsp address")
    return found
