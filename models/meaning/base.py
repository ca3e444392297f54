"""The pretrained encoder that training starts from."""

import hashlib
import json
import re
from pathlib import Path

import safetensors.torch
from huggingface_hub import hf_hub_download
from torch import Tensor

from listener.errors import ListenerError

NAME = "sentence-transformers/all-MiniLM-L6-v2"
_SHA256 = "53aa51172d142c89d9012cce15ae4d6cc0ca6895895114379cacb4fab128d9db"
_FILES = ("model.safetensors", "tokenizer.json")
_WORDS = "embeddings.word_embeddings.weight"
_USED = re.compile(r"\[(PAD|UNK|CLS|SEP)\]|(##)?[a-z0-9]+|[.,/]")
"""The reader hands on nothing else. [PAD] comes first, and so is 0."""


def load_base(folder: Path | None = None) -> tuple[list[str], dict[str, Tensor]]:
    """The word pieces and the weights, from Hugging Face or from a copy in ``folder``."""
    stored, tokenizer = (folder / name if folder else _download(name) for name in _FILES)
    content = stored.read_bytes()
    if hashlib.sha256(content).hexdigest() != _SHA256:
        raise ListenerError(f"{stored} has the wrong checksum for {NAME}.")
    weights = safetensors.torch.load(content)
    rows = json.loads(tokenizer.read_bytes())["model"]["vocab"]
    pieces = sorted(filter(_USED.fullmatch, rows), key=rows.get)
    weights[_WORDS] = weights[_WORDS][[rows[piece] for piece in pieces]]
    return pieces, weights


def _download(name: str) -> Path:
    try:
        return Path(hf_hub_download(NAME, name))
    except OSError as error:
        raise ListenerError(
            f"Cannot fetch {NAME} from Hugging Face. Copy its {' and '.join(_FILES)} "
            f"to a folder, and name that with --base. The cause: {error}"
        ) from error
