"""The ``listener`` command. Each subcommand imports what is heavy only when it runs."""

import os
import sys
from typing import Annotated

import typer

from listener import __version__
from listener.cli.classify import classify
from listener.cli.demo import demo
from listener.cli.devices import devices
from listener.cli.doctor import doctor
from listener.cli.download import download
from listener.cli.evaluate import evaluate
from listener.cli.keeping import backup, load, restore
from listener.cli.listen import listen
from listener.cli.scan import scan
from listener.cli.serve import serve
from listener.cli.tune import tune
from listener.errors import ListenerError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    demo,
    scan,
    listen,
    serve,
    classify,
    devices,
    doctor,
    download,
    tune,
    backup,
    restore,
    load,
):
    app.command()(command)
app.command("eval")(evaluate)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"listener {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Catch calls for help on fireground radio. An aid, not a certified life-safety system."""


def main() -> None:
    # The pipeline has a thread for each core already.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Reading audio lets go of the interpreter very often, and must get it back from a busy desk.
    sys.setswitchinterval(0.0005)
    try:
        app(prog_name="listener")
    except ListenerError as error:
        from listener.cli.printing import Printer

        Printer().note(f"Error: {error}")
        sys.exit(2)
