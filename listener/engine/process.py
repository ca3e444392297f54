"""An object in a process of its own, so that a crash in native code takes nothing else with it."""

from __future__ import annotations

import itertools
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from listener.errors import ListenerError

_BOOT = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"import {__name__} as me; me.serve()"
)
_PATIENCE_S = 60.0
"""Calls wait for a process that is restarting, until it has been down this long."""
_LONGEST_PAUSE_S = 30.0
_THREADS = 32
_BELOW_NORMAL_NICE = 10  # Windows has no smaller step


class Process:
    """Safe to use from many threads. When the process ends, its calls fail and another starts."""

    def __init__(
        self, make: Callable[[], Any], changed: Callable[[str | None], None], nice: int = 0
    ) -> None:
        """``make`` must pickle. ``changed`` is told why a process ended, or None when one is up."""
        self._make, self._changed, self._nice = make, changed, nice
        self._state, self._sending = threading.Condition(), threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._is_up, self._fault = False, ""
        self._gives_up_at: float | None = None
        self._calls: dict[int, Future[Any]] = {}
        self._numbers = itertools.count()
        self._closed = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="process", daemon=True)

    def call(self, method: str, *arguments: Any) -> Any:
        """The first call starts the process, and waits for as long as that takes."""
        number, future = next(self._numbers), Future[Any]()
        with self._state:
            if self._keeper.ident is None:
                self._keeper.start()
            while not self._is_up:
                if self._gives_up_at is not None and time.monotonic() >= self._gives_up_at:
                    raise ListenerError(self._fault)
                self._state.wait(0.25)
            assert self._child
            pipe, self._calls[number] = self._child.stdin, future
        with self._sending, suppress(OSError, ValueError):  # the keeper will tell of its end
            _send(pipe, (number, method, arguments))
        return future.result()

    def restart(self) -> None:
        with self._state:
            if self._child and self._is_up:
                self._child.kill()

    def close(self) -> None:
        with self._state:
            self._closed.set()
            self._fault, self._gives_up_at = "it was stopped", 0.0
            if self._child:
                self._child.kill()
            self._state.notify_all()

    def _keep(self) -> None:
        pause_s, is_restart = 0.0, False
        while not self._closed.wait(pause_s):
            try:
                fault = self._run(is_restart=is_restart)
            except Exception as error:
                fault = f"its process could not run: {describe(error)}"
            with self._state:
                was_up, self._is_up, self._fault = self._is_up, False, fault
                if was_up and not self._closed.is_set():
                    self._gives_up_at = time.monotonic() + _PATIENCE_S
                elif self._gives_up_at is None:  # it has never worked
                    self._gives_up_at = 0.0
                calls, self._calls = self._calls, {}
                self._state.notify_all()
            if not self._closed.is_set():
                self._changed(fault)
            for future in calls.values():
                future.set_exception(ListenerError(fault))
            pause_s, is_restart = 0.0 if was_up else min(2 * pause_s + 1, _LONGEST_PAUSE_S), True

    def _run(self, *, is_restart: bool) -> str:
        """One process's life. Gives the cause of its end."""
        command = [sys.executable, "-BP" if sys.dont_write_bytecode else "-P", "-c", _BOOT]
        with self._state:
            if self._closed.is_set():
                return self._fault
            child = self._child = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **_apart(self._nice)
            )
        assert child.stdin and child.stdout
        _widen(child.stdin)
        with suppress(EOFError, OSError, pickle.UnpicklingError), child:
            try:
                _send(child.stdin, sys.path)
                _send(child.stdin, (self._make, self._nice))
                if fault := pickle.load(child.stdout):
                    return str(fault)
                with self._state:
                    self._is_up = True
                    self._state.notify_all()
                if is_restart:
                    self._changed(None)
                while True:
                    self._settle(*pickle.load(child.stdout))
            finally:
                child.kill()
        code = child.wait()
        cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        return f"its process ended ({cause})"

    def _settle(self, number: int, result: Any, fault: str | None) -> None:
        with self._state:
            future = self._calls.pop(number)
        if fault is None:
            future.set_result(result)
        else:
            future.set_exception(ListenerError(fault))


def _apart(nice: int) -> dict[str, Any]:
    """Out of reach of Ctrl-C. In a session of its own, Linux would ignore how nice it is."""
    if sys.platform == "win32":
        lower = subprocess.BELOW_NORMAL_PRIORITY_CLASS if nice >= _BELOW_NORMAL_NICE else 0
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | lower}
    return {"process_group": 0}


def _widen(pipe: IO[bytes]) -> None:
    """So that a large call is written at once, and not in turns with a busy reader."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)


def serve() -> None:
    """The other end. It lives until its parent closes the pipe or dies."""
    replies, sending = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # so that nothing printed gets among the replies
    for each in (signal.SIGINT, signal.SIGTERM):  # the parent has work to finish first
        signal.signal(each, signal.SIG_IGN)
    sys.setswitchinterval(0.001)

    def answer(number: int, method: str, arguments: tuple[Any, ...]) -> None:
        try:
            reply = pickle.dumps((number, getattr(made, method)(*arguments), None))
        except Exception as error:
            reply = pickle.dumps((number, None, describe(error)))
        with sending:
            replies.write(reply)
            replies.flush()

    try:
        make, nice = pickle.load(sys.stdin.buffer)
        if nice and hasattr(os, "nice"):
            os.nice(nice)
        made = make()
    except Exception as error:
        _send(replies, describe(error))
        return
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        _send(replies, None)
        threads = ThreadPoolExecutor(_THREADS)
        while True:
            threads.submit(answer, *pickle.load(sys.stdin.buffer))
    os._exit(0)


def describe(error: Exception) -> str:
    is_worded = isinstance(error, ListenerError | TimeoutError)
    return str(error) if is_worded else f"{type(error).__name__}: {error}"


def _send(pipe: IO[bytes] | None, message: Any) -> None:
    assert pipe
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()
