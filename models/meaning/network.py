"""A BERT encoder, a small head that sees the earlier transmissions too, and their export to ONNX.

The encoder sees each transmission alone, so context costs next to nothing. A batch is one long row
of pieces with no padding, and a ``Layout`` says which belong together.
"""

import logging
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import onnx
import torch
from onnxruntime.quantization import quantize_dynamic
from torch import Tensor, nn
from torch.nn import functional

from listener.language.marks import Mark
from listener.language.model import (
    CLASSES,
    FACTS,
    MAX_EARLIER,
    SUMMARY_WIDTH,
    Flag,
    Owner,
    Radio,
    WordUse,
)

WIDTH, DEPTH, HEAD_WIDTH = 384, 6, 192
FROZEN_LAYERS = 2
"""The head sees their output too, since the layers above blur the single words."""
DROPOUT = 0.1
_ATTENTION_WIDTH = 32
_GROUP_LENGTHS = (11, 17, 26)
_EPSILON = 1e-12
_BLOCK = 32
"""This many values of a word's vector share one scale."""


def packed(vectors: Tensor) -> dict[str, Tensor]:
    """Word vectors at 4 bits a value."""
    blocks = vectors.unflatten(1, (-1, _BLOCK))
    scales = (blocks.abs().amax(2, keepdim=True) / 7.5).half()
    high, low = (blocks / scales + 7.5).round().clamp(0, 15).to(torch.uint8).chunk(2, dim=2)
    return {"encoder.words.packed": high * 16 + low, "encoder.words.scales": scales}


class Layout:
    """Of one transmission, as it is exported. Tensors are [1, pieces or transmissions, width]."""

    def positions(self, table: Tensor, ids: Tensor) -> Tensor:
        return table[: ids.shape[0]]

    def attend(self, asked: Tensor, mask: Tensor | None = None) -> Tensor:
        heads = int(asked.shape[2]) // 3 // _ATTENTION_WIDTH
        split = asked.reshape(asked.shape[0], -1, 3, heads, _ATTENTION_WIDTH)
        query, key, value = split.permute(2, 0, 3, 1, 4).unbind()
        mixed = functional.scaled_dot_product_attention(query, key, value, mask)
        return mixed.transpose(1, 2).flatten(2)

    def mean(self, states: Tensor) -> Tensor:
        return states.mean(1, keepdim=True)

    def peak(self, states: Tensor) -> Tensor:
        return states.amax(1, keepdim=True)

    def spread(self, rows: Tensor) -> Tensor:
        return rows


class BatchLayout(Layout):
    """Attention needs padding, so it takes transmissions of like length together."""

    def __init__(self, lengths: Sequence[int]) -> None:
        self._lengths = torch.tensor(lengths)
        steps = torch.arange(max(lengths))
        present = steps < self._lengths[:, None]
        # Each transmission is filled up with its own first piece.
        self._index = (self._lengths.cumsum(0) - self._lengths)[:, None] + steps * present
        self._rows, self._steps = present.nonzero().unbind(1)
        self._groups = []
        sizes = torch.bucketize(self._lengths, torch.tensor(_GROUP_LENGTHS))
        for rows in (sizes == size for size in sizes.unique()):
            longest = self._lengths[rows].max()
            self._groups.append((self._index[rows, :longest], present[rows, :longest]))
        self._gathered = torch.cat([index.flatten() for index, _ in self._groups])
        real = torch.cat([mask.flatten() for _, mask in self._groups]).nonzero()[:, 0]
        self._restored = real[self._gathered[real].argsort()]

    def positions(self, table: Tensor, ids: Tensor) -> Tensor:
        return table[self._steps]

    def attend(self, asked: Tensor, mask: Tensor | None = None) -> Tensor:
        sizes = [index.numel() for index, _ in self._groups]
        parts = asked[0].index_select(0, self._gathered).split(sizes)
        mixed = [
            Layout().attend(part.unflatten(0, mask.shape), mask[:, None, None]).flatten(0, 1)
            for part, (_, mask) in zip(parts, self._groups, strict=True)
        ]
        return torch.cat(mixed).index_select(0, self._restored)[None]

    def mean(self, states: Tensor) -> Tensor:
        sums = states.new_zeros(len(self._lengths), states.shape[2])
        return (sums.index_add(0, self._rows, states[0]) / self._lengths[:, None])[None]

    def peak(self, states: Tensor) -> Tensor:
        padded = states[0].index_select(0, self._index.flatten()).unflatten(0, self._index.shape)
        return padded.max(1).values[None]

    def spread(self, rows: Tensor) -> Tensor:
        return rows[0].index_select(0, self._rows)[None]


class _Words(nn.Module):
    """The vectors stay frozen, so that a word which training never saw still lies beside its
    synonyms, and the layers above learn on them as they will ship."""

    packed: Tensor
    scales: Tensor

    def __init__(self, state: Mapping[str, Tensor]) -> None:
        super().__init__()
        self.register_buffer("packed", state["encoder.words.packed"])
        self.register_buffer("scales", state["encoder.words.scales"])

    def forward(self, ids: Tensor) -> Tensor:
        pairs = self.packed[ids].float()
        high = (pairs / 16).floor()
        codes = torch.cat([high, pairs - 16 * high], dim=2)
        return ((codes - 7.5) * self.scales[ids].float()).flatten(1)[None]


class _Layer(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.asks = nn.Linear(width, 3 * width)
        self.mixes = nn.Linear(width, width)
        self.mixed_norm = nn.LayerNorm(width, _EPSILON)
        self.widens = nn.Linear(width, 4 * width)
        self.narrows = nn.Linear(4 * width, width)
        self.norm = nn.LayerNorm(width, _EPSILON)

    def forward(self, states: Tensor, layout: Layout) -> Tensor:
        states = self.mixed_norm(states + self.mixes(layout.attend(self.asks(states))))
        return self.norm(states + self.narrows(functional.gelu(self.widens(states))))


class Encoded(NamedTuple):
    pieces: Tensor
    mean: Tensor


class _Encoder(nn.Module):
    positions: Tensor

    def __init__(self, state: Mapping[str, Tensor], depth: int) -> None:
        super().__init__()
        self.words = _Words(state)
        self.register_buffer("positions", state["encoder.positions"])
        self.norm = nn.LayerNorm(WIDTH, _EPSILON).requires_grad_(False)
        self.layers = nn.ModuleList(_Layer(WIDTH) for _ in range(depth))
        self.layers[:FROZEN_LAYERS].requires_grad_(False)
        self.narrows = nn.Linear(2 * WIDTH, HEAD_WIDTH)

    def forward(self, ids: Tensor, layout: Layout) -> Encoded:
        states = self.norm(self.words(ids) + layout.positions(self.positions, ids))
        states = frozen = functional.dropout(states, DROPOUT, self.training)
        for number, layer in enumerate(self.layers):
            states = layer(states, layout)
            frozen = states if number < FROZEN_LAYERS else frozen
        pieces = self.narrows(torch.cat([frozen, states], 2))
        return Encoded(functional.dropout(pieces, DROPOUT, self.training), layout.mean(states))


class Logits(NamedTuple):
    """As ``Shares``."""

    meanings: Tensor
    flags: Tensor
    facts: Tensor
    owners: Tensor
    uses: Tensor
    summary: Tensor


class _Head(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.marks = nn.Linear(len(Mark), HEAD_WIDTH)
        self.context = nn.Linear(4 * SUMMARY_WIDTH + len(Radio), HEAD_WIDTH)
        self.neighbours = nn.Linear(3 * HEAD_WIDTH, HEAD_WIDTH)
        self.layer = _Layer(HEAD_WIDTH)
        self.words = nn.Linear(HEAD_WIDTH, len(FACTS) + len(Owner) + len(WordUse))
        self.whole = nn.Linear(WIDTH + 2 * HEAD_WIDTH, HEAD_WIDTH)
        self.meanings = nn.Linear(WIDTH + HEAD_WIDTH, len(CLASSES))
        self.flags = nn.Linear(HEAD_WIDTH, len(Flag))
        nn.init.constant_(self.flags.bias, -4)
        self.summary = nn.Linear(HEAD_WIDTH + len(CLASSES), SUMMARY_WIDTH)

    def forward(
        self, encoded: Encoded, marks: Tensor, summaries: Tensor, radios: Tensor, layout: Layout
    ) -> Logits:
        """``summaries`` and ``radios`` are [transmissions, MAX_EARLIER, width], or zero."""
        same = summaries * radios[:, :, Radio.SAME, None]
        earlier = [summaries[:, 0], summaries[:, 1], summaries.amax(1), same.amax(1), radios[:, 0]]
        context = self._dropped(self.context(torch.cat(earlier, 1)[None]))
        states = encoded.pieces + self.marks(marks[None]) + layout.spread(context)
        beside = torch.cat([states.roll(1, 1), states, states.roll(-1, 1)], 2)
        states = self.layer(states + functional.gelu(self.neighbours(beside)), layout)
        words = self.words(self._dropped(states))[0]
        facts, owners, uses = words.split([len(FACTS), len(Owner), len(WordUse)], 1)

        mean = self._dropped(encoded.mean)
        whole = functional.gelu(self.whole(torch.cat([mean, layout.peak(states), context], 2)))
        meanings = self.meanings(torch.cat([mean, self._dropped(whole)], 2))
        summary = self.summary(torch.cat([whole, 4 * meanings.softmax(2).detach()], 2)).relu()
        return Logits(meanings[0], self.flags(whole)[0], facts, owners, uses, summary[0])

    def _dropped(self, states: Tensor) -> Tensor:
        return functional.dropout(states, DROPOUT, self.training)


class Network(nn.Module):
    def __init__(self, state: Mapping[str, Tensor], depth: int = DEPTH) -> None:
        """``state`` may lack the head, or have more layers."""
        super().__init__()
        self.encoder = _Encoder(state, depth)
        self.head = _Head()
        own = self.state_dict()
        self.load_state_dict({name: state.get(name, own[name]) for name in own})

    def forward(
        self, ids: Tensor, marks: Tensor, summaries: Tensor, radios: Tensor
    ) -> tuple[Tensor, ...]:
        """The shares for one transmission."""
        layout = Layout()
        logits = self.head(self.encoder(ids, layout), marks, summaries[None], radios[None], layout)
        words = (each.softmax(1) for each in (logits.facts, logits.owners, logits.uses))
        return logits.meanings.softmax(1), logits.flags.sigmoid(), *words, logits.summary


def export(network: Network, pieces: Sequence[str], path: Path) -> None:
    """One file, which also holds the word pieces."""
    inputs = {
        "ids": torch.ones(8, dtype=torch.long),
        "marks": torch.zeros(8, len(Mark)),
        "summaries": torch.zeros(MAX_EARLIER, SUMMARY_WIDTH),
        "radios": torch.zeros(MAX_EARLIER, len(Radio)),
    }
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        exact, small = Path(folder, "exact.onnx"), Path(folder, "small.onnx")
        torch.onnx.export(
            network.eval(),
            tuple(inputs.values()),
            exact,
            input_names=list(inputs),
            dynamic_axes={"ids": {0: "pieces"}, "marks": {0: "pieces"}},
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
