"""Runs a test's helper in a network of its own, which has nothing but loopback."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support import require

ROOT = Path(__file__).parents[1]
_UNSHARE = ["unshare", "--map-root-user", "--net"]
_SETUP = 'ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && exec "$@"'


def isolated(module, *arguments):
    """What ``python -m module`` prints there."""
    has_tools = shutil.which("unshare") and shutil.which("ip", path=_path())
    require(has_tools, "needs util-linux and iproute2")
    require(not subprocess.run([*_UNSHARE, "true"]).returncode, "needs network namespaces")
    done = subprocess.run(
        [*_UNSHARE, "sh", "-c", _SETUP, "sh", sys.executable, "-m", module, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | {"PATH": _path()},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def _path():
    return os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"])
