"""The metadata that is written into a file beside its sound."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from unweave.audio.markers import Markers
from unweave.audio.speakers import Layout
from unweave.audio.stored_tags import Scheme, StoredTag


@dataclass(frozen=True)
class Metadata:
    """What a written file says of itself: its tags, cover, speakers and markers."""

    tags: Mapping[str, str] = field(default_factory=dict)
    """The tags, by the lower-case names of Vorbis comments: ``title``, ``albumartist``,
    ``tracknumber``, ``bpm``, ``initialkey`` and so on. ``time_reference`` is BWF's: the first
    sample's distance from midnight, in samples. `SEPARATOR` divides several values."""
    cover: bytes = b""
    """A JPEG or PNG picture."""
    layout: Layout = ()
    markers: Markers = field(default_factory=Markers)
    stored: tuple[StoredTag, ...] = ()
    """The tags as stored. A file of their scheme gets these, in place of `tags` of their names."""
    is_b_format: bool = False
    sample_rate: int = 48000
    """The file's rate, for the formats whose markers count samples."""

    def stored_as(self, scheme: Scheme) -> list[StoredTag]:
        return [tag for tag in self.stored if tag.scheme == scheme]

    def tags_not_in(self, scheme: Scheme) -> dict[str, str]:
        """The tags that a writer has to put into this scheme itself."""
        names = {tag.name for tag in self.stored_as(scheme)}
        return {name: value for name, value in self.tags.items() if name not in names}

    def cover_not_in(self, scheme: Scheme) -> bytes:
        """The cover, unless the pictures are already stored in this scheme."""
        return b"" if any(tag.name == "cover" for tag in self.stored_as(scheme)) else self.cover

    @property
    def cover_type(self) -> bytes:
        return b"image/png" if self.cover.startswith(b"\x89PNG") else b"image/jpeg"
