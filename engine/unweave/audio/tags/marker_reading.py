"""A file's cue points, loops and chapters, whichever way it stores them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from unweave.audio.chunks import byte_order, chunks_beside_sound
from unweave.audio.markers import Chapter, Markers
from unweave.audio.splicing import bytes_of
from unweave.audio.tags.aiff_markers import read_aiff_markers
from unweave.audio.tags.cue_chunks import read_wav_markers
from unweave.audio.tags.id3_reading import read_chapter_frames
from unweave.audio.tags.riff_reading import id3_chunk

_DAMAGED = "Its list of cue points or loops is damaged; those that could be read were kept."


def read_markers(
    path: Path, start: int, chapters: Sequence[Chapter], sample_rate: int, duration_s: float
) -> tuple[Markers, str]:
    """The markers of the file that begins at the byte ``start``, and a note of any damage.

    ``chapters`` are those that FFmpeg read. It takes WAV's cues for chapters too, but misses their
    lengths, their comments and many of their names.
    """
    markers, is_intact = Markers(), True
    with bytes_of(path) as data:
        if order := byte_order(data, start):
            found = chunks_beside_sound(data, start)
            read = read_wav_markers if order == "little" else read_aiff_markers
            markers, is_intact = read(found, sample_rate)
            frames = read_chapter_frames(id3_chunk(found))
            chapters = [each for each in chapters if _start_ms(each) in frames]
        else:
            frames = read_chapter_frames(data, start)
    chapters = [
        replace(each, id3_frames=frames.get(_start_ms(each), b""))
        for each in _in_order(chapters, duration_s)
    ]
    return replace(markers, chapters=tuple(chapters)), "" if is_intact else _DAMAGED


def _start_ms(chapter: Chapter) -> int:
    return round(1000 * chapter.start_s)


def _in_order(chapters: Sequence[Chapter], duration_s: float) -> list[Chapter]:
    """Sort the chapters within the sound. One that states no end lasts until the next."""
    inside = sorted((c for c in chapters if c.start_s < duration_s), key=lambda c: c.start_s)
    next_starts = [*(chapter.start_s for chapter in inside), duration_s][1:]
    return [
        replace(each, end_s=min(each.end_s if each.end_s > each.start_s else next_s, duration_s))
        for each, next_s in zip(inside, next_starts, strict=True)
    ]
