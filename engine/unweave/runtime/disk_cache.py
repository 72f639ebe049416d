"""A folder of results that can be made again, within a budget."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from unweave.runtime.app_folders import cache_folder
from unweave.runtime.safe_files import replacing


@dataclass(frozen=True)
class DiskCache:
    """It drops the files that were used longest ago."""

    name: str
    most_bytes: int

    def holds(self, name: str) -> bool:
        return os.path.exists(cache_folder(self.name) / name)

    def used(self, name: str) -> Path:
        """The path of a file, which now counts as the newest. `OSError` if it is not there."""
        path = cache_folder(self.name) / name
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

    def _make_room(self, folder: Path, size: int) -> None:
        files = {path: path.stat() for path in folder.iterdir()}
        held = sum(status.st_size for status in files.values())
        for path in sorted(files, key=lambda path: files[path].st_mtime):
            if held + size <= self.most_bytes:
                break
            held -= files[path].st_size
            path.unlink()
