"""Reading a file as if it had been cut and patched, and really doing so."""

import io
import mmap
import os
import shutil
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any

Splice = Sequence[range | bytes]
"""A sequence of stretches of a file's bytes, and of new bytes, to be read end to end."""


@contextmanager
def bytes_of(path: Path) -> Iterator[mmap.mmap]:
    """A file that is not empty, to slice and search without reading all of it."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data


class SplicedFile(io.RawIOBase):
    """A `Splice` of a file, open for reading."""

    def __init__(self, path: Path, pieces: Splice) -> None:
        self._file = path.open("rb")
        self._pieces = pieces
        self._edges = [0, *accumulate(map(len, pieces))]
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        base = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._edges[-1]}
        self._position = max(base[whence] + offset, 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        filled = 0
        while filled < len(target) and (content := self._next(len(target) - filled)):
            target[filled : filled + len(content)] = content
            filled += len(content)
            self._position += len(content)
        return filled

    def close(self) -> None:
        self._file.close()
        super().close()

    def _next(self, most: int) -> bytes:
        """What follows in the present piece."""
        if self._position >= self._edges[-1]:
            return b""
        index = bisect_right(self._edges, self._position) - 1
        piece = self._pieces[index][self._position - self._edges[index] :][:most]
        if isinstance(piece, bytes):
            return piece
        self._file.seek(piece.start)
        return self._file.read(len(piece))


@contextmanager
def rewriting(path: Path) -> Iterator[Path]:
    """Yield a path for a changed copy of ``path``, which then takes its place."""
    copy = path.with_name(f"{path.name}.new")
    try:
        yield copy
        os.replace(copy, path)
    finally:
        copy.unlink(missing_ok=True)


def splice(path: Path, pieces: Splice) -> None:
    """Make the file what `SplicedFile` would read."""
    with rewriting(path) as copy, SplicedFile(path, pieces) as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target, 1 << 20)
