"""Labels from any file that holds them."""

import re
from collections.abc import Sequence
from pathlib import Path

from unweave.errors import UnweaveError
from unweave.formats import praat, transcripts
from unweave.formats.cue_labels import read_cues
from unweave.formats.label import Label
from unweave.formats.label_columns import Layout, has_label_headings
from unweave.formats.label_tables import table_labels
from unweave.formats.tables import parse_table
from unweave.formats.times import Extent
from unweave.project.guides import TimeUnit
from unweave.runtime.safe_files import read_start

__all__ = ["LABEL_SUFFIXES", "Label", "read_labels", "tiers_of"]

LABEL_SUFFIXES = ("txt", "csv", "tsv", "lab", "TextGrid", "srt", "vtt", "rttm")
"""The suffixes for file choosers. How a file is read is decided by its content."""
_AUDIO = re.compile(
    rb"(RIFF|RF64|BW64)....WAVE|FORM....AIF[FC]|ID3[\2-\4]|fLaC|OggS\0|\0...ftyp|\x1aE\xdf\xa3"
    rb"|\xff[\xe0-\xfd]|\x30\x26\xb2\x75|caff\0",
    re.DOTALL,
)
"""How audio files begin, and no text does."""


def read_labels(
    path: Path,
    *,
    tier: str | None = None,
    columns: Layout = (),
    unit: TimeUnit | None = None,
    extent: Extent | None = None,
) -> list[Label]:
    """The labels that last for a while, of all tiers or of one. An instant marks nothing,
    unless it is a cue point of an audio file.

    ``columns`` and ``unit`` say what a table does not. Times in samples need the ``extent``.
    """
    is_audio = _AUDIO.match(read_start(path, 12))
    labels = read_cues(path) if is_audio else _text_labels(path, columns, unit, extent)
    labels = [label for label in dict.fromkeys(labels) if label.time[0] < label.time[1]]
    if not labels:
        raise UnweaveError(f"{path}: no label covers a stretch of time")
    tiers = tiers_of(labels)
    if tier is not None and tier not in tiers:
        others = (
            f"those with ranges are {', '.join(map(repr, tiers))}" if any(tiers) else "it has none"
        )
        raise UnweaveError(f"{path}: no tier {tier!r} covers a stretch of time; {others}")
    return [label for label in labels if tier in (None, label.tier)]


def _text_labels(
    path: Path, columns: Layout, unit: TimeUnit | None, extent: Extent | None
) -> list[Label]:
    lines = praat.read_guide_lines(path)
    if praat.is_praat(lines):
        return praat.read_textgrid(path, lines)
    if transcripts.is_subtitles(path, lines):
        return transcripts.read_subtitles(path, lines)
    if transcripts.is_rttm(path, lines):
        return transcripts.read_rttm(path, lines)
    return table_labels(parse_table(path, lines, has_label_headings), columns, unit, extent)


def tiers_of(labels: Sequence[Label]) -> list[str]:
    """The names of the labels' tiers, in order of appearance."""
    return list(dict.fromkeys(label.tier for label in labels))
