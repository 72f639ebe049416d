"""The item list of M4A files, as iTunes writes it."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

from unweave.audio.chunks import Bytes, boxes
from unweave.audio.splicing import bytes_of
from unweave.audio.tags.label import Label

_TEXT_ITEMS = {
    "title": b"\xa9nam",
    "artist": b"\xa9ART",
    "albumartist": b"aART",
    "album": b"\xa9alb",
    "date": b"\xa9day",
    "genre": b"\xa9gen",
    "composer": b"\xa9wrt",
    "grouping": b"\xa9grp",
    "comment": b"\xa9cmt",
    "lyrics": b"\xa9lyr",
    "copyright": b"cprt",
}
_COUNTED_ITEMS = {"tracknumber": b"trkn", "discnumber": b"disk"}
_BINARY, _TEXT, _JPEG, _PNG, _INTEGER = 0, 1, 13, 14, 21
_VERSION = bytes(4)


def read_tempo(data: Bytes) -> float | None:
    """The beats a minute in an MP4 file's `tmpo` box, if it has one."""
    inside = range(len(data))
    for name in (b"moov", b"udta", b"meta", b"ilst", b"tmpo", b"data"):
        found = next((box for kind, box in boxes(data, inside) if kind == name), None)
        if found is None:
            return None
        inside = found[12:] if name == b"meta" else found[8:]
    return int.from_bytes(data[inside.start + 8 : inside.stop][:4])


def write_items(path: Path, label: Label) -> None:
    """Into a file that ends with its `moov` box, so that no sound has to move."""
    with bytes_of(path) as data:
        movie = dict(boxes(data, range(len(data))))[b"moov"]
        kept = [
            data[box.start : box.stop] for kind, box in boxes(data, movie[8:]) if kind != b"udta"
        ]
    handler = _box(b"hdlr", bytes(8), b"mdirappl", bytes(9))
    user_data = _box(b"udta", _box(b"meta", _VERSION, handler, _box(b"ilst", *_items(label))))
    with path.open("r+b") as file:
        file.seek(movie.start)
        file.write(_box(b"moov", *kept, user_data))
        file.truncate()


def _items(label: Label) -> Iterator[bytes]:
    for name, value in label.tags.items():
        numbers = [int(digits) for digits in re.findall(r"(?<![0-9.])[0-9]{1,4}", value)]
        if name in _TEXT_ITEMS:
            yield _box(_TEXT_ITEMS[name], _data(_TEXT, value.encode()))
        elif name in _COUNTED_ITEMS and numbers:
            number, total = [*numbers, 0][:2]
            yield _box(
                _COUNTED_ITEMS[name], _data(_BINARY, struct.pack(">4H", 0, number, total, 0))
            )
        else:
            yield _box(
                b"----",
                _box(b"mean", _VERSION, b"com.apple.iTunes"),
                _box(b"name", _VERSION, (name if name == "initialkey" else name.upper()).encode()),
                _data(_TEXT, value.encode()),
            )
        if name == "bpm" and numbers:  # only a whole number, but the one that players show
            yield _box(b"tmpo", _data(_INTEGER, numbers[0].to_bytes(2)))
    if label.cover:
        yield _box(b"covr", _data(_PNG if label.cover_type == b"image/png" else _JPEG, label.cover))


def _data(kind: int, content: bytes) -> bytes:
    return _box(b"data", struct.pack(">II", kind, 0), content)


def _box(name: bytes, *contents: bytes) -> bytes:
    return (8 + sum(map(len, contents))).to_bytes(4) + name + b"".join(contents)
