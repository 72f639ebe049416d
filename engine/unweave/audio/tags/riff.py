"""The chunks that hold the metadata of WAV and AIFF files."""

import re
import struct
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from unweave.audio.chunks import (
    HEADER_BYTES,
    SOUND_CHUNKS,
    ByteOrder,
    chunks,
    packed_chunk,
    shortened_text,
)
from unweave.audio.speakers import channel_mask
from unweave.audio.splicing import bytes_of, splice
from unweave.audio.stored_tags import Scheme, in_one_line
from unweave.audio.tags.aiff_markers import aiff_marker_chunks
from unweave.audio.tags.cue_chunks import wav_marker_chunks
from unweave.audio.tags.id3 import id3_tag
from unweave.audio.tags.metadata import Metadata
from unweave.audio.tags.names import ID3_FRAMES

INFO_CHUNKS = {
    "title": b"INAM",
    "artist": b"IART",
    "album": b"IPRD",
    "date": b"ICRD",
    "genre": b"IGNR",
    "tracknumber": b"ITRK",
    "copyright": b"ICOP",
    "comment": b"ICMT",
}
AIFF_CHUNKS = {"title": b"NAME", "artist": b"AUTH", "copyright": b"(c) ", "comment": b"ANNO"}
_BROADCAST_FIELDS = {
    "comment": 256,
    "encoded_by": 32,
    "originator_reference": 32,
    "date": 10,
    "creation_time": 8,
}
"""The text that opens a `bext` chunk (EBU Tech 3285), and the bytes that each field has."""
_BROADCAST_BYTES = 602
_EXTENSIBLE = b"\xfe\xff"
_MASK_AT = 20
SUBFORMAT = slice(28, 40)
"""The part of an extensible format chunk's GUID that follows the codec's number."""
B_FORMAT = bytes.fromhex("2107d311 8644c8c1 ca000000")
_LAYOUT_IS_A_MASK = 1 << 16


def write_wav_chunks(path: Path, meta: Metadata) -> None:
    """Add the metadata to a WAV file: to its format chunk, and as BWF, INFO, cue and ID3 chunks."""
    if meta.is_b_format:
        _mark_as_b_format(path)
    else:
        _write_channel_mask(path, meta)
    tags = dict(meta.tags)
    carried = {tag.key: tag.content for tag in meta.stored_as("wav")}
    broadcast, sampler = carried.pop(b"bext", b""), carried.pop(b"smpl", b"")
    before = b""
    if (reference := tags.pop("time_reference", "")).isdecimal():
        extension = _broadcast_extension(tags, int(reference), broadcast)
        before = packed_chunk(b"bext", extension, "little")
    if info := _text_chunks(meta, "info", INFO_CHUNKS, "little"):
        before += packed_chunk(b"LIST", b"INFO" + info, "little")
    after = b"".join(packed_chunk(key, content, "little") for key, content in carried.items())
    after += wav_marker_chunks(meta.markers, meta.sample_rate, sampler)
    tag = _id3_beside(replace(meta, tags=tags), "info")
    _add(path, "little", before, after + (tag and packed_chunk(b"id3 ", tag, "little")))


def write_aiff_chunks(path: Path, meta: Metadata) -> None:
    """Add the metadata to an AIFF file, as its text, channel, marker and ID3 chunks."""
    instrument = next((t.content for t in meta.stored_as("aiff") if t.key == b"INST"), b"")
    meta = replace(meta, stored=tuple(tag for tag in meta.stored if tag.key != b"INST"))
    before = _text_chunks(meta, "aiff", AIFF_CHUNKS, "big")
    if meta.layout:
        layout = struct.pack(">3I", _LAYOUT_IS_A_MASK, channel_mask(meta.layout), 0)
        before += packed_chunk(b"CHAN", layout, "big")
    before += aiff_marker_chunks(meta.markers, meta.sample_rate, instrument)
    tag = _id3_beside(meta, "aiff")
    _add(path, "big", before, tag and packed_chunk(b"ID3 ", tag, "big"))


def _id3_beside(meta: Metadata, scheme: Scheme) -> bytes:
    """An ID3 tag that repeats the text chunks, but for those that it would spoil or rename."""
    elsewhere = {tag.name for tag in meta.stored_as(scheme)}
    tags = {
        name: value
        for name, value in meta.tags.items()
        if name not in elsewhere or (name in (*ID3_FRAMES, "comment") and "\ufffd" not in value)
    }
    return id3_tag(replace(meta, tags=tags))


def _mark_as_b_format(path: Path) -> None:
    """Give it the format chunk of an `.amb` file, which has no speakers and its own GUID."""
    with path.open("rb") as file:
        header = file.read(200)
    form = next(c for c in chunks(header, HEADER_BYTES, "little") if c.name == b"fmt ")
    old = header[form.start : form.end]
    codec = old[24:26] if old.startswith(_EXTENSIBLE) else old[:2]
    new = _EXTENSIBLE + old[2:16] + b"\x16\0" + old[14:16] + bytes(4) + codec + bytes(2) + B_FORMAT
    if len(new) == len(old):
        with path.open("r+b") as file:
            file.seek(form.start)
            file.write(new)
    else:
        length = path.stat().st_size
        size = struct.pack("<I", length - 8 + len(new) - len(old))
        chunk = packed_chunk(b"fmt ", new, "little")
        splice(path, [b"RIFF" + size, range(8, form.start - 8), chunk, range(form.end, length)])


def _write_channel_mask(path: Path, meta: Metadata) -> None:
    """Write the speakers' mask, in place of libsndfile's guess from the number of channels."""
    with path.open("r+b") as file:
        header = file.read(200)
        form = next(c for c in chunks(header, HEADER_BYTES, "little") if c.name == b"fmt ")
        is_surround = meta.layout or header[form.start + 2] > 2
        if is_surround and header.startswith(_EXTENSIBLE, form.start):
            file.seek(form.start + _MASK_AT)
            file.write(struct.pack("<I", channel_mask(meta.layout)))


def _text_chunks(
    meta: Metadata, scheme: Scheme, keys: Mapping[str, bytes], order: ByteOrder
) -> bytes:
    """The text chunks. WAV ends its text with a zero, and AIFF does not."""
    end = b"\0" if order == "little" else b""
    tags = meta.tags_not_in(scheme)
    texts = [(key, in_one_line(tags[name]).encode()) for name, key in keys.items() if name in tags]
    texts += [(tag.key, tag.content) for tag in meta.stored_as(scheme)]
    return b"".join(packed_chunk(key, text + end, order) for key, text in texts)


def _broadcast_extension(tags: Mapping[str, str], time_reference: int, stored: bytes) -> bytes:
    """The BWF chunk, with the text of the ``stored`` one if there was one."""
    fields = dict(tags)
    if not re.fullmatch(r"\d\d\D\d\d\D\d\d", fields.get("creation_time", "")):
        fields["creation_time"] = ""
    text = b"".join(
        shortened_text(in_one_line(fields.get(name, "")).encode(), size).ljust(size, b"\0")
        for name, size in _BROADCAST_FIELDS.items()
    )
    text = stored[: len(text)] + text[len(stored) :]
    version = 1
    return (text + struct.pack("<QH", time_reference % 2**64, version)).ljust(
        _BROADCAST_BYTES, b"\0"
    )


def _add(path: Path, order: ByteOrder, before: bytes, after: bytes) -> None:
    """Add chunks before the sound, where editors look for the time, and after it, where players do
    not trip over a picture."""
    if not (before or after):
        return
    with bytes_of(path) as data:
        sound = next(c for c in chunks(data, HEADER_BYTES, order) if c.name in SOUND_CHUNKS)
        size_field = range(20, 28) if data[:4] == b"RF64" else range(4, 8)
        length = len(data)
    after = bytes(length % 2) + after
    size = length + len(before) + len(after) - 8
    pieces: list[range | bytes] = [
        range(size_field.start),
        size.to_bytes(len(size_field), order),
        range(size_field.stop, sound.start - 8),
        before,
        range(sound.start - 8, length),
        after,
    ]
    splice(path, pieces)
