"""``listener tune``: teach the transcriber a department's own voices and radios."""

from __future__ import annotations

import hashlib
import math
import shutil
from collections.abc import Sequence
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from listener.cli.options import ConfigOption, JsonOption, ModelOption, settings
from listener.errors import ListenerError

if TYPE_CHECKING:
    from rich.progress import Progress

    from listener.cli.printing import Printer
    from listener.config.file import Config
    from listener.evaluation.labels import Clip
    from listener.tuning.comparison import Heard, Row

_MOST_PASSES = 12
"""Over the clips. With more, the model only learns them by heart."""
_RATE = 5e-4


def tune(
    out: Annotated[Path, typer.Option(metavar="PATH", help="The tuning to write, an .npz file.")],
    labels: Annotated[
        list[Path] | None, typer.Argument(help="Clips with their text, as `eval` takes them.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use this console's corrections and drills.")
    ] = None,
    minutes: Annotated[float, typer.Option(help="The longest time to train for.")] = 30,
    background: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Recordings of routine radio, to count false flags on."),
    ] = None,
    config: ConfigOption = None,
    model: ModelOption = None,
    as_json: JsonOption = False,
) -> None:
    """Tune the transcriber on your own corrected clips. A stopped run goes on where it was."""
    from rich.progress import Progress

    from listener.cli.printing import Printer
    from listener.evaluation.labels import load_background, load_labels
    from listener.hearing import models, stock, weights
    from listener.tuning import comparison
    from listener.tuning.division import divide

    chosen, printer = settings(config, model, None), Printer(as_json)
    out = out if out.suffix == ".npz" else out.with_name(f"{out.name}.npz")
    _check(out, minutes, has_clips=bool(labels or data))
    with TemporaryDirectory() as scratch, Progress(console=printer.err, transient=True) as bars:
        clips = [clip for path in labels or () for clip in load_labels(path)]
        clips += _from_console(data, Path(scratch)) if data else []
        routine = load_background(background, clips) if background else []
        division = divide(clips)
        printer.note(
            f"Learning from {len(division.learning)} clips ({division.learning_s / 60:.0f} minutes "
            f"of audio), and keeping {len(division.kept_back)} back."
        )
        for note in division.notes:
            printer.note(note)
        models.provide(chosen.model, chosen.model_folder)
        learned = [(clip.path.name, clip.text) for clip in division.learning]
        run = ascii((learned, minutes, chosen.model, weights.digest(chosen.model))).encode()
        folder = stock.cache_folder().with_name("tuning") / hashlib.sha256(run).hexdigest()[:16]
        tuning = _train(division.learning, chosen, minutes, folder, bars)
        sets = {
            comparison.KEPT_BACK: division.kept_back,
            comparison.ROUTINE: routine,
            comparison.SHIPPED: comparison.shipped_maydays(),
        }
        rows = _compared(sets, chosen, tuning, bars)
    refusals = comparison.refusals(rows)
    if not refusals:
        shutil.copyfile(tuning, partial := out.with_suffix(".part"))
        partial.replace(out)
    shutil.rmtree(folder)
    _show(rows, refusals, out, printer, as_json=as_json)
    raise typer.Exit(bool(refusals))


def _check(out: Path, minutes: float, *, has_clips: bool) -> None:
    """Whatever can be known to fail is said now, and not after the training."""
    if not has_clips:
        raise ListenerError("Give a label file, or --data with the console's folder.")
    if not 0 < minutes < math.inf:
        raise ListenerError("--minutes must be a number above 0.")
    if not find_spec("torch"):
        raise ListenerError(
            "Tuning needs PyTorch. In Listener's source folder, run: pip install '.[tune]'"
        )
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.with_suffix(".part").touch()
        out.with_suffix(".part").unlink()
    except OSError as error:
        raise ListenerError(f"Cannot write {out}: {error.strerror}.") from error
    if out.is_dir():
        raise ListenerError(f"{out} is a folder. --out is the name of the file to write.")


def _from_console(data: Path, scratch: Path) -> list[Clip]:
    from listener.desk.store import FILE_NAME, Store
    from listener.evaluation.labels import LABELS_FILE, load_labels
    from listener.trial.labelled import write_labelled

    if not (data / FILE_NAME).is_file():
        raise ListenerError(f"{data} is not a console's data folder: it has no {FILE_NAME}.")
    with closing(Store(data)) as store, (scratch / "clips.zip").open("wb") as file:
        write_labelled(store, file)
    shutil.unpack_archive(file.name, scratch)
    has_clips = len((scratch / LABELS_FILE).read_bytes().splitlines()) > 1
    return load_labels(scratch) if has_clips else []


def _train(
    clips: Sequence[Clip], config: Config, minutes: float, folder: Path, bars: Progress
) -> Path:
    import torch

    from listener.hearing import models, stock, weights
    from listener.pipeline.workers import usable_cores
    from listener.tuning import examples
    from listener.tuning.training import Plan, Trainer

    torch.set_num_threads(usable_cores())
    folder.mkdir(parents=True, exist_ok=True)
    model, bar = weights.stock_of(config.model), bars.add_task("Training", total=1)
    plan = Plan(math.ceil(len(clips) * _MOST_PASSES / Plan.examples), _RATE, seconds=minutes * 60)
    place = models.place_of(model, stock.chosen_folder(config.model_folder))
    trainer = Trainer(place, model, weights.tuning_of(config.model), plan)
    for done, losses in trainer.run(
        lambda _, rng: examples.draw(clips, rng),
        0,
        folder / "checkpoint.pt",
        lambda share: bars.update(bar, completed=share),
    ):
        if not bars.console.is_interactive:
            bars.console.print(f"Round {done}. Losses: {losses}")
    bars.remove_task(bar)
    trainer.save(folder / "tuning.npz")
    return folder / "tuning.npz"


def _compared(
    sets: dict[str, list[Clip]], config: Config, tuning: Path, bars: Progress
) -> list[Row]:
    from listener.evaluation.running import hear_clips
    from listener.scanning.job import Job
    from listener.tuning.comparison import compare

    def heard(model: str, when: str) -> Heard:
        job = Job.of(config.model_copy(update={"model": model}))
        return {
            name: list(bars.track(hear_clips(clips, job), len(clips), description=name + when))
            for name, clips in sets.items()
        }

    return compare(heard(config.model, ", before"), heard(str(tuning), ", after"))


def _show(
    rows: Sequence[Row], refusals: Sequence[str], out: Path, printer: Printer, *, as_json: bool
) -> None:
    import json
    from dataclasses import asdict, astuple

    from rich.table import Table

    from listener.tuning.comparison import cautions

    if as_json:
        result = {"type": "tuning", "path": None if refusals else str(out), "refusals": refusals}
        typer.echo(json.dumps(result | {"figures": list(map(asdict, rows))}))
    else:
        table = Table("", "Fewer is better", "Out of", "Before", "After", box=None)
        for row in rows:
            table.add_row(*("" if cell is None else str(cell) for cell in astuple(row)))
        printer.out.print(table)
    if refusals:
        lines = [*refusals, "The tuning is refused, and was not written. More clips may help."]
    else:
        lines = [*cautions(rows), f"Wrote {out}. Use it with --model, or as `model` in the config."]
    for line in lines:
        printer.note(line)
