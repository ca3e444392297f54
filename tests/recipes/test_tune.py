"""``listener tune`` from a console's folder, on the smallest Whisper."""

import json
import os
import subprocess
import sys
from contextlib import closing

from listener.audio.decoding import read_audio
from listener.desk.clips import exact_clip
from listener.desk.store import Store
from listener.evaluation.labels import load_labels
from listener.hearing import models, stock
from listener.trial.scripts import Script
from listener.trial.takes import Take
from tests.pipeline.listening import CLIPS, mayday

QUICKLY = """
from listener.cli.main import main
from listener.tuning import comparison, training
shipped = comparison.shipped_maydays()[:2]
comparison.shipped_maydays = lambda: shipped
main()
"""


def test_a_consoles_drills_give_a_tuning_and_a_stopped_run_goes_on(tmp_path):
    with closing(Store(tmp_path / "data")) as store:
        for at, clip in enumerate(load_labels(CLIPS.parent)[2::4]):
            script, who = Script(clip.text, clip.kind, {}), {"speaker": str(at % 3), "radio": ""}
            take = Take(id=str(at), drill=1, talkgroup="1", at=at, script=script, mask=False, **who)
            store.put_take(take.id, at, take.model_dump_json(), exact_clip(read_audio(clip.path)))
    (tmp_path / "listener").mkdir()
    (tmp_path / "listener" / "models").symlink_to(stock.cache_folder())
    command = [sys.executable, "-c", QUICKLY, "tune", "--data", tmp_path / "data", "--json"]
    command += ["--model", "tiny.en", "--out", tmp_path / "ours.npz"]
    options = {"env": os.environ | {"XDG_CACHE_HOME": str(tmp_path)}, "text": True}

    with subprocess.Popen(command, stderr=subprocess.PIPE, **options) as first:
        assert any(line.startswith("Round 1") for line in first.stderr)
        first.kill()
    done = subprocess.run(command, capture_output=True, **options)
    assert "Round 2" in done.stderr and "Round 1" not in done.stderr, done.stderr
    result = json.loads(done.stdout)
    errors = next(each for each in result["figures"] if each["faults"] == "word errors")
    assert errors["after"] < errors["before"]
    assert done.returncode == bool(result["refusals"]) == (not (tmp_path / "ours.npz").exists())
    if result["path"]:
        transcriber = models.load(result["path"], "cpu", 1).transcriber
        assert "basement" in transcriber.transcribe(mayday()).text.lower()
