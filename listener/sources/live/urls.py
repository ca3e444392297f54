"""Stream addresses, and keeping their passwords out of sight."""

from __future__ import annotations

import os
import re
from urllib.parse import quote, unquote

from listener.errors import ListenerError
from listener.sources.settings import STREAM_SCHEMES, StreamSettings

_HOST = r"(?:\[[0-9A-Fa-f:.]+\]|[^\s:/?#@\[\]]+)(?::[0-9]{1,5})?(?:[/?#]|$)"


def stream_url(settings: StreamSettings) -> str:
    """The address for FFmpeg, in which a password may hold any character."""
    if settings.url is not None:
        url = settings.url.get_secret_value()
    elif not (url := os.environ.get(settings.url_env or "", "")):
        raise ListenerError("The environment variable that a stream's url_env names is not set.")
    scheme, _, rest = url.strip().partition("://")
    if scheme.lower() not in STREAM_SCHEMES:
        raise ListenerError(
            "A stream's URL must start with http://, https://, rtsp:// or rtsps://."
        )
    login = ""
    if "@" in rest and not re.match(_HOST, rest):
        login, _, rest = rest.rpartition("@")
        login = ":".join(quote(unquote(part), safe="") for part in login.split(":", 1)) + "@"
    if not re.match(_HOST, rest):
        raise ListenerError("A stream's URL needs a host, as in http://host:8000/mount.")
    return f"{scheme.lower()}://{login}{quote(rest, safe='%/:?#[]@!$&()*+,;=~' + chr(39))}"


def public_name(url: str) -> str:
    """The address without its login or its query, either of which can hold a secret."""
    scheme, _, rest = url.partition("://")
    return f"{scheme}://{re.split(r'[?#&;]', rest.rpartition('@')[2])[0]}"
