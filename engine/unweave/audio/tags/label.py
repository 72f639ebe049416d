"""All that is written into a file beside its sound."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from unweave.audio.speakers import Layout


@dataclass(frozen=True)
class Label:
    """What a written file says of itself: its tags, its cover and its speakers."""

    tags: Mapping[str, str] = field(default_factory=dict)
    """By the lower-case names of Vorbis comments: ``title``, ``albumartist``, ``tracknumber``,
    ``bpm``, ``initialkey`` and so on. ``time_reference`` is BWF's: the first sample's distance
    from midnight, in samples."""
    cover: bytes = b""
    """A JPEG or PNG picture."""
    layout: Layout = ()

    @property
    def cover_type(self) -> bytes:
        return b"image/png" if self.cover.startswith(b"\x89PNG") else b"image/jpeg"
