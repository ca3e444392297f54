"""Finds and opens sound inputs. Imports nothing heavy, since each capture process loads it."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from listener.errors import ListenerError, Unavailable

BLOCK_S = 0.05
_FALLBACK_RATES = (48_000, 44_100, 16_000, 8_000)
_VIRTUAL_CHANNELS = 32  # ALSA's plug-ins offer at least this many, whatever is behind them.


@dataclass(frozen=True)
class Input:
    index: int
    name: str
    host: str
    channels: int
    rate: int
    is_default: bool = False
    has_default_host: bool = True

    @property
    def lasting_name(self) -> str:
        """The name without the numbers that change when a card is plugged in again."""
        return re.sub(r"\(hw:\d+,|(?<=\()\d+- ", "", self.name)

    @property
    def usual_channels(self) -> int:
        return 2 if self.channels >= _VIRTUAL_CHANNELS else self.channels


def load() -> Any:
    """The ``sounddevice`` module."""
    try:
        import sounddevice
    except OSError:
        raise ListenerError(
            "Sound devices need the PortAudio library, which is not installed. Install it with "
            "`sudo apt install libportaudio2` (Debian, Ubuntu), `sudo dnf install portaudio` "
            "(Fedora) or `brew install portaudio` (macOS)."
        ) from None
    except Exception as error:
        raise Unavailable(f"The sound system can't be started: {error}") from None
    return sounddevice


def inputs() -> list[Input]:
    sounddevice = load()
    hosts = sounddevice.query_hostapis()
    return [
        Input(
            index=index,
            name=each["name"],
            host=hosts[each["hostapi"]]["name"],
            channels=each["max_input_channels"],
            rate=round(each["default_samplerate"]),
            is_default=index == sounddevice.default.device[0],
            has_default_host=each["hostapi"] == sounddevice.default.hostapi,
        )
        for index, each in enumerate(sounddevice.query_devices())
        if each["max_input_channels"] > 0
    ]


def choose(available: Sequence[Input], wanted: int | str | None) -> Input:
    """By index, by all or part of the name, or the default."""
    if isinstance(wanted, str):
        text = wanted.casefold()
        found = [each for each in available if each.name.casefold() == text]
        found = found or [each for each in available if text in each.name.casefold()]
        # Windows lists each device once for each of its sound systems.
        found = [each for each in found if each.has_default_host] or found
    else:
        found = [e for e in available if (e.is_default if wanted is None else e.index == wanted)]
    if len(found) == 1:
        return found[0]
    listing = ", ".join(f"{each.index} ({each.name})" for each in found or available)
    if found:
        raise ListenerError(f"{wanted!r} fits several sound inputs: {listing}. Choose one.")
    missing = "no default sound input" if wanted is None else f"no sound input {wanted!r}"
    raise Unavailable(f"There is {missing}. Inputs now: {listing or 'none'}.")


def find_again(available: Sequence[Input], lost: Input, others: Collection[str]) -> Input:
    """The same card at whatever index it has now, and never one of the ``others`` instead."""
    found = [
        each
        for each in available
        if (each.lasting_name, each.host) == (lost.lasting_name, lost.host)
        and (each.name == lost.name or each.name not in others)
    ]
    if not found:
        raise Unavailable(f"The sound input {lost.name!r} is unplugged or in use.")
    return min(found, key=lambda each: (each.name != lost.name, each.index != lost.index))


def start(device: Input, channels: int, deliver: Callable[[bytes, bool], None]) -> tuple[Any, int]:
    """Start capturing at the device's own rate. Returns the stream and that rate.

    ``deliver`` gets interleaved 32-bit floats, and whether samples were lost before them.
    """
    if channels > device.channels:
        raise ListenerError(
            f"The sound input {device.name!r} has no channel {channels}: it has {device.channels}."
        )
    sounddevice = load()

    def callback(data: Any, _frames: int, _time: Any, flags: Any) -> None:
        deliver(bytes(data), bool(flags.input_overflow))

    errors = []
    for rate in dict.fromkeys((device.rate, *_FALLBACK_RATES)):
        try:
            stream = sounddevice.RawInputStream(
                device=device.index,
                samplerate=rate,
                channels=channels,
                dtype="float32",
                blocksize=round(rate * BLOCK_S),
                latency="high",
                callback=callback,
            )
            stream.start()
        except sounddevice.PortAudioError as error:
            errors.append(error)
        else:
            return stream, rate
    raise Unavailable(f"The sound input {device.name!r} can't be opened: {errors[0]}")
