"""A stand-in for the Hugging Face hub, with a miniature Whisper of random weights."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import safetensors.numpy

from listener.hearing import stock

MINI = "openai/whisper-mini"


def published_files(alignment_heads=((0, 0),)):
    width, vocabulary = 64, 51865
    shapes = {
        "encoder.conv1": (width, 80, 3),
        "encoder.conv2": (width, width, 3),
        "encoder.embed_positions": (1500, width),
        "decoder.embed_positions": (448, width),
        "decoder.embed_tokens": (vocabulary, width),
    }
    for part, kinds in (("encoder", ["self_attn"]), ("decoder", ["self_attn", "encoder_attn"])):
        stem = f"{part}.layers.0"
        shapes |= {f"{part}.layer_norm": (width,), f"{stem}.final_layer_norm": (width,)}
        shapes |= {f"{stem}.fc{number}": (width, width) for number in (1, 2)}
        for kind in kinds:
            shapes[f"{stem}.{kind}_layer_norm"] = (width,)
            shapes |= {f"{stem}.{kind}.{x}_proj": (width, width) for x in ("q", "k", "v", "out")}
    rng = np.random.default_rng(0)
    tensors = {
        f"model.{name}.{kind}": rng.standard_normal(size, np.float32)
        for name, shape in shapes.items()
        for kind, size in (("weight", shape), ("bias", shape[0]))
    }
    sizes = {f"{p}_{x}": 1 for p in ("encoder", "decoder") for x in ("layers", "attention_heads")}
    decoding = {"suppress_tokens": [], "begin_suppress_tokens": []}
    return {
        "config.json": json.dumps(sizes | {"vocab_size": vocabulary}).encode(),
        "generation_config.json": json.dumps(
            decoding | {"alignment_heads": alignment_heads}
        ).encode(),
        "tokenizer.json": (stock.find("base") / "tokenizer.json").read_bytes(),
        "model.safetensors": safetensors.numpy.save(tensors),
    }


class Hub(ThreadingHTTPServer):
    """It stops half way through the weights until ``go_on`` is set."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files, self.sent, self.alters = published_files(), [], False
        self.half_way, self.go_on = threading.Event(), threading.Event()
        self.address = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def handle_error(self, *_):
        """Some clients are killed on purpose."""


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        name = self.path.rpartition("/")[2]
        data = self.server.files.get(name, b"") if self.path.startswith(f"/{MINI}/") else b""
        self.send_response(200 if data else 404)
        self.send_header("X-Repo-Commit", "1" * 40)
        self.send_header("ETag", f'"{hashlib.sha256(data).hexdigest()}"')
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        return name, data

    def do_GET(self):
        name, data = self.do_HEAD()
        self.wfile.write(data[: len(data) // 2])
        if name == "model.safetensors":
            self.server.sent.append(name)
            self.server.half_way.set()
            self.server.go_on.wait()
            data = data[:-4] + bytes(4) if self.server.alters else data
        self.wfile.write(data[len(data) // 2 :])

    def log_message(self, *_):
        pass
