"""Listener catches calls for help on fireground radio.

The names in ``__all__`` are its Python API, described in docs/python.md. Its modules are internal.
"""

import os
from typing import TYPE_CHECKING

from listener.errors import ListenerError
from listener.events import (
    Alert,
    Field,
    Health,
    Kind,
    Label,
    Lunar,
    Origin,
    State,
    Status,
    Transcript,
    Transmission,
)

__version__ = "0.3.0"
__all__ = [
    "Alert",
    "Event",
    "Field",
    "Health",
    "Kind",
    "Label",
    "ListenerError",
    "Live",
    "Lunar",
    "Origin",
    "State",
    "Status",
    "Transcript",
    "Transmission",
    "classify",
    "scan",
]

# Nothing leaves the building. Each library reads its switch on import, and this runs before any.
os.environ.update(ORT_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_TELEMETRY="1")

if TYPE_CHECKING:
    from listener.api import Event, Live, classify, scan
else:

    def __getattr__(name):
        """These need heavy libraries, which ``listener --help`` must not wait for."""
        if name not in __all__:
            raise AttributeError(f"module 'listener' has no attribute {name!r}")
        import listener.api

        return getattr(listener.api, name)
