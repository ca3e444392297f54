"""What training starts from: the pretrained encoder, or the model that Listener ships."""

import hashlib
import itertools
import json
import re
from pathlib import Path

import onnx
import safetensors.torch
import torch
from huggingface_hub import hf_hub_download
from torch import Tensor

from listener.errors import ListenerError
from listener.language.model import MAX_TOKENS
from models.meaning.network import DEPTH, packed

Start = tuple[list[str], dict[str, Tensor]]
"""The word pieces, and the weights by the names that ``Network`` gives them."""

NAME = "sentence-transformers/all-MiniLM-L6-v2"
REVISION = "1110a243fdf4706b3f48f1d95db1a4f5529b4d41"
_SHA256 = "53aa51172d142c89d9012cce15ae4d6cc0ca6895895114379cacb4fab128d9db"
_FILES = ("model.safetensors", "tokenizer.json")
_PARTS = {
    "asks": [f"attention.self.{part}" for part in ("query", "key", "value")],
    "mixes": ["attention.output.dense"],
    "mixed_norm": ["attention.output.LayerNorm"],
    "widens": ["intermediate.dense"],
    "narrows": ["output.dense"],
    "norm": ["output.LayerNorm"],
}
_USED = re.compile(r"\[(PAD|UNK|CLS|SEP)\]|(##)?[a-z0-9]+|[.,/]")
"""The reader hands on nothing else. [PAD] comes first, and so is 0."""


def load_base(folder: Path | None = None) -> Start:
    """From Hugging Face or from a copy in ``folder``."""
    stored, tokenizer = (folder / name if folder else _download(name) for name in _FILES)
    content = stored.read_bytes()
    if hashlib.sha256(content).hexdigest() != _SHA256:
        raise ListenerError(f"{stored} has the wrong checksum for {NAME}.")
    weights = safetensors.torch.load(content)
    rows = json.loads(tokenizer.read_bytes())["model"]["vocab"]
    pieces = sorted(filter(_USED.fullmatch, rows), key=rows.get)
    words, positions, kinds = (
        weights[f"embeddings.{each}_embeddings.weight"]
        for each in ("word", "position", "token_type")
    )
    state = packed(words[[rows[piece] for piece in pieces]])
    state["encoder.positions"] = positions[:MAX_TOKENS] + kinds[0]
    for key in ("weight", "bias"):
        state[f"encoder.norm.{key}"] = weights[f"embeddings.LayerNorm.{key}"]
        for layer, (name, parts) in itertools.product(range(DEPTH), _PARTS.items()):
            tensors = [weights[f"encoder.layer.{layer}.{part}.{key}"] for part in parts]
            state[f"encoder.layers.{layer}.{name}.{key}"] = torch.cat(tensors)
    return pieces, state


def load_exported(path: Path) -> Start:
    """Undoes ``export``, but for its rounding."""
    model = onnx.load(path)
    state = {
        each.name: torch.tensor(onnx.numpy_helper.to_array(each))
        for each in model.graph.initializer
    }
    for node in model.graph.node:
        if node.op_type == "MatMulInteger":
            name, matrix = ".".join(node.name.split("/")[1:-1]), node.input[1]
            scale = state[matrix.replace("_quantized", "_scale")]
            state[f"{name}.weight"] = (state[matrix] * scale).T
    return model.metadata_props[0].value.split(), state


def _download(name: str) -> Path:
    try:
        return Path(hf_hub_download(NAME, name, revision=REVISION))
    except OSError as error:
        raise ListenerError(
            f"Cannot fetch {NAME} from Hugging Face. Copy its {' and '.join(_FILES)} "
            f"to a folder, and name that with --base. The cause: {error}"
        ) from error
