"""Converts Whisper from the layout that OpenAI publishes to CTranslate2's, without PyTorch."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from ctranslate2.specs import WhisperSpec
from safetensors import safe_open
from tokenizers import Tokenizer

WEIGHTS = "model.safetensors"
PUBLISHED_FILES = ("config.json", "generation_config.json", "tokenizer.json", WEIGHTS)


def convert(published: Path, converted: Path) -> None:
    """``published`` holds the ``PUBLISHED_FILES``. ``converted`` gets a faster-whisper model."""
    shape, decoding = (json.loads((published / name).read_bytes()) for name in PUBLISHED_FILES[:2])
    spec = WhisperSpec(
        shape["encoder_layers"],
        shape["encoder_attention_heads"],
        shape["decoder_layers"],
        shape["decoder_attention_heads"],
    )
    with safe_open(published / WEIGHTS, "numpy") as tensors:
        _Weights(tensors).fill(spec)
    spec.config.suppress_ids = decoding["suppress_tokens"]
    spec.config.suppress_ids_begin = decoding["begin_suppress_tokens"]
    spec.config.alignment_heads = decoding["alignment_heads"]
    spec.config.lang_ids = sorted(decoding.get("lang_to_id", {}).values())
    tokenizer = Tokenizer.from_file(str(published / "tokenizer.json"))
    spec.register_vocabulary([tokenizer.id_to_token(at) for at in range(shape["vocab_size"])])
    spec.validate()
    spec.optimize(quantization="float16")
    spec.save(str(converted))
    shutil.copyfile(published / "tokenizer.json", converted / "tokenizer.json")


class _Weights:
    def __init__(self, tensors: Any) -> None:
        self._tensors = tensors

    def fill(self, spec: Any) -> None:
        for name, part in (("encoder", spec.encoder), ("decoder", spec.decoder)):
            part.position_encodings.encodings = self._array(f"{name}.embed_positions.weight")
            self._norm(part.layer_norm, f"{name}.layer_norm")
            for number, layer in enumerate(part.layer):
                stem = f"{name}.layers.{number}"
                self._attention(layer.self_attention, f"{stem}.self_attn", ("q", "k", "v"))
                if part is spec.decoder:
                    self._attention(layer.attention, f"{stem}.encoder_attn", ("q",), ("k", "v"))
                self._norm(layer.ffn.layer_norm, f"{stem}.final_layer_norm")
                self._linear(layer.ffn.linear_0, f"{stem}.fc1")
                self._linear(layer.ffn.linear_1, f"{stem}.fc2")
        self._linear(spec.encoder.conv1, "encoder.conv1")
        self._linear(spec.encoder.conv2, "encoder.conv2")
        embeddings = self._array("decoder.embed_tokens.weight")
        spec.decoder.embeddings.weight = spec.decoder.projection.weight = embeddings

    def _attention(self, spec: Any, stem: str, *joined: tuple[str, ...]) -> None:
        """CTranslate2 joins the projections that take the same input."""
        self._norm(spec.layer_norm, f"{stem}_layer_norm")
        for linear, parts in zip(spec.linear, (*joined, ("out",)), strict=True):
            self._linear(linear, *(f"{stem}.{part}_proj" for part in parts))

    def _linear(self, spec: Any, *stems: str) -> None:
        weights = [self._array(f"{stem}.weight") for stem in stems]
        biases = [
            np.zeros(len(weight), np.float16)  # Whisper's keys have no bias.
            if stem.endswith("k_proj")
            else self._array(f"{stem}.bias")
            for stem, weight in zip(stems, weights, strict=True)
        ]
        spec.weight, spec.bias = np.concatenate(weights), np.concatenate(biases)

    def _norm(self, spec: Any, stem: str) -> None:
        spec.gamma, spec.beta = self._array(f"{stem}.weight"), self._array(f"{stem}.bias")

    def _array(self, name: str) -> Any:
        return self._tensors.get_tensor(f"model.{name}").astype(np.float16)
