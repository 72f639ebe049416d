"""A folder of results that can be made again, within a budget."""

import errno
import os
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from unweave.runtime.app_folders import cache_folder
from unweave.runtime.part_files import replacing

CHECKSUM_BYTES = 4
_READ_BYTES = 1 << 22


@dataclass(frozen=True)
class DiskCache:
    """A size-limited LRU cache of files, each of which ends in a checksum of `CHECKSUM_BYTES`."""

    name: str
    most_bytes: int

    def holds(self, name: str) -> bool:
        return os.path.exists(cache_folder(self.name) / name)

    def used(self, name: str, check: Callable[[], object] = lambda: None) -> Path:
        """The path of a file, which now counts as the newest. `OSError` if it is not there, or is
        damaged and so has been deleted. ``check`` may raise to stop the reading."""
        path = cache_folder(self.name) / name
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size - CHECKSUM_BYTES
            is_intact = _checksum(file, size, check) == file.read()
        if not is_intact:
            path.unlink()
            raise OSError(f"{path} was damaged")
        os.utime(path)
        return path

    @contextmanager
    def writing(self, name: str, size: int) -> Iterator[Path]:
        """Where to write a file of about ``size`` bytes, which is kept if all goes well. Raises
        `OSError` unless there is room for it, and as much again on the disk."""
        folder = cache_folder(self.name)
        folder.mkdir(parents=True, exist_ok=True)
        if size <= self.most_bytes:
            self._make_room(folder, size)
        if size > self.most_bytes or shutil.disk_usage(folder).free <= 2 * size:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        with replacing(folder / name) as temporary:
            yield temporary
            with temporary.open("r+b") as file:
                checksum = _checksum(file, temporary.stat().st_size, lambda: None)
                file.seek(0, os.SEEK_END)
                file.write(checksum)

    def _make_room(self, folder: Path, size: int) -> None:
        files = {path: path.stat() for path in folder.iterdir()}
        held = sum(status.st_size for status in files.values())
        for path in sorted(files, key=lambda path: files[path].st_mtime):
            if held + size <= self.most_bytes:
                break
            held -= files[path].st_size
            path.unlink()


def _checksum(file: BinaryIO, size: int, check: Callable[[], object]) -> bytes:
    """The CRC-32 of the next ``size`` bytes. It starts from one, or zeros could pass for a file."""
    crc = 1
    for start in range(0, size, _READ_BYTES):
        crc = zlib.crc32(file.read(min(size - start, _READ_BYTES)), crc)
        check()
    return crc.to_bytes(CHECKSUM_BYTES, "little")
