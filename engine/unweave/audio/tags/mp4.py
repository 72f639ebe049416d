"""The item list of M4A files, as iTunes writes it."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

from unweave.audio.chunks import Bytes, boxes, packed_box
from unweave.audio.splicing import bytes_of
from unweave.audio.stored_tags import SEPARATOR, StoredTag
from unweave.audio.tags.metadata import Metadata
from unweave.audio.tags.mp4_chapters import with_chapter_track
from unweave.audio.tags.names import name_of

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
    "description": b"desc",
    "synopsis": b"ldes",
    "keywords": b"keyw",
    "category": b"catg",
    "show": b"tvsh",
    "episode_id": b"tven",
    "network": b"tvnn",
    "purchase_date": b"purd",
    "titlesort": b"sonm",
    "artistsort": b"soar",
    "albumsort": b"soal",
    "albumartistsort": b"soaa",
    "composersort": b"soco",
    "showsort": b"sosn",
}
_NUMBER_ITEMS = {
    "compilation": (b"cpil", 1),
    "media_type": (b"stik", 1),
    "gapless_playback": (b"pgap", 1),
    "podcast": (b"pcst", 1),
    "hd_video": (b"hdvd", 1),
    "season_number": (b"tvsn", 4),
    "episode_sort": (b"tves", 4),
}
"""The key and the size in bytes of each item that holds a number."""
_COUNTED_ITEMS = {"tracknumber": b"trkn", "discnumber": b"disk"}
_NAMES = {
    **{key: name for name, key in (_TEXT_ITEMS | _COUNTED_ITEMS).items()},
    **{key: name for name, (key, _) in _NUMBER_ITEMS.items()},
    b"tmpo": "bpm",
    b"gnre": "genre",
    b"rtng": "rating",
    b"covr": "cover",
    b"apID": "account_id",
    b"akID": "account_type",
    b"egid": "episode_uid",
    b"\xa9cpy": "copyright",
    b"\xa9dir": "director",
    b"\xa9prd": "producer",
    b"\xa9st3": "subtitle",
    b"\xa9xyz": "location",
    b"\xa9too": "encoder",
    b"\xa9enc": "encoder",
}
_BINARY, _TEXT, _JPEG, _PNG, _INTEGER = 0, 1, 13, 14, 21
_VERSION = bytes(4)


def read_items(data: Bytes) -> Iterator[StoredTag]:
    """The items of an MP4 file. FFmpeg gives only the first value of each, and not the tempo."""
    inside = range(len(data))
    for name in (b"moov", b"udta", b"meta", b"ilst"):
        found = next((box for kind, box in boxes(data, inside) if kind == name), range(0))
        inside = found[12:] if name == b"meta" else found[8:]
    for key, box in boxes(data, inside):
        if key[0] and key != b"free":  # QuickTime's items are numbered, and FFmpeg names them
            yield _stored(key, data[box.start + 8 : box.stop])


def write_items(path: Path, meta: Metadata) -> None:
    """Write the item list into a file that ends with its `moov` box, so no sound has to move."""
    with bytes_of(path) as data:
        movie = dict(boxes(data, range(len(data))))[b"moov"]
        kept = [
            data[box.start : box.stop] for kind, box in boxes(data, movie[8:]) if kind != b"udta"
        ]
    titles = b""
    if meta.markers.chapters:
        titles, kept = with_chapter_track(kept, meta.markers.chapters, movie.start)
    handler = packed_box(b"hdlr", bytes(8), b"mdirappl", bytes(9))
    items = packed_box(b"ilst", *_items(meta))
    user_data = packed_box(b"udta", packed_box(b"meta", _VERSION, handler, items))
    with path.open("r+b") as file:
        file.seek(movie.start)
        file.write(titles + packed_box(b"moov", *kept, user_data))
        file.truncate()


def _stored(key: bytes, content: bytes) -> StoredTag:
    name = _NAMES.get(key, "")
    values = []
    for kind, box in boxes(content, range(len(content))):
        inner = content[box.start + 8 : box.stop]
        if kind == b"name":
            name = name_of(inner[4:].decode(errors="replace"))
        elif kind == b"data" and int.from_bytes(inner[:4]) == _TEXT:
            values.append(inner[8:].decode(errors="replace"))
        elif kind == b"data" and key == b"tmpo" and any(inner[8:12]):
            values.append(str(int.from_bytes(inner[8:12])))
    return StoredTag("mp4", key, content, name, tuple(values) if name else ())


def _items(meta: Metadata) -> Iterator[bytes]:
    for name, value in meta.tags_not_in("mp4").items():
        numbers = [int(digits) for digits in re.findall(r"(?<![0-9.])[0-9]{1,4}", value)]
        texts = [_data(_TEXT, each.encode()) for each in value.split(SEPARATOR)]
        key, size = _NUMBER_ITEMS.get(name, (b"", 0))
        if name in _TEXT_ITEMS:
            yield packed_box(_TEXT_ITEMS[name], *texts)
        elif name in _COUNTED_ITEMS and numbers:
            number, total = [*numbers, 0][:2]
            count = struct.pack(">4H", 0, number, total, 0)
            yield packed_box(_COUNTED_ITEMS[name], _data(_BINARY, count))
        elif key and numbers and value == str(numbers[0] % 256**size):
            yield packed_box(key, _data(_INTEGER, numbers[0].to_bytes(size)))
        else:
            spelling = name if name == "initialkey" else name.upper()
            yield packed_box(
                b"----",
                packed_box(b"mean", _VERSION, b"com.apple.iTunes"),
                packed_box(b"name", _VERSION, spelling.encode()),
                *texts,
            )
        if name == "bpm" and numbers:  # only a whole number, but the one that players show
            yield packed_box(b"tmpo", _data(_INTEGER, numbers[0].to_bytes(2)))
    yield from (packed_box(tag.key, tag.content) for tag in meta.stored_as("mp4"))
    if cover := meta.cover_not_in("mp4"):
        yield packed_box(b"covr", _data(_PNG if meta.cover_type == b"image/png" else _JPEG, cover))


def _data(kind: int, content: bytes) -> bytes:
    return packed_box(b"data", struct.pack(">II", kind, 0), content)
