"""The cue points, loops and chapters of a recording.

Times are seconds, so that they outlast a change of rate. Rounding gives back the very sample.
"""

from dataclasses import dataclass, replace
from typing import TypeVar


@dataclass(frozen=True)
class Cue:
    """A named point, or a region if it ends later than it starts."""

    start_s: float
    end_s: float
    text: bytes = b""
    """The text's bytes as stored, since WAV and AIFF name no encoding."""
    comment: bytes = b""
    number: int = 0
    """What the file's loops and playlist call it. Zero if it has none yet."""

    @property
    def name(self) -> str:
        return self.text.decode(errors="replace")


@dataclass(frozen=True)
class Loop:
    """A stretch that a sampler repeats. It ends after its last sample."""

    start_s: float
    end_s: float
    direction: int = 0
    """WAV's code for the direction: 0 is forward, 1 to and fro, and 2 backward."""
    repeats: int = 0
    """How often the loop plays. Zero is without end."""
    number: int = 0


@dataclass(frozen=True)
class Chapter:
    """A titled part of a podcast, a book or an album."""

    start_s: float
    end_s: float
    title: str = ""
    id3_frames: bytes = b""
    """What else an ID3 tag says of it, such as a link and a picture."""


_Marker = TypeVar("_Marker", Cue, Loop, Chapter)


@dataclass(frozen=True)
class Markers:
    """A file's cues, loops and chapters."""

    cues: tuple[Cue, ...] = ()
    loops: tuple[Loop, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    root_key: int | None = None
    """The MIDI key at which a sampler plays the sound unchanged."""

    def within(self, start_s: float, end_s: float) -> "Markers":
        """The markers of a stretch, counted from its start. Regions and chapters are cut at its
        edges. A loop that would be cut is left out, as its ends would no longer meet."""

        def cut(markers: tuple[_Marker, ...]) -> tuple[_Marker, ...]:
            return tuple(
                replace(
                    marker,
                    start_s=max(marker.start_s, start_s) - start_s,
                    end_s=min(marker.end_s, end_s) - start_s,
                )
                for marker in markers
                if marker.start_s < end_s and (marker.start_s >= start_s or marker.end_s > start_s)
            )

        whole = (loop for loop in self.loops if start_s <= loop.start_s and loop.end_s <= end_s)
        return Markers(cut(self.cues), cut(tuple(whole)), cut(self.chapters), self.root_key)

    def followed_by(self, other: "Markers", at_s: float) -> "Markers":
        """Join these markers with those of a file that was appended at this time."""

        def later(markers: tuple[_Marker, ...]) -> tuple[_Marker, ...]:
            return tuple(
                replace(m, start_s=m.start_s + at_s, end_s=m.end_s + at_s) for m in markers
            )

        return replace(
            self,
            cues=self.cues + later(other.cues),
            loops=self.loops + later(other.loops),
            chapters=self.chapters + later(other.chapters),
        )

    def stretched(self, factor: float) -> "Markers":
        """The markers of the same sound, when it lasts so many times as long."""

        def moved(markers: tuple[_Marker, ...]) -> tuple[_Marker, ...]:
            return tuple(
                replace(m, start_s=m.start_s * factor, end_s=m.end_s * factor) for m in markers
            )

        return Markers(moved(self.cues), moved(self.loops), moved(self.chapters), self.root_key)

    def cues_as_chapters(self, duration_s: float) -> tuple[Chapter, ...]:
        """Make chapters. A point lasts to the next cue or the end; cues at one time share one."""
        by_start: dict[float, list[Cue]] = {}
        for cue in sorted(self.cues, key=lambda cue: cue.start_s):
            if cue.start_s < duration_s:
                by_start.setdefault(cue.start_s, []).append(cue)
        chapters = []
        for (start_s, cues), next_s in zip(
            by_start.items(), [*by_start, duration_s][1:], strict=True
        ):
            end_s = max(cue.end_s for cue in cues)
            title = " / ".join(cue.name for cue in cues if cue.text)
            chapters.append(Chapter(start_s, end_s if end_s > start_s else next_s, title))
        return tuple(chapters)

    def chapters_as_cues(self) -> tuple[Cue, ...]:
        """A region for each chapter."""
        return tuple(Cue(each.start_s, each.end_s, each.title.encode()) for each in self.chapters)
