"""How wrong the network is about a batch, read once alone and once in context."""

import random
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from listener.events import Meaning
from listener.language.marks import Mark
from listener.language.model import (
    CLASSES,
    DANGER,
    FACTS,
    MAX_EARLIER,
    SUMMARY_WIDTH,
    Flag,
    Owner,
    Radio,
    WordUse,
)
from models.meaning.conversations import NEEDS_CONTEXT
from models.meaning.examples import Example
from models.meaning.lines import QUIET, Line
from models.meaning.network import BatchLayout, Logits, Network

SMOOTHING = 0.02
FLAG_WEIGHT, FACT_WEIGHT, OWNER_WEIGHT, USE_WEIGHT = 1.0, 0.35, 0.3, 0.6
"""The last three count for each word."""
ALONE_WEIGHT, CONTEXT_WEIGHT = 2.0, 1.5
"""For the meaning. That of a transmission read alone decides whether it is raised."""
CALM_SHARE = 0.2

_CALLING = (WordUse.CALL, WordUse.RELAY)
_USES: dict[str, tuple[WordUse, ...]] = {
    Meaning.OWN_TROUBLE: (WordUse.CALL,),
    **dict.fromkeys((Meaning.OTHER_TROUBLE, Meaning.GET_OUT, Meaning.HAZARD, DANGER), _CALLING),
    Meaning.ANSWER: (WordUse.ANSWER, WordUse.MENTION),
    Meaning.RESCUE_TALK: (WordUse.RELAY, WordUse.ANSWER, WordUse.MENTION),
    Meaning.ALL_CLEAR: (WordUse.CLEAR, WordUse.CANCEL),
    **dict.fromkeys(QUIET, (WordUse.HARMLESS,)),
}
"""What the meaning of an untagged line allows its call words to be."""
_TALK = {Meaning.ANSWER, Meaning.UPDATE, Meaning.RESCUE_TALK}
_OF_A_RESCUE = {Flag.ASKS, Flag.SENT, Flag.FOUND, Flag.OUT}
_OPEN_FLAGS: dict[str, Collection[Flag]] = {
    Meaning.OWN_TROUBLE: (Flag.ANOTHER,),
    Meaning.OTHER_TROUBLE: (Flag.ANOTHER, Flag.PAR_SHORT, Flag.FOUND, Flag.SENT),
    Meaning.CIVILIAN: (),
    Meaning.ROUTINE: (Flag.HAIL, Flag.SILENCE, Flag.PAR_ASKED, Flag.PAR_OK),
}
"""The flags that an untagged line of this meaning may have. It has no others."""


def loss_of(
    network: Network, batch: Sequence[Example], rng: random.Random
) -> tuple[Tensor, Tensor]:
    """The mean loss, and the share that each line's right meaning was given alone."""
    layout = BatchLayout([len(each.spelled.ids) for each in batch])
    encoded = network.encoder(torch.tensor([i for each in batch for i in each.spelled.ids]), layout)
    marks = np.concatenate([each.spelled.spread(each.marks) for each in batch])
    radios = torch.zeros(len(batch), MAX_EARLIER, len(Radio))
    nothing = torch.zeros(len(batch), MAX_EARLIER, SUMMARY_WIDTH)
    alone = network.head(encoded, torch.from_numpy(marks), nothing, radios, layout)

    rows, radios = torch.zeros(len(batch), MAX_EARLIER, dtype=torch.long), radios.clone()
    spread, lenders = [], _lenders(batch, rng)
    for row, (each, lender) in enumerate(zip(batch, lenders, strict=True)):
        for order, (back, radio) in enumerate(batch[lender].earlier):
            rows[row, order] = lender - back
            radios[row, order, radio if lender == row else Radio.UNKNOWN] = 1
        each.marks_in_context[:, Mark.IN_RESCUE] = batch[lender].in_rescue and rng.random() < 0.9
        spread.append(each.spelled.spread(each.marks_in_context))
    summaries, marks = alone.summary[rows] * radios.sum(2, keepdim=True), np.concatenate(spread)
    together = network.head(encoded, torch.from_numpy(marks), summaries, radios, layout)

    words = _word_targets(batch)
    in_context = [
        each.line if each is batch[lender] else _out_of_place(each.line, batch[lender].in_rescue)
        for each, lender in zip(batch, lenders, strict=True)
    ]
    first, right = _loss(alone, [_out_of_place(each.line) for each in batch], words, ALONE_WEIGHT)
    second, _ = _loss(together, in_context, words, CONTEXT_WEIGHT)
    return (first + second) / 2 / len(batch), right.detach().exp()


def _lenders(batch: Sequence[Example], rng: random.Random) -> list[int]:
    """Whose context each is read in.

    A single line borrows any, since a call may follow anything. A line that needs its context
    now and then gets a calm one, or the network would learn it by heart and ignore the context.
    """
    anybody = [row for row, each in enumerate(batch) if each.earlier]
    calm = [
        row
        for row in anybody
        if not batch[row].in_rescue
        and all(batch[row - back].line.allowed <= QUIET for back, _ in batch[row].earlier)
    ]

    def choices(each: Example) -> list[int]:
        if NEEDS_CONTEXT in each.line.flags:
            return calm if rng.random() < CALM_SHARE else []
        return anybody if len(each.source) == 1 else []

    return [rng.choice(choices(each) or [row]) for row, each in enumerate(batch)]


def _out_of_place(line: Line, in_rescue: bool = False) -> Line:
    """With the labels that hold when it is read alone, or in another's context."""
    if NEEDS_CONTEXT in line.flags:
        allowed = QUIET | (line.allowed - _TALK)
        return replace(line, allowed=allowed, flags=line.flags - _OF_A_RESCUE)
    is_open = in_rescue and Meaning.ROUTINE in line.allowed
    return replace(line, allowed=line.allowed | _TALK) if is_open else line


def _word_targets(batch: Sequence[Example]) -> list[Tensor]:
    """For facts, owners and uses: what each piece may be. All of them, where that is not known."""
    pieces = sum(len(each.spelled.ids) for each in batch)
    facts, owners, uses = (np.ones((pieces, len(each)), bool) for each in (FACTS, Owner, WordUse))
    start = 0
    for each in batch:
        for first, tag, marks in zip(each.spelled.firsts, each.tags, each.marks, strict=True):
            if each.line.speaker:
                facts[start + first] = [fact is tag.fact for fact in FACTS]
            elif marks[Mark.CALL_WORD]:
                allowed = {use for name in each.line.allowed for use in _USES[name]}
                uses[start + first] = [use in allowed for use in WordUse]
            if tag.owner is not None:
                owners[start + first] = [owner is tag.owner for owner in Owner]
            if tag.use is not None:
                uses[start + first] = [use is tag.use for use in WordUse]
        start += len(each.spelled.ids)
    return [torch.from_numpy(each) for each in (facts, owners, uses)]


def _loss(
    logits: Logits, lines: Sequence[Line], words: Sequence[Tensor], meaning_weight: float
) -> tuple[Tensor, Tensor]:
    meanings, flags, known = [], [], []
    for line in lines:
        meanings.append([name in line.allowed for name in CLASSES])
        flags.append([flag in line.flags for flag in Flag])
        unknown = {flag for name in line.allowed for flag in _OPEN_FLAGS.get(name, Flag)}
        known.append([bool(line.speaker) or flag not in unknown for flag in Flag])
    right = _log_share(logits.meanings, torch.tensor(meanings))
    loss = -((1 - SMOOTHING) * right + SMOOTHING * logits.meanings.log_softmax(1).mean(1)).sum()
    loss *= meaning_weight
    loss += FLAG_WEIGHT * functional.binary_cross_entropy_with_logits(
        logits.flags, torch.tensor(flags).float(), torch.tensor(known).float(), reduction="sum"
    )
    heads = (logits.facts, FACT_WEIGHT), (logits.owners, OWNER_WEIGHT), (logits.uses, USE_WEIGHT)
    for (head, weight), target in zip(heads, words, strict=True):
        loss -= weight * _log_share(head, target).sum()
    return loss, right


def _log_share(logits: Tensor, allowed: Tensor) -> Tensor:
    """How likely each row's allowed classes are, taken together."""
    return logits.log_softmax(1).masked_fill(~allowed, -torch.inf).logsumexp(1)
