import queue
import threading

import pytest

from listener.engine.workers import Ticket, Workers

SPOT, FIELDS, ROUTINE = range(3)


class Held:
    """Each ticket runs until its gate is opened."""

    def __init__(self, seats):
        self.lock, self.begun, self.gates = threading.RLock(), queue.Queue(), {}
        self.workers = Workers(self, self.lock, seats, both_ends=-1)
        self.workers.start()

    def add(self, name, priority):
        self.gates[name] = threading.Event()
        with self.lock:
            self.workers.add(Ticket(name, priority, 1.0))

    def next(self):
        return self.begun.get(timeout=20)

    def begin(self, tickets):
        self.begun.put(tickets[0].item)
        return lambda: [self.gates[tickets[0].item].wait()]

    def finish(self, ticket, outcome):
        pass

    def crashed(self, error):
        self.begun.put(error)


@pytest.fixture
def held():
    made = Held([SPOT, FIELDS, ROUTINE])
    yield made
    made.workers.stop()
    for gate in made.gates.values():
        gate.set()


def test_routine_work_leaves_the_kept_seats_free(held):
    held.add("routine", ROUTINE)
    held.add("more routine", ROUTINE)
    assert held.next() == "routine"
    held.add("fields", FIELDS)
    assert held.next() == "fields"
    held.add("spot", SPOT)
    assert held.next() == "spot"
    held.gates["routine"].set()
    assert held.next() == "more routine"


def test_pressing_work_does_not_hold_a_seat_that_other_work_needs(held):
    """The second spot begins when only the seat that is open to all is free."""
    for name, priority in (("spot", SPOT), ("fields", FIELDS), ("second spot", SPOT)):
        held.add(name, priority)
        assert held.next() == name
    held.add("more fields", FIELDS)
    held.gates["spot"].set()
    assert held.next() == "more fields"
