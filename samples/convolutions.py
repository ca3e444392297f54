"""A rewrite of an ONNX graph's convolutions that makes Kokoro speak faster on a CPU."""

from __future__ import annotations

from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper

_TILE = 32


def use_tiles(graph: onnx.GraphProto) -> None:
    """Compute long kernels as products of short spectra, with a third of the arithmetic."""
    stored = {tensor.name: tensor for tensor in graph.initializer}
    for index in reversed(range(len(graph.node))):
        node = graph.node[index]
        if node.op_type == "Conv" and "res" in node.output[0] and node.input[1] in stored:
            kernel = numpy_helper.to_array(stored[node.input[1]])
            if kernel.shape[2] >= 7:
                replacement = _tiled(graph, node, kernel)
                graph.initializer.remove(stored[node.input[1]])
                del graph.node[index]
                for each in reversed(replacement):
                    graph.node.insert(index, each)


def _transforms(taps: int) -> list[NDArray[np.float64]]:
    """Matrices with which ``back @ (kernel @ w * tile @ x)`` is x correlated with w."""
    angles = 2 * np.pi * np.outer(np.arange(_TILE // 2 + 1), np.arange(_TILE)) / _TILE
    cos, sin = np.cos(angles), np.sin(angles)[1:-1]
    tile = np.vstack([cos, sin, cos[1:-1] + sin])
    kernel = np.vstack([cos, -sin, cos[1:-1] - sin])[:, :taps]
    products = np.einsum("pk,pi->kip", kernel, tile).reshape(-1, len(tile))
    wanted = np.stack([np.eye(taps, _TILE, at).ravel() for at in range(_TILE - taps + 1)], axis=1)
    return [tile, kernel, np.linalg.lstsq(products, wanted)[0].T]


def _tiled(graph: onnx.GraphProto, conv: onnx.NodeProto, kernel: Any) -> list[onnx.NodeProto]:
    channels, _, taps = kernel.shape
    gap = next(each.ints[0] for each in conv.attribute if each.name == "dilations")
    step, margin = _TILE - taps + 1, taps // 2 * gap
    to_spectrum, kernel_to_spectrum, back = (m.astype(np.float32) for m in _transforms(taps))
    nodes: list[onnx.NodeProto] = []

    def op(kind: str, *inputs: Any, **attributes: Any) -> str:
        name = f"{conv.output[0]}/{len(nodes)}"
        names = [x if isinstance(x, str) else f"{name}/{n}" for n, x in enumerate(inputs)]
        for each, value in zip(names, inputs, strict=True):
            if not isinstance(value, str):
                graph.initializer.append(numpy_helper.from_array(np.asarray(value), each))
        nodes.append(helper.make_node(kind, names, [name], **attributes))
        return name

    rows = op("Transpose", op("Squeeze", conv.input[0], [0]))
    length = op("Shape", rows, end=1)
    rows = op("Pad", rows, [margin, 0, margin + step * gap, 0])
    starts = op("Range", 0, op("Squeeze", length), step * gap)
    within = np.arange(_TILE * gap).reshape(_TILE, 1, gap)
    tiles = op("Gather", rows, op("Add", op("Unsqueeze", starts, [1]), within))
    spectra = op("MatMul", to_spectrum, op("Reshape", tiles, [_TILE, -1]))
    spectra = op("Reshape", spectra, [len(to_spectrum), -1, channels])
    spectra = op("MatMul", spectra, np.einsum("pk,oik->pio", kernel_to_spectrum, kernel))
    tiles = op("MatMul", back, op("Reshape", spectra, [len(to_spectrum), -1]))
    tiles = op("Transpose", op("Reshape", tiles, [step, -1, gap * channels]), perm=[1, 0, 2])
    rows = op("Slice", op("Reshape", tiles, [-1, channels]), [0], length, [0])
    result = op("Transpose", op("Add", rows, conv.input[2]))
    op("Unsqueeze", result, [0])
    nodes[-1].output[0] = conv.output[0]
    return nodes
