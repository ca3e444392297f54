"""The models in a process of their own, so that a crash in native code takes nothing else down."""

from __future__ import annotations

import itertools
import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from listener.errors import ListenerError
from listener.pipeline.models import Models, Request
from listener.pipeline.progress import Result, Task

BEAT_S, SILENT_S = 0.5, 8.0
"""A working process says so this often. One that has not for this long is started again."""
LOADING_S = 120.0
"""The same, for one that is loading the models again."""
_PATIENCE_S = 60.0
"""Work waits for a process that is restarting, until it has been down this long."""
_LONGEST_PAUSE_S = 30.0


class ProcessEndedError(ListenerError):
    """The process ended while it had this work in hand."""


class ModelProcess:
    """``Models`` for up to ``callers`` threads. The first call starts it."""

    def __init__(
        self,
        make: Callable[[int], Models],
        callers: int,
        changed: Callable[[ModelProcess, str | None], None],
        *,
        is_background: bool,
    ) -> None:
        """``make`` must pickle. ``changed`` is told why it ended, or None when it is up again."""
        self._make, self._callers, self._changed = make, callers, changed
        self._is_background = is_background
        self._state = threading.Condition()
        self._child: BaseProcess | None = None
        self._pipes: queue.SimpleQueue[Connection] | None = None
        """One for each caller, while it is up."""
        self._fault, self._gives_up_at = "", float("inf")
        self._closed = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="model process", daemon=True)

    def warning(self) -> str | None:
        found: str | None = self._call("warning")
        return found

    def do(self, task: Task, requests: Sequence[Request]) -> Sequence[Result]:
        results: Sequence[Result] = self._call("do", task, requests)
        return results

    def restart(self) -> None:
        with self._state:
            if self._child and self._pipes:
                self._child.kill()

    def close(self) -> None:
        with self._state:
            self._closed.set()
            self._fault, self._gives_up_at = "it was stopped", 0.0
            if self._child:
                self._child.kill()

    def _call(self, method: str, *arguments: Any) -> Any:
        with self._state:
            if self._keeper.ident is None:
                self._keeper.start()
            while (pipes := self._pipes) is None:
                if time.monotonic() >= self._gives_up_at:
                    raise ListenerError(self._fault)
                self._state.wait(0.25)
        pipe = pipes.get()
        try:
            pipe.send((method, arguments))
            result, fault = pipe.recv()
        except (EOFError, OSError):
            with self._state:
                self._state.wait_for(lambda: self._pipes is not pipes)
            raise ProcessEndedError(self._fault) from None
        finally:
            pipes.put(pipe)
        if fault:
            raise ListenerError(fault)
        return result

    def _keep(self) -> None:
        pause_s = 0.0
        for life in itertools.count():
            if self._closed.wait(pause_s):
                return
            try:
                fault = self._run(is_restart=life > 0)
            except Exception as error:
                fault = f"its process could not run: {describe(error)}"
            with self._state:
                was_up, self._pipes, self._fault = self._pipes is not None, None, fault
                if was_up and not self._closed.is_set():
                    self._gives_up_at = time.monotonic() + _PATIENCE_S
                elif not life:
                    self._gives_up_at = 0.0
                self._state.notify_all()
            if not self._closed.is_set():
                self._changed(self, fault)
            pause_s = 0.0 if was_up else min(2 * pause_s + 1, _LONGEST_PAUSE_S)

    def _run(self, *, is_restart: bool) -> str:
        """One process's life. Gives the cause of its end."""
        context = multiprocessing.get_context("spawn")
        ours, theirs = zip(*(context.Pipe() for _ in range(self._callers + 1)), strict=True)
        arguments = (self._make, 13 if self._is_background else 3, *theirs)
        child = context.Process(target=_serve, args=arguments, daemon=True)
        with self._state:
            if self._closed.is_set():
                return self._fault
            child.start()
            self._child = child
        for each in theirs:
            each.close()
        try:
            with suppress(EOFError, OSError):
                return self._follow(ours[0], ours[1:], is_restart=is_restart)
        finally:
            child.kill()
            child.join()
        code = child.exitcode or 0
        return f"its process ended ({signal.strsignal(-code) if code < 0 else f'status {code}'})"

    def _follow(self, beats: Connection, pipes: Sequence[Connection], *, is_restart: bool) -> str:
        """Only the first loading, which may have to fetch a model, has no time limit."""
        if not beats.poll(LOADING_S if is_restart else None):
            return f"the models did not load in {LOADING_S:.0f} s"
        if fault := beats.recv():
            return str(fault)
        with self._state:
            self._pipes = queue.SimpleQueue()
            for each in pipes:
                self._pipes.put(each)
            self._state.notify_all()
        if is_restart:
            self._changed(self, None)
        limit_s = LOADING_S if self._is_background else SILENT_S  # It may be starved on purpose.
        while beats.poll(limit_s):
            beats.recv()
        return f"its process gave no sign of life for {limit_s:.0f} s"


def _serve(make: Callable[[int], Models], nice: int, beats: Connection, *pipes: Connection) -> None:
    """The other end. It yields to the reading of audio, and lives only as long as its parent."""
    os.dup2(2, 1)  # Nothing that a library prints may get among the JSON lines.
    for each in (signal.SIGINT, signal.SIGTERM):  # The parent has work to finish first.
        signal.signal(each, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(nice)
    sys.setswitchinterval(0.001)

    def answer(pipe: Connection) -> None:
        with suppress(EOFError, OSError):
            while True:
                method, arguments = pipe.recv()
                try:
                    result, fault = getattr(models, method)(*arguments), ""
                except Exception as error:
                    result, fault = None, describe(error)
                pipe.send((result, fault))

    try:
        models = make(len(pipes))
    except Exception as error:
        beats.send(describe(error))
        return
    for pipe in pipes:
        threading.Thread(target=answer, args=(pipe,), daemon=True).start()
    with suppress(OSError):
        while True:
            beats.send(None)
            time.sleep(BEAT_S)
    os._exit(0)


def describe(error: Exception) -> str:
    is_worded = isinstance(error, ListenerError | TimeoutError)
    return str(error) if is_worded else f"{type(error).__name__}: {error}"
