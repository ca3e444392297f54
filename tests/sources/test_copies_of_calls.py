"""One call that reaches a running Listener several times, through the real models."""

import httpx
import numpy as np
import soxr

from benchmarks.processes import free_port
from listener.config.sources import FolderSettings
from listener.events import SAMPLE_RATE, Transmission
from listener.sources.calls.upload import Uploads
from listener.sources.calls.upload_server import UploadServer
from listener.sources.runner import Sources
from tests.audio.making import speech
from tests.pipeline.listening import alerts, listening, mayday
from tests.sources.helpers import CALL, bare_mp3, m4a, quiet, sidecar, wait_for, wav
from tests.sources.uploading import ACCEPTED, KEY, START, Client, finished


def test_uploads_from_two_sites_a_patch_and_a_watched_folder_are_one_alert(tmp_path):
    (root := tmp_path / "calls").mkdir()
    (root / f"{CALL}.wav").write_bytes(wav(mayday()))
    (root / f"{CALL}.json").write_text(sidecar(short_name="north", srcList=[{"src": 7}]))
    (root / f"4101-{START}_853912500.wav").write_bytes(wav(mayday()))
    port, events = free_port(), []
    uploads = UploadServer(Uploads(KEY, tmp_path / "spool"), "127.0.0.1", port)
    sources = Sources([FolderSettings(path=root)], None, tmp_path / "state", [uploads])
    coarse = bare_mp3(soxr.resample(mayday(), SAMPLE_RATE, 8_000), 8_000, 8_000)

    def heard(count):
        wait_for(lambda: sum(isinstance(each, Transmission) for each in events) >= count, events)

    with (
        listening(events.append) as pipeline,
        httpx.Client(trust_env=False, verify=False, timeout=60) as http,
    ):
        sources.start(pipeline)
        try:
            heard(2)
            client, late = Client(http, port), m4a(np.concatenate([quiet(1), mayday()]))
            assert client.upload(coarse, systemLabel="south", dateTime=START + 3) == ACCEPTED
            patch = "[4101, 4102, 7000123]"
            assert (
                client.upload(late, systemLabel="north", talkgroup=4102, patches=patch) == ACCEPTED
            )
            assert client.upload(wav(speech(1)), systemLabel="north", talkgroup=9) == ACCEPTED
            heard(5)
        finally:
            sources.stop()
    joined, other = alerts(events)
    places = {(each.channel, each.patched) for each in (joined.origin, *joined.also_heard)}
    assert places == {
        ("north/4101", ()),
        ("4101", ()),
        ("south/4101", ()),
        ("north/4102", ("4101",)),
    }
    assert (other.origin.talkgroup, other.also_heard) == ("9", ())


def test_the_start_of_a_call_and_then_the_whole_of_it_are_one_alert(tmp_path):
    port, events = free_port(), []
    uploads = UploadServer(Uploads(KEY, tmp_path), "127.0.0.1", port)
    sources = Sources([], None, tmp_path, [uploads])
    with (
        listening(events.append) as pipeline,
        httpx.Client(trust_env=False, verify=False, timeout=60) as http,
    ):
        sources.start(pipeline)
        try:
            wait_for(lambda: events)
            for audio in (mayday()[: 4 * SAMPLE_RATE], mayday()):
                assert Client(http, port).upload(m4a(audio), source=7) == ACCEPTED
                finished(tmp_path)
        finally:
            sources.stop()
    assert len([each for each in alerts(events) if not each.copy_of]) == 1
