import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.processes import free_port
from tests.console.serving import eventually, serving
from tests.tracker.radio import alert

BRIDGE = Path(__file__).parents[2] / "deploy" / "cad_bridge.py"


def test_the_example_bridge_works_both_ways(tmp_path):
    port = free_port()
    target = {"name": "cad", "webhook": f"http://127.0.0.1:{port}/", "secret": "s3cret"}
    secrets = {"CAD_SECRET": "s3cret", "LISTENER_LOGIN": "cad:a long password", "no_proxy": "*"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with serving(tmp_path, logins=True, targets=[target]) as desk:
        desk.logins.add("cad", "a long password")
        command = [sys.executable, BRIDGE, desk.url, str(port)]
        with subprocess.Popen(command, env=os.environ | secrets, **pipes) as bridge:
            try:
                print('{"talkgroup": 101, "number": "F26-1187"}', file=bridge.stdin, flush=True)
                eventually(lambda: desk.values.under("cad/"))
                desk.handle(alert(at=time.time() - 4))
                eventually(lambda: not desk.notifier.undelivered())
            finally:
                bridge.kill()
            assert bridge.stdout.read().startswith(
                "Incident F26-1187, person 1: unconfirmed. Mayday"
            )
