"""A BERT encoder with a linear head on its mean, and its export to ONNX in small integers."""

import logging
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import onnx
import torch
from onnxruntime.quantization import quantize_dynamic
from torch import Tensor, nn
from torch.nn import functional

from listener.language.model import CLASSES

WIDTH, HEADS, DEPTH = 384, 12, 6
_EPSILON = 1e-12
DROPOUT = 0.1
_BLOCK = 32
"""This many values of a word's vector share one scale."""


def packed(vectors: Tensor) -> dict[str, Tensor]:
    """Word vectors at 4 bits a value."""
    blocks = vectors.unflatten(1, (-1, _BLOCK))
    scales = (blocks.abs().amax(2, keepdim=True) / 7.5).half()
    high, low = (blocks / scales + 7.5).round().clamp(0, 15).to(torch.uint8).chunk(2, dim=2)
    return {"words.packed": high * 16 + low, "words.scales": scales}


class _Words(nn.Module):
    """The vectors stay frozen, so that a word which training never saw still lies beside its
    synonyms, and the layers above learn on them as they will ship."""

    packed: Tensor
    scales: Tensor

    def __init__(self, state: Mapping[str, Tensor]) -> None:
        super().__init__()
        self.register_buffer("packed", state["words.packed"])
        self.register_buffer("scales", state["words.scales"])

    def forward(self, ids: Tensor) -> Tensor:
        pairs = self.packed[ids].float()
        high = (pairs / 16).floor()
        codes = torch.cat([high, pairs - 16 * high], dim=3)
        return ((codes - 7.5) * self.scales[ids].float()).flatten(2)


class _Layer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.asks = nn.Linear(WIDTH, 3 * WIDTH)
        self.mixes = nn.Linear(WIDTH, WIDTH)
        self.mixed_norm = nn.LayerNorm(WIDTH, _EPSILON)
        self.widens = nn.Linear(WIDTH, 4 * WIDTH)
        self.narrows = nn.Linear(4 * WIDTH, WIDTH)
        self.norm = nn.LayerNorm(WIDTH, _EPSILON)

    def forward(self, states: Tensor, padding: Tensor) -> Tensor:
        size = WIDTH // HEADS
        split = self.asks(states).reshape(states.shape[0], -1, 3, HEADS, size)
        query, key, value = split.permute(2, 0, 3, 1, 4).unbind()
        attention = (query @ key.transpose(2, 3) * size**-0.5 + padding).softmax(3)
        states = self.mixed_norm(
            states + self.mixes((attention @ value).transpose(1, 2).flatten(2))
        )
        return torch.as_tensor(
            self.norm(states + self.narrows(functional.gelu(self.widens(states))))
        )


class Network(nn.Module):
    positions: Tensor

    def __init__(self, state: Mapping[str, Tensor], depth: int = DEPTH) -> None:
        """``state`` may lack the head, or have more layers."""
        super().__init__()
        self.words = _Words(state)
        self.register_buffer("positions", state["positions"])
        self.norm = nn.LayerNorm(WIDTH, _EPSILON).requires_grad_(False)
        self.layers = nn.ModuleList(_Layer() for _ in range(depth))
        self.head = nn.Linear(WIDTH, len(CLASSES))
        known = {**self.head.state_dict(prefix="head."), **state}
        self.load_state_dict({name: known[name] for name in self.state_dict()})

    def forward(self, ids: Tensor) -> Tensor:
        """Logits for each row of word pieces, which may be padded with 0."""
        present = (ids > 0).float()
        states = self.norm(self.words(ids) + self.positions[: ids.shape[1]])
        states = functional.dropout(states, DROPOUT, self.training)
        padding = (present[:, None, None] - 1) * 1e4
        for layer in self.layers:
            states = layer(states, padding)
        mean = (states * present[..., None]).sum(1) / present.sum(1, keepdim=True)
        return torch.as_tensor(self.head(functional.dropout(mean, DROPOUT, self.training)))


def export(network: Network, pieces: Sequence[str], path: Path) -> None:
    """One file, which also holds the word pieces."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        exact, small = Path(folder, "exact.onnx"), Path(folder, "small.onnx")
        torch.onnx.export(
            nn.Sequential(network, nn.Softmax(1)).eval(),
            (torch.ones(1, 8, dtype=torch.long),),
            exact,
            input_names=["ids"],
            dynamic_axes={"ids": {1: "pieces"}},
            dynamo=False,
        )
        # Seven bits, since eight can overflow on processors without VNNI.
        logging.disable(logging.WARNING)
        quantize_dynamic(exact, small, ["MatMul"], per_channel=True, reduce_range=True)
        logging.disable(logging.NOTSET)
        model = onnx.load(small)
    onnx.helper.set_model_props(model, {"pieces": " ".join(pieces)})
    path.parent.mkdir(parents=True, exist_ok=True)
    onnx.save(model, path)
