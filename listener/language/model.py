"""The learned model: the words of a transmission in, shares for what they say out.

models/meaning/README.md is its card, and has the recipe.
"""

from collections.abc import Sequence
from enum import IntEnum, StrEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from tokenizers import Tokenizer
from tokenizers.models import WordPiece
from tokenizers.pre_tokenizers import BertPreTokenizer

from listener.errors import ListenerError
from listener.events import Fact, Meaning
from listener.language.marks import Mark, Marks
from listener.language.words import Pause, Word

Array = NDArray[np.float32]


class Flag(StrEnum):
    """What else a transmission may do. Each has a share of its own."""

    ASKS = "asks"
    HAIL = "hail"
    SILENCE = "silence"
    CANCEL = "cancel"
    ANOTHER = "another"
    SENT = "sent"
    FOUND = "found"
    OUT = "out"
    PAR_ASKED = "parask"
    PAR_OK = "parok"
    PAR_SHORT = "parshort"


class WordUse(IntEnum):
    """How one call word is used."""

    CALL = 0
    RELAY = 1
    ANSWER = 2
    MENTION = 3
    CLEAR = 4
    CANCEL = 5
    HARMLESS = 6


class Owner(IntEnum):
    """Whose a detail is."""

    MY = 0
    """The speaker's."""
    HIS = 1
    """A firefighter in trouble who is spoken of, or a hazard."""
    OUR = 2
    """The speaker's unit, to which the person in trouble belongs too."""
    TO = 3
    """Whoever is addressed."""
    YOUR = 4
    """Whoever is addressed, being the one in trouble."""
    OTHER = 5


class Radio(IntEnum):
    """Whether an earlier transmission came from the same radio as this one."""

    UNKNOWN = 0
    SAME = 1
    OTHER = 2


DANGER = "danger"
"""A hazard that may already have caught somebody, such as a collapse. A person must hear it."""
CLASSES: tuple[str, ...] = (*Meaning, DANGER)
FACTS: tuple[Fact | None, ...] = (None, *Fact)
MAX_WORDS, MAX_TOKENS, MAX_EARLIER = 50, 128, 4
SUMMARY_WIDTH = 96
WEIGHTS = "meaning.onnx"

_PUNCTUATION = {Pause.COMMA: ",", Pause.STOP: "."}


class Shares(NamedTuple):
    """The model's output. The arrays have a row for each word."""

    meanings: dict[str, float]
    flags: dict[Flag, float]
    facts: Array
    owners: Array
    uses: Array
    summary: Array
    """What a later transmission needs to know of this one."""


class Earlier(NamedTuple):
    summary: Array
    radio: Radio


class Model(Protocol):
    def __call__(
        self, words: Sequence[Word], marks: Marks, earlier: Sequence[Earlier] = ()
    ) -> Shares:
        """At most ``MAX_WORDS`` words, and ``MAX_EARLIER`` transmissions with the latest first."""


class Spelled(NamedTuple):
    ids: list[int]
    firsts: list[int]
    """The place of each word's first piece."""

    def spread(self, marks: Marks) -> Marks:
        """With a row for each piece."""
        rows = np.zeros((len(self.ids), len(Mark)), np.float32)
        rows[self.firsts] = marks
        return rows


class Speller:
    """Words as the network takes them. Training uses it too."""

    def __init__(self, pieces: Sequence[str]) -> None:
        self._ids = {piece: number for number, piece in enumerate(pieces)}
        self._tokenizer = Tokenizer(WordPiece(self._ids, max_input_chars_per_word=24))
        self._tokenizer.pre_tokenizer = BertPreTokenizer()

    def __call__(self, words: Sequence[Word]) -> Spelled:
        pieces = [self._tokenizer.encode(word.text).ids or [self._ids["[UNK]"]] for word in words]
        if sum(map(len, pieces)) + len(words) + 2 > MAX_TOKENS:
            pieces = [each[:1] for each in pieces]
        ids, firsts = [self._ids["[CLS]"]], list[int]()
        for word, its_pieces in zip(words, pieces, strict=True):
            if word.pause and firsts:
                ids.append(self._ids[_PUNCTUATION[word.pause]])
            firsts.append(len(ids))
            ids += its_pieces
        return Spelled([*ids, self._ids["[SEP]"]], firsts)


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

    def __call__(
        self, words: Sequence[Word], marks: Marks, earlier: Sequence[Earlier] = ()
    ) -> Shares:
        spelled = self._spell(words)
        summaries = np.zeros((MAX_EARLIER, SUMMARY_WIDTH), np.float32)
        radios = np.zeros((MAX_EARLIER, len(Radio)), np.float32)
        for order, each in enumerate(earlier):
            summaries[order], radios[order, each.radio] = each.summary, 1
        inputs = {
            "ids": np.array(spelled.ids, np.int64),
            "marks": spelled.spread(marks),
            "summaries": summaries,
            "radios": radios,
        }
        meanings, flags, facts, owners, uses, summary = self._session.run(None, inputs)
        return Shares(
            dict(zip(CLASSES, meanings[0].tolist(), strict=True)),
            dict(zip(Flag, flags[0].tolist(), strict=True)),
            facts[spelled.firsts],
            owners[spelled.firsts],
            uses[spelled.firsts],
            summary[0],
        )


@cache
def shipped_model() -> MeaningModel:
    """In a wheel the weights lie inside the package; in a checkout, beside it."""
    package = Path(__file__).parents[1]
    root = package if (package / "models").is_dir() else package.parent
    return MeaningModel(root / "models" / "meaning" / WEIGHTS)
