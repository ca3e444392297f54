"""The part of the config file that bears on what is heard. It holds no key or password."""

from typing import Literal

from pydantic import Field

from listener.config.department import Department
from listener.config.section import ConfigPath, Section
from listener.config.sources import ListSettings


class PipelineSettings(Section):
    model: str = Field(default="fireground", min_length=1)
    quick: bool = False
    """Leave all routine talk to the quick model, and not only what would otherwise wait."""
    model_folder: ConfigPath | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    sensitivity: float = Field(default=0.5, ge=0, le=1)
    department: Department = Department()
    lists: ListSettings = ListSettings()
