"""How long a search that finds nothing takes in a large store. That is the slowest kind.

    python -m benchmarks.desk_search --transmissions 300000

It is compared, in the same run, with the same search when it may not use its index.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from listener.desk.store import Store, Unsaved
from listener.events import Origin, Transcript, Transmission
from listener.language.reader import Reader
from listener.tracker.records import Changes, Timing, Traffic

TEXT = "Engine 15 to Command, we have water on the fire on the second floor, Charlie side."


def cpu_ms(job: Callable[[], object]) -> float:
    """The best of three."""
    times = []
    for _ in range(3):
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return 1000 * min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transmissions", type=int, default=300_000)
    count = parser.parse_args().transmissions
    origin = Origin("scanner", "4101", "Fireground 2", "county", "1207002")
    said = Transmission("first", origin, 0, 4, Transcript(TEXT, 0.9), Reader().read(TEXT))
    with tempfile.TemporaryDirectory() as folder, closing(Store(Path(folder))) as store:
        store.save(Unsaved(Changes(traffic={"first": Traffic.of(said, Timing(0, 0, 0))})), 0)
        store.run(
            "WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers LIMIT ?) "
            "INSERT INTO traffic SELECT n, n, n, kept, search, record, n "
            "FROM numbers, (SELECT * FROM traffic LIMIT 1)",
            count - 1,
        )
        searched_ms = cpu_ms(lambda: store.find_traffic("hydrant", limit=50))
        slow = "SELECT record FROM traffic NOT INDEXED WHERE instr(search, 'hydrant')"
        scanned_ms = cpu_ms(lambda: store.run(slow))
    print(f"{count:,} transmissions: {searched_ms:.0f} ms of CPU, which is")
    print(f"{searched_ms / scanned_ms:.2f} of the time that reading the table takes")


if __name__ == "__main__":
    main()
