"""Listener catches calls for help on fireground radio.

The public interface is the ``listener`` command, its JSON Lines and the console's HTTP API.
The Python modules are internal.
"""

import os

__version__ = "0.1.0"

# Nothing leaves the building. Each library reads its switch on import, and this runs before any.
os.environ.update(ORT_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_TELEMETRY="1")
