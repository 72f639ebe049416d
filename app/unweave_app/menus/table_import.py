"""Importing labels and pitches from tables, whose columns or unit of time may need asking for."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from unweave.audio import EXTENSIONS
from unweave.formats import (
    LABEL_SUFFIXES,
    PITCH_SUFFIXES,
    AmbiguousColumns,
    Extent,
    UnclearUnit,
    doubt_unit,
    read_cues,
    read_labels,
    read_pitches,
)
from unweave.project import Pitch, TimeUnit
from unweave_app.menus.context import Context
from unweave_app.panels.labels import LabelsDialog
from unweave_app.panels.table_questions import ColumnsDialog, UnitDialog


def file_filter(title: str, suffixes: tuple[str, ...]) -> str:
    """A chooser's filter, with each suffix in the cases that a file system may tell apart."""
    patterns = dict.fromkeys(
        f"*.{spelling}"
        for suffix in suffixes
        for spelling in (suffix, suffix.lower(), suffix.upper())
    )
    return f"{title} ({' '.join(patterns)})"


def import_labels(context: Context) -> None:
    """Ask for a file of labels, and then what to make of them."""
    title = "Import labels"
    label_files = file_filter("Labels, TextGrids, subtitles and speaker turns", LABEL_SUFFIXES)
    marked_files = file_filter("Audio with cue points or chapters", EXTENSIONS)
    if path := context.choose_file(title, f"{label_files};;{marked_files}"):
        _import_table(context, title, path, _offer_labels)


def import_pitches(context: Context) -> None:
    """Ask for a pitch track or a note list, and give it to the selected source."""
    title = "Import pitches"
    pitch_files = file_filter("Pitch tracks, PitchTiers and note lists", PITCH_SUFFIXES)
    if path := context.choose_file(title, pitch_files):
        _import_table(context, title, path, _use_pitches)


def _import_table(
    context: Context, title: str, path: Path, importer: Callable[..., None], **answers: Any
) -> None:
    """Run ``importer``. If the file leaves its columns or unit open, ask, and run it again."""
    retry = partial(_import_table, context, title, path, importer, **answers)
    try:
        importer(context, path, **answers)
    except AmbiguousColumns as question:
        dialog = ColumnsDialog(title, path, question.layouts, retry, context.parent)
        context.window.show_dialog(dialog)
    except UnclearUnit as question:
        if "unit" in answers:
            raise
        context.window.show_dialog(UnitDialog(title, question, retry, context.parent))


def _offer_labels(
    context: Context, path: Path, columns: Any = (), unit: TimeUnit | None = None
) -> None:
    extent = _recording_extent(context)
    if path == context.document.project.audio:
        labels = read_cues(path, context.document.recording)
    else:
        labels = read_labels(path, columns=columns, unit=unit, extent=extent)
    if not unit:
        doubt_unit(path, np.array([label.time for label in labels]), extent)
    context.window.show_dialog(LabelsDialog(context.session, path, labels, context.parent))


def _use_pitches(
    context: Context, path: Path, columns: Any = (), unit: TimeUnit | None = None
) -> None:
    extent = _recording_extent(context)
    pitches = read_pitches(path, columns, unit=unit, extent=extent)
    if not unit:
        doubt_unit(path, pitches.ranges(), extent)
    pitch = Pitch(file=path, columns=columns, unit=unit)
    context.document.edit_selected_source("Import pitches", pitch=pitch)


def _recording_extent(context: Context) -> Extent:
    recording = context.document.recording
    return Extent(recording.duration, recording.sample_rate)
