"""The chunks that label WAV and AIFF files."""

import re
import struct
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from unweave.audio.chunks import HEADER_BYTES, SOUND_CHUNKS, ByteOrder, chunks, packed_chunk
from unweave.audio.speakers import channel_mask
from unweave.audio.splicing import bytes_of, splice
from unweave.audio.tags.id3 import id3_tag
from unweave.audio.tags.label import Label

_INFO_CHUNKS = {
    "title": b"INAM",
    "artist": b"IART",
    "album": b"IPRD",
    "date": b"ICRD",
    "genre": b"IGNR",
    "tracknumber": b"ITRK",
    "copyright": b"ICOP",
    "comment": b"ICMT",
}
_AIFF_CHUNKS = {"title": b"NAME", "artist": b"AUTH", "copyright": b"(c) ", "comment": b"ANNO"}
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
_LAYOUT_IS_A_MASK = 1 << 16


def write_wav_chunks(path: Path, label: Label) -> None:
    """Add the label to a WAV file, as its channel mask and its BWF, INFO and ID3 chunks."""
    _write_channel_mask(path, label)
    tags = dict(label.tags)
    before = b""
    if (reference := tags.pop("time_reference", "")).isdecimal():
        before = packed_chunk(b"bext", _broadcast_extension(tags, int(reference)), "little")
    if info := _text_chunks(tags, _INFO_CHUNKS, "little"):
        before += packed_chunk(b"LIST", b"INFO" + info, "little")
    tag = id3_tag(replace(label, tags=tags))
    _add(path, "little", before, tag and packed_chunk(b"id3 ", tag, "little"))


def write_aiff_chunks(path: Path, label: Label) -> None:
    """Add the label to an AIFF file, as its text, channel and ID3 chunks."""
    before = _text_chunks(label.tags, _AIFF_CHUNKS, "big")
    if label.layout:
        layout = struct.pack(">3I", _LAYOUT_IS_A_MASK, channel_mask(label.layout), 0)
        before += packed_chunk(b"CHAN", layout, "big")
    tag = id3_tag(label)
    _add(path, "big", before, tag and packed_chunk(b"ID3 ", tag, "big"))


def _write_channel_mask(path: Path, label: Label) -> None:
    """In place of libsndfile's guess from the number of channels."""
    with path.open("r+b") as file:
        header = file.read(200)
        form = next(c for c in chunks(header, HEADER_BYTES, "little") if c.name == b"fmt ")
        is_surround = label.layout or header[form.start + 2] > 2
        if is_surround and header.startswith(_EXTENSIBLE, form.start):
            file.seek(form.start + _MASK_AT)
            file.write(struct.pack("<I", channel_mask(label.layout)))


def _text_chunks(tags: Mapping[str, str], names: Mapping[str, bytes], order: ByteOrder) -> bytes:
    """WAV ends its text with a zero, and AIFF does not."""
    end = b"\0" if order == "little" else b""
    return b"".join(
        packed_chunk(chunk, tags[name].encode() + end, order)
        for name, chunk in names.items()
        if name in tags
    )


def _broadcast_extension(tags: Mapping[str, str], time_reference: int) -> bytes:
    fields = dict(tags)
    if not re.fullmatch(r"\d\d\D\d\d\D\d\d", fields.get("creation_time", "")):
        fields["creation_time"] = ""
    text = b"".join(
        fields.get(name, "").encode()[:size].decode(errors="ignore").encode().ljust(size, b"\0")
        for name, size in _BROADCAST_FIELDS.items()
    )
    version = 1
    return (text + struct.pack("<QH", time_reference % 2**64, version)).ljust(
        _BROADCAST_BYTES, b"\0"
    )


def _add(path: Path, order: ByteOrder, before: bytes, after: bytes) -> None:
    """Chunks before the sound, where editors look for the time, and after it, where players do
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
