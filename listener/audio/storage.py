"""Opens stored files, on disk or inside a zip file, whose members have paths like a folder's."""

from __future__ import annotations

import errno
import lzma
import os
import stat
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import BinaryIO, cast

from listener.audio.limits import MAX_ZIP_MEMBER_BYTES, MAX_ZIP_MEMBERS
from listener.errors import ListenerError

UNFINISHED_SUFFIX = ".tmp"  # RTLSDR-Airband's, until it closes the file.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError)
_IS_ENCRYPTED = 0x1


@dataclass(frozen=True)
class FileStamp:
    size: int
    modified_ns: int


def plain_suffix(path: Path) -> str:
    """In lower case, and without the mark of an unfinished file."""
    return Path(path.name.removesuffix(UNFINISHED_SUFFIX)).suffix.lower()


def is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and os.path.isfile(path)  # noqa: PTH113 (never raises)


def members(path: Path) -> list[Path]:
    """The files in a zip file. Raises ``OSError``."""
    return [path / name for name in _directory(path)[1]]


def stamp(path: Path) -> FileStamp | None:
    """None if there is no such file. A zip file's members share its time."""
    try:
        if member := _member(path):
            return FileStamp(member[2].file_size, member[0].stat().st_mtime_ns)
        status = path.stat()
    except (OSError, ValueError):
        return None
    return FileStamp(status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Any fault, also one raised inside the block, becomes a ``ListenerError`` that names it."""
    try:
        with _open(path) as file:
            yield file
    except OSError as error:
        raise ListenerError(f"{path}: {(error.strerror or str(error)).lower()}.") from None
    except _ZIP_FAULTS as error:
        raise ListenerError(f"{path}: it can't be unpacked ({error}).") from None
    except ListenerError as error:
        raise ListenerError(f"{path}: {error}.") from None


def _open(path: Path) -> BinaryIO:
    if member := _member(path):
        _, archive, info = member
        if info.flag_bits & _IS_ENCRYPTED:
            raise ListenerError("it needs a password, so unpack it first")
        if info.file_size > MAX_ZIP_MEMBER_BYTES:
            raise ListenerError(f"over {MAX_ZIP_MEMBER_BYTES >> 30} GiB, so unpack it first")
        size = info.file_size
    elif is_zip(path):
        _directory(path)
        raise ListenerError("a zip file is read as a folder, not as one recording")
    elif stat.S_ISREG((status := path.stat()).st_mode):
        size = status.st_size
    else:
        raise ListenerError("not an ordinary file")
    if not size:
        raise ListenerError("the file is empty")
    return cast(BinaryIO, archive.open(info)) if member else _open_shared(path)


def _member(path: Path) -> tuple[Path, zipfile.ZipFile, zipfile.ZipInfo] | None:
    if ".zip" not in str(path).lower() or not (home := next(filter(is_zip, path.parents), None)):
        return None
    archive, infos = _directory(home)
    if info := infos.get(path.relative_to(home).as_posix()):
        return home, archive, info
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))


def _directory(path: Path) -> tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]:
    status = path.stat()
    return _read_directory(path.absolute(), FileStamp(status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=4)  # ``at`` only tells a changed file from the one that is held.
def _read_directory(
    path: Path, at: FileStamp
) -> tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]:
    try:
        archive = zipfile.ZipFile(_open_shared(path))
    except (*_ZIP_FAULTS, ValueError):
        raise OSError(errno.EINVAL, "Not a zip file, or an unfinished one", str(path)) from None
    if len(archive.infolist()) > MAX_ZIP_MEMBERS:
        too_many = f"More than {MAX_ZIP_MEMBERS} files are in it, so unpack it first"
        raise OSError(errno.EFBIG, too_many, str(path))
    infos: dict[str, zipfile.ZipInfo] = {}
    for number, info in enumerate(archive.infolist(), 1):
        parts = PurePosixPath(info.filename.replace("\\", "/")).parts
        name = "/".join(part for part in parts if part.strip("/") not in ("", ".."))
        if name and not info.filename.endswith("/"):
            infos[f"{number}/{name}" if name in infos else name] = info  # Names can repeat.
    return archive, infos


def _open_shared(path: Path) -> BinaryIO:
    """Its recorder can still rename or delete it. On Windows, Python's own open forbids that."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        create_file = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
        create_file.restype = ctypes.c_ssize_t
        generic_read, share_all, only_existing = ctypes.c_uint32(0x80000000), 0x7, 3
        handle = create_file(str(path), generic_read, share_all, None, only_existing, 0, None)
        if handle == -1:
            raise ctypes.WinError(ctypes.get_last_error())
        return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY), "rb")
    return path.open("rb")
