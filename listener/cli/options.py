"""Options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from listener.config.file import Config

ConfigOption = Annotated[
    Path | None, typer.Option("--config", help="The department's settings, as a TOML file.")
]
RateOption = Annotated[
    int | None, typer.Option(metavar="HZ", help="Sample rate of standard input.")
]
ChannelOption = Annotated[
    list[int] | None, typer.Option(metavar="N", help="Hear this channel of the sound device.")
]
ModelOption = Annotated[
    str | None,
    typer.Option(
        "--model", help="fireground (the default), a tuning, or a Whisper model's name or folder."
    ),
]
SensitivityOption = Annotated[
    float | None,
    typer.Option(
        "--sensitivity",
        min=0,
        max=1,
        help="Higher misses fewer calls and flags more routine traffic. Default: 0.5.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Write JSON Lines and nothing else.")]


def settings(config_path: Path | None, model: str | None, sensitivity: float | None) -> Config:
    """The config file's settings, with those from the command line on top."""
    from listener.config.file import load_config, with_call_words

    if sensitivity is not None and not 0 <= sensitivity <= 1:  # "nan" passes the option's range
        raise typer.BadParameter("give a number from 0 to 1", param_hint="--sensitivity")
    given = {"model": model or None, "sensitivity": sensitivity}
    changes = {key: value for key, value in given.items() if value is not None}
    return with_call_words(load_config(config_path).model_copy(update=changes))
