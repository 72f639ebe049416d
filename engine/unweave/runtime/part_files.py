"""Writing under a hidden name first, so that a failure never costs the file that was there."""

import os
import platform
import re
import secrets
import stat
import time
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from unweave.errors import UnweaveError, reason

_MACHINE = f"{zlib.crc32(os.fsencode(platform.node())):08x}"
_OWN_PART = re.compile(rf"\.unweave-{_MACHINE}-(\d{{1,9}})-")
_ABANDONED_S = 24 * 3600
"""The time without a write after which a part from another machine counts as stale."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary name beside ``path``, and rename it to ``path`` if all goes well."""
    with writing_parts([path], may_replace=[path]) as [part]:
        yield part


@contextmanager
def writing_parts(paths: Sequence[Path], *, may_replace: Collection[Path]) -> Iterator[list[Path]]:
    """Give a temporary name for each of the paths in one folder, and rename all if all goes well.

    A file that is replaced hands on its permissions. Any other that is in the way by then stays.
    """
    parts = [_part_in(path.parent) for path in paths]
    try:
        _clear_stale_parts(paths[0].parent)
        for part, path in zip(parts, paths, strict=True):
            part.touch(_mode_of(path, 0o666) | stat.S_IRUSR | stat.S_IWUSR)
        yield parts
        for part, path in zip(parts, paths, strict=True):
            with part.open("r+b") as file:
                os.fsync(file.fileno())
            with suppress(OSError):  # there was no such file, or the disk knows no permissions
                part.chmod(stat.S_IMODE(path.stat().st_mode))
        for path in paths:
            if path not in may_replace and os.path.lexists(path):
                raise UnweaveError(f"{path}: this file has appeared meanwhile; nothing was written")
        for part, path in zip(parts, paths, strict=True):
            os.replace(part, path)
    except OSError as error:
        place, what = (paths[0], "file") if len(paths) == 1 else (paths[0].parent, "files")
        raise UnweaveError(f"{place}: cannot write the {what}: {reason(error)}") from None
    finally:
        for part in parts:
            with suppress(OSError):
                part.unlink()


def check_writable(folder: Path) -> None:
    """Make the folder if need be, and raise `OSError` unless a file can be made in it.

    Ask this before `tempfile`, which on Windows retries a protected folder almost without end.
    """
    folder.mkdir(parents=True, exist_ok=True)
    _clear_stale_parts(folder)  # they may be what fills the disk
    trial = _part_in(folder)
    trial.touch(exist_ok=False)
    trial.unlink()


def start_flushing(path: Path) -> None:
    """Ask the system to send a growing file to the disk now, and not to keep it in memory.

    Then little is left to wait for at the end. This returns at once, and not all systems can do it.
    """
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError), path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _part_in(folder: Path) -> Path:
    return folder / f".unweave-{_MACHINE}-{os.getpid()}-{secrets.token_hex(6)}.part"


def _mode_of(path: Path, otherwise: int) -> int:
    try:
        return stat.S_IMODE(path.stat().st_mode)
    except OSError:
        return otherwise


def _clear_stale_parts(folder: Path) -> None:
    """Delete what killed runs have left. The parts of a run that is still going stay."""
    for part in folder.glob(".unweave-*.part*"):
        import psutil  # seldom needed

        with suppress(OSError):
            own = _OWN_PART.match(part.name)
            is_recent = time.time() - part.stat().st_mtime < _ABANDONED_S
            is_in_use = psutil.pid_exists(int(own[1])) if own else is_recent
            if not is_in_use:
                part.unlink()
