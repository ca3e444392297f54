"""Stage a rescue on a real console and take its picture, as for docs/console.png.

    python -m benchmarks.desk_picture docs/console.png --size 1440x900

The lines below are typed text. They go through the real language stage, decision and desk.
"""

from __future__ import annotations

import argparse
import shutil
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.consoles import console
from listener.config.department import Department
from listener.desk.desk import Desk
from listener.evaluation.incidents.hearing import from_text
from listener.events import Health, Milestone, Origin, State
from listener.language.reader import Reader

MAYDAY = "Mayday, mayday, mayday."
FIRE, MAIN = "Fireground 2", "Fire Dispatch"
DEPARTMENT = Department.model_validate(
    {
        "roster": [
            {"radio_id": "71", "rank": "Firefighter", "name": "Porter", "unit": "Engine 7"},
            {"radio_id": "41", "rank": "Lieutenant", "name": "Baker", "unit": "Ladder 4"},
            {"radio_id": "22", "rank": "Firefighter", "name": "Quinn", "unit": "Rescue 2"},
        ]
    }
)
SCRIPT = (  # Seconds ago, talk group, radio and words.
    (400, FIRE, "72", "Engine 7 to Command, we have zero visibility up here."),
    (372, FIRE, "71", f"{MAYDAY} Porter, Engine 7, third floor, Charlie side, trapped, 1500 PSI."),
    (358, FIRE, "1", "Engine 7, Command copies your mayday."),
    (345, FIRE, "1", "Dispatch from Command, we have a mayday, give me a second alarm."),
    (330, FIRE, "1", "Command to Rescue 2, deploy for the mayday."),
    (260, FIRE, "71", "Engine 7 to Command, I am down to 900 PSI. I need a saw."),
    (230, FIRE, "72", "Engine 7 to Command, I am outside on the Alpha side with 3000 PSI."),
    (171, FIRE, "41", f"{MAYDAY} Baker, Ladder 4, I fell into the basement, 2200 PSI."),
    (160, FIRE, "1", "Ladder 4, Command copies your mayday."),
    (140, FIRE, "121", "Engine 12 to Command, we have PAR with four."),
    (120, FIRE, "1", "Command to Truck 9, give me a PAR."),
    (90, MAIN, "900", "Medic 5 is en route to Mill Street."),
    (48, FIRE, "22", f"{MAYDAY} Quinn, Rescue 2, the stairs collapsed, I'm pinned, second floor."),
    (20, "Fireground 5", "181", "Engine 18 to Command, I can't find my partner."),
)


def play(desk: Desk) -> None:
    reader, now = Reader(DEPARTMENT), time.time()
    desk.expect(["scanner"])
    desk.handle(Health(State.LISTENING, "scanner"))
    for number, (ago_s, talkgroup, radio, text) in enumerate(SCRIPT):
        origin = Origin("scanner", talkgroup, radio_id=radio, started_at=now - ago_s)
        desk.clock = lambda ago_s=ago_s: now - ago_s + 6  # type: ignore[misc]
        for event in from_text(str(number), text, origin, reader):
            desk.handle(event)
        for incident in desk.state["incidents"]:
            with desk.acting("Desk 2" if incident["id"] == 2 else "Desk 1") as dispatcher:
                dispatcher.confirm(desk.incident(incident["id"]))
                if "deploy" in text:
                    dispatcher.reach(desk.incident(1), Milestone.RIT_DEPLOYED, True)
                    dispatcher.check(desk.incident(1), 0, True)
                    dispatcher.note(desk.incident(1), "Second alarm sent, staging at Mill and 3rd.")
    desk.clock = time.time


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--size", default="1440x900")
    arguments = parser.parse_args()
    width, height = map(int, arguments.size.split("x"))
    with console(DEPARTMENT) as (desk, url), sync_playwright() as playwright:
        play(desk)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": width, "height": height})
        page.goto(url)
        page.click(".incident")
        page.wait_for_selector(".channel li")
        page.wait_for_timeout(500)
        page.screenshot(path=arguments.picture)


if __name__ == "__main__":
    main()
