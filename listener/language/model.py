"""The learned model of meaning: words in, a probability for each class out.

models/meaning/README.md is its card, and has the recipe.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import onnxruntime
from tokenizers import Tokenizer
from tokenizers.models import WordPiece
from tokenizers.pre_tokenizers import BertPreTokenizer

from listener.errors import ListenerError
from listener.events import Meaning
from listener.language.words import Pause, Word

DANGER = "danger"
"""A hazard that may already have caught somebody, such as a collapse. A person must hear it."""
CLASSES: tuple[str, ...] = (*(each for each in Meaning if each is not Meaning.UPDATE), DANGER)
MAX_TOKENS = 128
WEIGHTS = "meaning.onnx"

_MARKS = {Pause.NONE: "", Pause.COMMA: ", ", Pause.STOP: ". "}


class Speller:
    """Words as the network takes them. Training uses it too."""

    def __init__(self, pieces: Sequence[str]) -> None:
        self._ids = {piece: number for number, piece in enumerate(pieces)}
        self._tokenizer = Tokenizer(WordPiece(self._ids, max_input_chars_per_word=24))
        self._tokenizer.pre_tokenizer = BertPreTokenizer()

    def __call__(self, words: Sequence[Word]) -> list[int]:
        marked = (_MARKS[word.pause] * (at > 0) + word.text for at, word in enumerate(words))
        ids = self._tokenizer.encode(" ".join(marked)).ids
        return [self._ids["[CLS]"], *ids[: MAX_TOKENS - 2], self._ids["[SEP]"]]


class MeaningModel:
    """Threads may share it. It runs on the caller's thread alone."""

    def __init__(self, path: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        try:
            session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
            self._spell = Speller(session.get_modelmeta().custom_metadata_map["pieces"].split())
        except Exception as error:  # ONNX Runtime's errors share no other base
            fault = "is damaged" if path.exists() else "is missing"
            raise ListenerError(f"{path} {fault}. Reinstall Listener.") from error
        self._session = session

    def __call__(self, words: Sequence[Word]) -> dict[str, float]:
        ids = np.array([self._spell(words)], dtype=np.int64)
        (shares,) = self._session.run(None, {"ids": ids})
        return dict(zip(CLASSES, shares[0].tolist(), strict=True))


@cache
def shipped_model() -> MeaningModel:
    """In a wheel the weights lie inside the package; in a checkout, beside it."""
    package = Path(__file__).parents[1]
    root = package if (package / "models").is_dir() else package.parent
    return MeaningModel(root / "models" / "meaning" / WEIGHTS)
