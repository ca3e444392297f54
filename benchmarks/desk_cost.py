"""Whether the desk's work for one event grows with a long rescue, or with many waiting reviews.

    python -m benchmarks.desk_cost

Two real desks, one fresh and one loaded, take the same events in turn: the reader, the tracker,
the store, and the state as it is sent to a page. The cost is the processor time of that thread.
"""

from __future__ import annotations

import argparse
import json
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from listener.config.desk import DispatchSettings
from listener.desk.desk import Desk
from listener.desk.store import Store
from listener.evaluation.incidents.hearing import from_text
from listener.events import SAMPLE_RATE, Origin
from listener.language.reader import Reader

MAYDAY = "Mayday, mayday, mayday. Firefighter Porter, Engine 7, third floor, trapped, 4000 PSI."
REVIEW = "Engine 18 to Command, I can't find my way out."
RESCUE = (  # Radio and words.
    ("1", "Porter, I hear you. How much air do you have?"),
    ("71", "I am down to {psi} PSI."),
    ("22", "Rescue 2 to Command, we are on the second floor, going up."),
    ("1", "Command to Engine 12, give me a PAR."),
    ("121", "Engine 12 to Command, we have PAR with four."),
)
AUDIO = np.random.default_rng(0).normal(0, 0.1, 3 * SAMPLE_RATE).astype(np.float32)
READER = Reader()


class Shift:
    def __init__(self, stack: ExitStack) -> None:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        store = stack.enter_context(closing(Store(folder)))
        self.now, self.count = time.time(), 0
        self.desk = Desk(DispatchSettings(min_free_mb=0), store, lambda: self.now)

    def hear(self, text: str, radio: str, talkgroup: str, *, is_timed: bool) -> float:
        self.now, self.count = self.now + 8, self.count + 1
        origin = Origin("scanner", talkgroup, radio_id=radio, started_at=self.now - 7)
        events = from_text(str(self.count), text, origin, READER)
        self.desk.announce = lambda name, data, sequence: is_timed and json.dumps(data)  # type: ignore[assignment]
        began = time.thread_time()
        for event in events:
            self.desk.handle(replace(event, audio=AUDIO if is_timed else None))
        return time.thread_time() - began


def rescue_talk(shift: Shift, *, is_timed: bool) -> float:
    radio, text = RESCUE[shift.count % len(RESCUE)] if shift.count else ("71", MAYDAY)
    return shift.hear(
        text.format(psi=4000 - 10 * (shift.count // 5)), radio, "101", is_timed=is_timed
    )


def review_or_alert(shift: Shift, *, is_timed: bool) -> float:
    text, number = MAYDAY if is_timed else REVIEW, str(shift.count)
    cost_s = shift.hear(text, number, number, is_timed=is_timed)
    with shift.desk.acting("Dispatcher") as person:
        for incident in shift.desk.board.open_incidents():
            person.dismiss(incident)
    return cost_s


def compare(title: str, step: Callable[..., float], many: int, rounds: int) -> None:
    with ExitStack() as stack:
        shifts = {10: Shift(stack), many: Shift(stack)}
        for count, shift in shifts.items():
            for _ in range(count - 1):
                step(shift, is_timed=False)
        costs_s = [[step(each, is_timed=True) for each in shifts.values()] for _ in range(rounds)]
    few_s, many_s = (statistics.median(each) for each in zip(*costs_s, strict=True))
    print(f"{title}: {few_s:.4f} s at 10, {many_s:.4f} s at {many}: {many_s / few_s:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transmissions", type=int, default=1500)
    parser.add_argument("--reviews", type=int, default=2000)
    parser.add_argument("--rounds", type=int, default=15)
    arguments = parser.parse_args()
    compare("A transmission of a rescue", rescue_talk, arguments.transmissions, arguments.rounds)
    compare("An alert among waiting reviews", review_or_alert, arguments.reviews, arguments.rounds)


if __name__ == "__main__":
    main()
