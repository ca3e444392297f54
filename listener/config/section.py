"""What every part of the config file is built from."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Section(BaseModel):
    """A table of the config file. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    if path.parts and path.parts[0] == "~":
        return path.expanduser()
    folder: Path | None = (info.context or {}).get("folder")
    return path if folder is None else folder / path


ConfigPath = Annotated[Path, AfterValidator(_beside_config)]
"""A path that, when read from a file, is relative to that file's folder."""
