"""Tags as a file stores them, so that a file of the same kind gets them back unchanged."""

from dataclasses import dataclass
from typing import Literal

Scheme = Literal["id3", "vorbis", "mp4", "info", "wav", "aiff"]
"""A way to store tags: ID3 frames, Vorbis comments, iTunes items, the entries of WAV's INFO list,
and the chunks of WAV and of AIFF."""

SEPARATOR = "\0"
"""The character between the values of a tag that has several, such as two artists."""


@dataclass(frozen=True)
class StoredTag:
    """One frame, comment, item or chunk."""

    scheme: Scheme
    key: bytes
    """What the scheme calls it."""
    content: bytes
    name: str = ""
    """What `Metadata.tags` calls it. Empty if no other scheme has a place for it."""
    values: tuple[str, ...] = ()
    """The tag's text, where FFmpeg's reading of it is not enough."""


def in_one_line(value: str) -> str:
    """A tag's values, for a field that holds only one."""
    return value.replace(SEPARATOR, "; ")
