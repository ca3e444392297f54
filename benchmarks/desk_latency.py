"""The time from the pipeline handing over an alert to its being painted in Chromium.

    python -m benchmarks.desk_latency --alerts 100

It covers the rules, the synced write with ten seconds of audio, the event stream and the page.
Routine traffic from 16 talk groups is stored and shown meanwhile.
"""

from __future__ import annotations

import argparse
import itertools
import os
import random
import shutil
import time

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.consoles import console
from listener.audio.decoding import read_audio
from listener.desk.desk import Desk
from listener.desk.running import repeating
from listener.events import SAMPLE_RATE, Alert, Kind, Origin, Status, Transcript, Transmission
from listener.recordings import DEMO

TARGET_S = 0.5
TALKGROUPS = 16
ROUTINE_S, CALL_S = 4, 10
BUSY = 0.3

# A timer set in an animation frame runs once that frame has been painted.
WATCH = """() => {
  window.painted = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(Date.now() / 1000)));
    });
    observer.observe(document.getElementById("incidents"), { childList: true });
  });
}"""


def measure(desk: Desk, url: str, alerts: int) -> list[float]:
    audio, numbers, chance = read_audio(DEMO), itertools.count(), random.Random(0)

    def routine() -> float:
        number = next(numbers)
        origin = Origin("scanner", str(number % TALKGROUPS), started_at=time.time() - ROUTINE_S)
        words, clip = Transcript("Engine 4 is on scene.", 0.9), audio[: ROUTINE_S * SAMPLE_RATE]
        desk.handle(Transmission(str(number), origin, 0, ROUTINE_S, words, audio=clip))
        return ROUTINE_S / BUSY / TALKGROUPS

    delays_s = []
    with sync_playwright() as playwright, repeating("routine", routine, wait=True):
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(url)
        for number in range(alerts):
            page.wait_for_selector("#calm")
            page.evaluate(WATCH)
            time.sleep(chance.uniform(0.1, 0.4))
            origin = Origin("scanner", "0", radio_id=str(number), started_at=time.time() - CALL_S)
            clip = audio[: CALL_S * SAMPLE_RATE]
            alert = Alert(str(number), Kind.MAYDAY, Status.ALERT, 1, origin, 0, CALL_S, audio=clip)
            detected_at = time.time()
            desk.handle(alert)
            delays_s.append(page.evaluate("painted") - detected_at)
            with desk.acting("Dispatcher") as person:
                person.dismiss(desk.call(alert.id))
    return delays_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alerts", type=int, default=100)
    alerts = parser.parse_args().alerts
    with console() as (desk, url):
        delays_s = measure(desk, url, alerts)
    for name, percent in (("median", 50), ("95th percentile", 95), ("slowest", 100)):
        delay_s = np.percentile(delays_s, percent)
        print(f"{name}: {delay_s * 1000:.0f} ms, {delay_s / TARGET_S:.2f} of the target")
    if hasattr(os, "getloadavg"):
        print(f"{alerts} alerts; {os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
