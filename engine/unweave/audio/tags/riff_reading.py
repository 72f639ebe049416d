"""What the chunks of a WAV or AIFF file say beside its sound."""

from collections.abc import Iterator, Sequence

from unweave.audio.chunks import listed
from unweave.audio.stored_tags import StoredTag
from unweave.audio.tags.id3_reading import read_id3
from unweave.audio.tags.names import name_of
from unweave.audio.tags.riff import AIFF_CHUNKS, B_FORMAT, INFO_CHUNKS, SUBFORMAT

_INFO_NAMES = {
    **{key: name for name, key in INFO_CHUNKS.items()},
    b"IPRT": "tracknumber",
    b"ISFT": "encoder",
    b"ITCH": "encoded_by",
    b"ILNG": "language",
    b"ISMP": "timecode",
}
_AIFF_NAMES = {key: name for name, key in AIFF_CHUNKS.items()}
_WAV_CHUNKS = {
    b"bext": "broadcast",
    b"smpl": "sampler",
    **dict.fromkeys((b"iXML", b"inst", b"acid", b"cart", b"axml", b"chna", b"_PMX"), ""),
}
_OTHER_AIFF_CHUNKS = {b"INST": "sampler", b"basc": "", b"cate": ""}

Chunks = Sequence[tuple[bytes, bytes]]


def read_wav_tags(found: Chunks) -> Iterator[StoredTag]:
    """The INFO entries, the ID3 frames, and the chunks that are carried whole."""
    for key, content in listed(found, b"INFO"):
        name = _INFO_NAMES.get(key) or name_of(key.decode())
        if text := content.partition(b"\0")[0]:
            yield StoredTag("info", key, text, name)
    for key, content in found:
        if key in _WAV_CHUNKS:
            yield StoredTag("wav", key, content, _WAV_CHUNKS[key])
    yield from read_id3(id3_chunk(found))


def read_aiff_tags(found: Chunks) -> Iterator[StoredTag]:
    """The text chunks, the ID3 frames, and the chunks that are carried whole."""
    for key, content in found:
        if key in _AIFF_NAMES:
            yield StoredTag("aiff", key, content.rstrip(b"\0"), _AIFF_NAMES[key])
        elif key in _OTHER_AIFF_CHUNKS:
            yield StoredTag("aiff", key, content, _OTHER_AIFF_CHUNKS[key])
    yield from read_id3(id3_chunk(found))


def id3_chunk(found: Chunks) -> bytes:
    """The file's ID3 tag, or nothing."""
    return next((content for key, content in found if key.lower() == b"id3 "), b"")


def is_b_format(found: Chunks) -> bool:
    """Whether a WAV file's format chunk calls it ambisonic, as in an `.amb` file."""
    return dict(found).get(b"fmt ", b"")[SUBFORMAT] == B_FORMAT
