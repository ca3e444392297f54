"""Checks what ``serve`` needs: its disk, its port, and the people that it tells."""

from __future__ import annotations

import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from listener.config.desk import DispatchSettings
from listener.config.targets import Target
from listener.desk.notifications import outbox
from listener.desk.notifications.notifier import sender, try_once
from listener.doctor.findings import Finding, Result
from listener.errors import ListenerError
from listener.sources.sockets import bind

TEST_MESSAGE = outbox.Message(
    "Listener test", "This is a test from `listener doctor`. There is no call.", {"event": "test"}
)


def check_disk(folder: Path, min_free_mb: float) -> Finding:
    fix = "Choose another folder with --data, or run this as the user that Listener runs as."
    try:
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(bytes(1 << 16))
        free_mb = shutil.disk_usage(nearest).free / 2**20
    except OSError as error:
        detail = f"Can't write to {folder}: {error.strerror}."
        return Finding("disk", "writing", Result.FAILED, detail, fix)
    detail = f"{folder} can be written, and has {free_mb:,.0f} MB free."
    if free_mb < min_free_mb:
        fix = f"Under {min_free_mb:g} MB, routine audio is not kept. Free some space."
        return Finding("disk", "space", Result.FAILED, detail, fix)
    return Finding("disk", "space", Result.OK, detail)


def check_port(settings: DispatchSettings) -> Finding:
    try:
        bind(settings.host, settings.port, socket.SOCK_STREAM).close()
    except ListenerError as error:
        fix = "If Listener is running, it also holds its sources' ports and cards. Else set port."
        return Finding("console", "port", Result.WARNING, str(error), fix)
    return Finding("console", "port", Result.OK, f"Port {settings.port} is free.")


def check_targets(settings: DispatchSettings, *, notify: bool) -> Iterator[Finding]:
    for target in settings.targets:
        try:
            yield _check_target(target, notify=notify)
        except ListenerError as error:
            yield Finding(target.name, "address", Result.FAILED, str(error))
    if notify and not settings.targets:
        fix = "Add [[dispatch.targets]] to the config."
        yield Finding("config", "targets", Result.WARNING, "There is nobody to notify.", fix)


def _check_target(target: Target, *, notify: bool) -> Finding:
    if not notify:
        sender(target)
        detail = "Its address is usable. --notify sends it a test message."
        return Finding(target.name, "address", Result.OK, detail)
    delivery = outbox.Delivery(target.name, time.time(), TEST_MESSAGE)
    if fault := try_once(target, delivery):
        fix = "Check its address, login and recipients."
        return Finding(target.name, "message", Result.FAILED, f"Not delivered: {fault}.", fix)
    return Finding(target.name, "message", Result.OK, "It took a test message. See that it came.")
