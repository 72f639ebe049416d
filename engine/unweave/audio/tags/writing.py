"""Writing metadata into a file, by the file's extension."""

from collections.abc import Callable
from pathlib import Path

from unweave.audio.splicing import splice
from unweave.audio.tags import mp4, riff, xiph
from unweave.audio.tags.id3 import id3_tag
from unweave.audio.tags.metadata import Metadata


def _write_id3(path: Path, meta: Metadata) -> None:
    splice(path, [id3_tag(meta), range(path.stat().st_size)])


_WRITERS: dict[str, Callable[[Path, Metadata], None]] = {
    "wav": riff.write_wav_chunks,
    "aiff": riff.write_aiff_chunks,
    "flac": xiph.write_flac_blocks,
    "ogg": xiph.write_vorbis_comments,
    "opus": xiph.write_opus_comments,
    "mp3": _write_id3,
    "m4a": mp4.write_items,
}


def write_metadata(path: Path, extension: str, meta: Metadata) -> None:
    """Write the metadata into a finished file of this kind that has no tags yet."""
    is_empty = meta == Metadata(sample_rate=meta.sample_rate)
    if not is_empty or extension == "wav":  # which may have a guessed layout to correct
        _WRITERS[extension](path, meta)
