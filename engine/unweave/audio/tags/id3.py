"""ID3v2.4, the tag of MP3 files, which WAV and AIFF files may hold as a chunk."""

from unweave.audio.tags.label import Label

TEXT_FRAMES = {
    "title": "TIT2",
    "artist": "TPE1",
    "albumartist": "TPE2",
    "album": "TALB",
    "date": "TDRC",
    "genre": "TCON",
    "tracknumber": "TRCK",
    "discnumber": "TPOS",
    "composer": "TCOM",
    "lyricist": "TEXT",
    "remixer": "TPE4",
    "grouping": "TIT1",
    "compilation": "TCMP",
    "publisher": "TPUB",
    "copyright": "TCOP",
    "encoded_by": "TENC",
    "language": "TLAN",
    "isrc": "TSRC",
    "bpm": "TBPM",
    "initialkey": "TKEY",
}
_PROSE_FRAMES = {"comment": "COMM", "lyrics": "USLT"}
_UTF_8 = b"\x03"
_FRONT_COVER = b"\x03"


def id3_tag(label: Label) -> bytes:
    """Empty if there is nothing to say."""
    frames = [_text_frame(name, value) for name, value in label.tags.items()]
    if label.cover:
        frames.append(_frame("APIC", label.cover_type + b"\0" + _FRONT_COVER + b"\0" + label.cover))
    body = b"".join(frames)
    return b"ID3\x04\0\0" + _syncsafe(len(body)) + body if body else b""


def _text_frame(name: str, value: str) -> bytes:
    if name in TEXT_FRAMES:
        return _frame(TEXT_FRAMES[name], value.encode())
    if name in _PROSE_FRAMES:  # after an unknown language and an empty description
        return _frame(_PROSE_FRAMES[name], b"XXX\0" + value.encode())
    return _frame("TXXX", f"{name.upper()}\0{value}".encode())


def _frame(name: str, content: bytes) -> bytes:
    return name.encode() + _syncsafe(len(content) + 1) + b"\0\0" + _UTF_8 + content


def _syncsafe(size: int) -> bytes:
    """Seven bits to a byte, so that a size cannot look like the start of an MP3 frame."""
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))
