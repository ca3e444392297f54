"""``listener download``: fetch the models ahead of time, or for a computer with no internet."""

from pathlib import Path
from typing import Annotated

import typer

from listener.cli.options import ConfigOption, ModelOption, settings


def download(
    to: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="A folder to copy to a computer with no internet."),
    ] = None,
    config: ConfigOption = None,
    model: ModelOption = None,
) -> None:
    """Fetch the speech models from Hugging Face, and replace any that are damaged."""
    from listener.hearing import models, stock

    chosen = settings(config, model, None)
    folder = to or stock.chosen_folder(chosen.model_folder) or stock.cache_folder()
    for name in models.needed(chosen.model):
        is_own = stock.find(name, folder) == Path(name)
        place = name if is_own else stock.fetch(name, folder, if_damaged=True)
        typer.echo(f"Ready: {place}")
    if to:
        typer.echo("Copy the folder to the other computer, and set model_folder to its path there.")
