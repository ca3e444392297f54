"""How a scan is to be done, in a form that can travel to another process."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

from listener import __version__
from listener.audio.storage import stamp
from listener.config.pipeline import PipelineSettings
from listener.hearing import weights
from listener.sources.formats.lists import Lists, load_lists

RESULTS_VERSION = 3
_NO_BEARING = {"lists", "device", "model_folder"}


@dataclass(frozen=True)
class Job:
    config: PipelineSettings
    lists: Lists
    split_channels: bool = False
    alerts_only: bool = False

    @classmethod
    def of(
        cls, config: PipelineSettings, *, split_channels: bool = False, alerts_only: bool = False
    ) -> Job:
        """Keep only the settings that bear on hearing: keys and passwords stay on this machine."""
        hearing = PipelineSettings(
            **{name: getattr(config, name) for name in PipelineSettings.model_fields}
        )
        return cls(hearing, load_lists(config.lists), split_channels, alerts_only)

    def fingerprint(self) -> str:
        """Changes with anything that could change a recording's results."""
        settings = self.config.model_dump_json(exclude=_NO_BEARING)
        parts = (
            RESULTS_VERSION,
            __version__,
            settings,
            weights.digest(self.config.model),
            self.lists,
            self.split_channels,
            self.alerts_only,
        )
        return hashlib.sha256(ascii(parts).encode()).hexdigest()


def size_of(recording: Path) -> int:
    """Bytes, as a measure of work that needs no decoding. At least 1, even for a missing file."""
    found = stamp(recording)
    return max(found.size, 1) if found else 1
