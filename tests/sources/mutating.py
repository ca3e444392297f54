"""Seeded mutations of good input, for fuzzing."""

import json
import random

AWKWARD = [
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b'"',
    b"-1e999",
    b"9" * 30,
    b"_TO_",
]


def mutations(original, count, span=None):
    rng = random.Random(2026)
    for _ in range(count):
        data = bytearray(original)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(min(span or len(data), len(data)) + 1)
            patch = rng.choice([rng.randbytes(rng.randint(0, 4)), rng.choice(AWKWARD)])
            data[at : at + (len(patch) if rng.random() < 0.8 else rng.randint(0, 20))] = patch
        yield bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def check(origin):
    json.dumps([origin.to_json(), origin.time_at(1)], allow_nan=False, ensure_ascii=False).encode()
    assert (origin.talkgroup or "").isprintable() and (origin.radio_alias or "").isprintable()
