"""Notice a file that was cut short. The decoders would give what is left without a word."""

import struct
from pathlib import Path
from typing import IO

from unweave.errors import UnweaveError

_SLACK_BYTES = 64
_UNSTATED = 0x7FFF0000
"""Programs that write to a pipe put this or more where the size belongs."""


def check_container(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        magic = file.read(4)
        if magic in (b"RIFF", b"RF64", b"FORM"):
            missing = _stated_end(file, "<" if magic != b"FORM" else ">") - size
            if missing > _SLACK_BYTES:
                raise UnweaveError(
                    f"{path}: the file is cut short: {missing} bytes of its sound are missing"
                )
        elif magic == b"OggS" and not _last_page_is_whole(file, size):
            raise UnweaveError(f"{path}: the file is cut short: its last Ogg page is incomplete")


def _stated_end(file: IO[bytes], order: str) -> int:
    """Where the chunk of samples says that it ends, or zero."""
    place, large = 12, 0
    for _ in range(1000):
        file.seek(place)
        if len(head := file.read(24)) < 8:
            break
        name, length = struct.unpack(f"{order}4sI", head[:8])
        if name == b"ds64":
            large = int.from_bytes(head[16:], "little")
        if name in (b"data", b"SSND"):
            return place + 8 + (large if length >= _UNSTATED else length)
        place += 8 + length + length % 2
    return 0


def _last_page_is_whole(file: IO[bytes], size: int) -> bool:
    file.seek(max(size - 70_000, 0))
    tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    return b"OggS\0" not in tail or (
        len(page) > 26 and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])
    )
