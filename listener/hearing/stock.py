"""Stock Whisper models: where each is kept, and fetching one that is not there yet.

Only ``fetch`` uses the network. A model is converted in a scratch folder, which is then renamed,
so a folder with a model's name is always whole.
"""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import huggingface_hub as hub
import platformdirs
from faster_whisper import available_models, download_model
from filelock import FileLock

from listener.errors import ListenerError
from listener.hearing import conversion
from listener.hearing.model_file import Files

FOLDER_VARIABLE = "LISTENER_MODEL_FOLDER"
REVISIONS = {
    "tiny": "169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
    "tiny.en": "87c7102498dcde7456f24cfd30239ca606ed9063",
    "base": "e37978b90ca9030d5170a5c07aadb050351a65bb",
    "base.en": "911407f4214e0e1d82085af863093ec0b66f9cd6",
    "small": "973afd24965f72e36ca33b3055d56a652f456b4d",
    "small.en": "e8727524f962ee844a7319d92be39ac1bd25655a",
    "medium": "abdf7c39ab9d0397620ccaea8974cc764cd0953e",
    "medium.en": "2e98eb6279edf5095af0c8dedb36bdec0acd172b",
    "large-v3-turbo": "41f01f3fe87f28c78e2fbf8b568835947dd65ed9",
}
"""Of OpenAI's repositories. Any other is taken as it is on the day, and then kept."""
_OPENAI = "openai/whisper-"
_ALIASES = {"large": "large-v3", "large-v1": "large", "turbo": "large-v3-turbo"}
"""faster-whisper's names, where OpenAI's differ."""
_CHECKSUMS = "SHA256SUMS"
_ANSWER_S = 10


def chosen_folder(setting: Path | None) -> Path | None:
    """The user's folder of models. With one, nothing is fetched unless ``download`` is run."""
    named = os.environ.get(FOLDER_VARIABLE)
    return setting or (Path(named).expanduser() if named else None)


def cache_folder() -> Path:
    return platformdirs.user_cache_path("listener", appauthor=False) / "models"


def find(model: str, folder: Path | None = None) -> Path | None:
    """A model's files, in the user's folder or else in the cache, if they are there."""
    if Path(model).is_dir() and not _is_published(Path(model)):
        return Path(model)
    place = (folder or cache_folder()) / _folder_name(model)
    if place.is_dir():
        return place
    # Releases up to 0afb1ac kept faster-whisper's own copies, in the hub's layout.
    for cache_dir in () if folder or model.startswith(_OPENAI) else (str(cache_folder()), None):
        with suppress(OSError, ValueError):
            place = Path(download_model(model, local_files_only=True, cache_dir=cache_dir))
            if model not in ("base", "tiny.en") and (place / "model.bin").is_file():
                return place
    return None


def read(place: Path) -> Files:
    """A fetched model's files, each checked. A folder without checksums gives none."""
    if not (place / _CHECKSUMS).exists():
        return {}
    files = {}
    try:
        for line in (place / _CHECKSUMS).read_text("ascii").splitlines():
            checksum, name = line.split()
            files[name] = (place / name).read_bytes()
            if hashlib.sha256(files[name]).hexdigest() != checksum:
                raise ValueError(f"{name} has the wrong checksum")
    except (OSError, ValueError) as error:
        raise ListenerError(
            f"The model in {place} is damaged: {error}. `listener download` replaces it."
        ) from None
    return files


def files_in(place: Path) -> Files:
    """Those of a fetched model, or of a folder that the user chose."""
    return read(place) or {e.name: e.read_bytes() for e in place.iterdir() if e.is_file()}


def write(files: Files, place: Path) -> None:
    """For ``read``. The folder appears whole."""
    place.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(place.with_name(".lock")), _scratch(place.with_name(".part")) as scratch:
        for name, data in files.items():
            (scratch / name).write_bytes(data)
        _write_checksums(scratch)
        if _is_damaged(place):
            shutil.rmtree(place, ignore_errors=True)
            scratch.replace(place)


def fetch(model: str, folder: Path, *, if_damaged: bool = False) -> Path:
    """Put a model into a folder, unless it is there. Runs at the same time take turns."""
    place = folder / _folder_name(model)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / f".{place.name}.lock"):
            if place.is_dir() and not (if_damaged and _is_damaged(place)):
                return place
            with _scratch(folder / f".{place.name}.part") as scratch:
                made = scratch / "made"
                made.mkdir()
                _make(model, scratch, made)
                _write_checksums(made)
                if place.exists():
                    place.replace(scratch / "damaged")
                made.replace(place)
    except OSError as error:
        raise ListenerError(f"Can't keep the model {model!r} in {folder}: {error}") from None
    return place


def _make(model: str, scratch: Path, made: Path) -> None:
    published, repository = Path(model), _repository(model)
    if not published.is_dir():
        published = scratch / "published"
        try:
            _download(model, repository, published)
        except Exception as error:  # The hub's client has many of its own.
            cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
            raise ListenerError(
                f"The model {model!r} is not on this computer, and can't be fetched from "
                f"Hugging Face: {cause}. Check its name, and run `listener download` with the "
                "internet connected. For a computer without it, run `listener download --to "
                "FOLDER` on another, copy the folder here, and set model_folder to it."
            ) from error
    if not _is_published(published):
        for file in filter(Path.is_file, published.iterdir()):
            file.replace(made / file.name)
        return
    try:
        conversion.convert(published, made)
    except Exception as error:  # So have the readers of weights and tokenizers.
        raise ListenerError(f"Can't convert {model!r} as a Whisper model: {error!r}") from error


def _download(model: str, repository: str | None, into: Path) -> None:
    if repository is None:
        print(f"Fetching the model {model} from Hugging Face, once.", file=sys.stderr)
        download_model(model, output_dir=str(into))
        return
    # The client's own patience is long, so a first short question shows whether the hub is there.
    pinned = REVISIONS.get(repository.removeprefix(_OPENAI))
    address = hub.hf_hub_url(repository, "config.json", revision=pinned)
    revision = hub.get_hf_file_metadata(address, timeout=_ANSWER_S).commit_hash
    address = hub.hf_hub_url(repository, conversion.WEIGHTS, revision=revision)
    weights = hub.get_hf_file_metadata(address, timeout=hub.constants.HF_HUB_DOWNLOAD_TIMEOUT)
    megabytes = (weights.size or 0) / 1e6
    print(f"Fetching {repository} from Hugging Face: {megabytes:.0f} MB, once.", file=sys.stderr)
    for name in conversion.PUBLISHED_FILES:
        hub.hf_hub_download(repository, name, revision=revision, local_dir=into)
    if _sha256(into / conversion.WEIGHTS) != weights.etag:
        raise ValueError("its weights arrived with the wrong checksum")


def _repository(model: str) -> str | None:
    """OpenAI's, if the model is theirs. Others are published in faster-whisper's layout."""
    if model in available_models() and not model.startswith("distil"):
        return _OPENAI + _ALIASES.get(model, model)
    return model if model.startswith(_OPENAI) else None


def _folder_name(model: str) -> str:
    if Path(model).is_dir():
        found = (Path(model) / conversion.WEIGHTS).stat()
        stamp = repr((Path(model).resolve(), found.st_size, found.st_mtime_ns))
        return f"converted-{hashlib.sha256(stamp.encode()).hexdigest()[:16]}"
    if model not in available_models() and not re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", model):
        raise ListenerError(
            f"There is no model or folder named {model!r}. Give fireground, a tuning's .npz file, "
            f"a model's folder, or one of these: {', '.join(available_models())}."
        )
    return (_repository(model) or model).replace("/", "--")


def _is_published(folder: Path) -> bool:
    return (folder / conversion.WEIGHTS).is_file() and not (folder / "model.bin").exists()


def _is_damaged(place: Path) -> bool:
    try:
        return not read(place)
    except ListenerError:
        return True


def _write_checksums(folder: Path) -> None:
    lines = [f"{_sha256(file)}  {file.name}\n" for file in sorted(folder.iterdir())]
    (folder / _CHECKSUMS).write_text("".join(lines), "ascii")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """An empty folder, whatever a killed run left in it."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
