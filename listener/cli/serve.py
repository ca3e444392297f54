"""``listener serve``: the dispatch console."""

from __future__ import annotations

import sys
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from listener.cli.keeping import DataOption, data_folder
from listener.cli.listen import typed_sources
from listener.cli.options import (
    ChannelOption,
    ConfigOption,
    ModelOption,
    RateOption,
    SensitivityOption,
    settings,
)
from listener.errors import ListenerError

if TYPE_CHECKING:
    from listener.config.desk import DispatchSettings


def serve(
    source: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            show_default=False,
            help="What to hear, as for `listener listen`. Without any: the config's sources. "
            "Uploads are taken on the console's port when LISTENER_UPLOAD_KEY is set.",
        ),
    ] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Play the shipped incident, as a drill.")
    ] = False,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65_535, show_default="8911")
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Any but loopback needs logins.", show_default="127.0.0.1"
        ),
    ] = None,
    data: DataOption = None,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The procedure: generic, allegany, awin, delaware, hamilton, jackson, "
            "or your own .toml file.",
        ),
    ] = None,
    drill: Annotated[
        bool, typer.Option("--drill", help="Mark incidents as training, and notify nobody.")
    ] = False,
    shadow: Annotated[
        bool,
        typer.Option(
            "--shadow", help="A trial on real traffic: nothing sounds, and nobody is paged."
        ),
    ] = False,
    rate: RateOption = None,
    channel: ChannelOption = None,
    add_login: Annotated[
        str | None, typer.Option(metavar="NAME", help="Add a login or set its password, and exit.")
    ] = None,
    read_only: Annotated[
        bool | None,
        typer.Option(
            "--read-only/--can-act", help="With --add-login: it can only watch and listen."
        ),
    ] = None,
    may_delete: Annotated[
        bool | None,
        typer.Option(
            "--may-delete/--may-not-delete", help="With --add-login: it can delete incidents."
        ),
    ] = None,
    remove_login: Annotated[
        str | None, typer.Option(metavar="NAME", help="Remove a login, and exit.")
    ] = None,
    config: ConfigOption = None,
    model: ModelOption = None,
    sensitivity: SensitivityOption = None,
) -> None:
    """Run the dispatch console: live alerts, incidents and history in a web page."""
    from listener.config.file import load_config, with_call_words

    rights = {"read_only": read_only, "may_delete": may_delete}
    if add_login is None and {*rights.values()} != {None}:
        raise ListenerError("--read-only and --may-delete describe a login. Add --add-login NAME.")
    chosen = settings(config, model, sensitivity)
    flags = {"port": port, "host": host or None, "profile": profile, "drill": drill or demo or None}
    flags["shadow"] = shadow or None
    dispatch = chosen.dispatch.model_copy(
        update={key: value for key, value in flags.items() if value is not None}
    )
    folder = data_folder(data, dispatch)
    if add_login is not None or remove_login is not None:
        _change_logins(folder, add_login, remove_login, rights)
        _warn_if_unenforced(dispatch)
        return

    from listener.config.sources import ReplaySettings
    from listener.console.server import run
    from listener.recordings import DEMO

    sources = typed_sources(source or [], rate, channel or [])
    sources += [ReplaySettings(path=DEMO, name="Demo fireground")] if demo else []
    # The call words of the config's profile must go, if --profile names another.
    department = load_config(config).department
    chosen = chosen.model_copy(
        update={
            "dispatch": dispatch,
            "department": department,
            "sources": tuple(sources) or chosen.sources,
        }
    )
    with ExitStack() as stack:
        if demo and data is None:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="listener-demo-")))
        hearing = {
            "config": config and config.absolute(),
            "model": model,
            "sensitivity": sensitivity,
        }
        hearing["model"] = Path(model).absolute() if model and Path(model).exists() else model
        options = [f"--{name}={value}" for name, value in hearing.items() if value is not None]
        run(
            with_call_words(chosen),
            folder,
            lambda line: typer.echo(line, err=True),
            config,
            options,
        )


def _change_logins(
    folder: Path, add: str | None, remove: str | None, rights: dict[str, bool | None]
) -> None:
    import sqlite3

    from listener.console.logins import Logins
    from listener.desk.store import Store

    Store(folder).close()  # Earlier releases kept the logins in it, and opening it moves them.
    with closing(Logins(folder)) as logins:
        try:
            if remove is not None:
                logins.remove(remove.strip())
            if add is not None:
                logins.add(add.strip(), _ask_password(), **rights)
        except sqlite3.Error as error:
            raise ListenerError(f"Cannot change the logins in {logins.path}: {error}.") from error
        names = [
            each.name + " (read-only)" * each.read_only + " (may delete)" * each.may_delete
            for each in logins.all()
        ]
        typer.echo(f"Logins in {folder}: {', '.join(names) or 'none'}")


def _warn_if_unenforced(dispatch: DispatchSettings) -> None:
    from listener.console.guards import needs_logins

    if not needs_logins(dispatch):
        typer.echo(
            f"Logins are not enforced while the console listens only on {dispatch.host}: whoever "
            "is at this machine can act. Serve with --host, or set host_names under [dispatch].",
            err=True,
        )


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
