"""Labels become the marks or silent ranges of a project's sources, or its removals."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from msgspec.structs import replace

from unweave.errors import UnweaveError, about
from unweave.formats.label_files import Label, read_labels, tiers_of
from unweave.formats.label_tables import UNIT_ADVICE
from unweave.formats.times import Extent, misfit
from unweave.project.guides import TimeUnit
from unweave.project.marks import MAX_MARKS, Box, Mark, Says, Span
from unweave.project.removals import PassingSound
from unweave.project.values import MAX_SOURCES, Project, Source

Use = Literal["here", "not here", "silent"]
Grouping = Literal["text", "tier"]
_LONGEST_NAME = 200
_BEFORE_POINT_S, _AFTER_POINT_S = 0.1, 0.4
"""What is removed at a cue point, which is usually set at a sound's start."""


def add_label_file(
    project: Project,
    path: Path,
    duration: float,
    *,
    use: Use = "here",
    source: str | None = None,
    tier: str | None = None,
    by: Grouping = "text",
    unit: TimeUnit | None = None,
    sample_rate: int | None = None,
) -> tuple[Project, list[str]]:
    """The project with a file's labels, and what the user should know. See `add_labels`.

    ``duration`` is the recording's, in seconds. Its ``sample_rate`` lets times be samples.
    """
    extent = Extent(duration, sample_rate)
    labels = read_labels(path, tier=tier, unit=unit, extent=extent)
    with about(path):
        project = add_labels(project, labels, use=use, source=source, by=by)
    return project, label_notes(path, labels, extent, by=by)


def add_labels(
    project: Project,
    labels: Sequence[Label],
    *,
    use: Use = "here",
    source: str | None = None,
    by: Grouping = "text",
) -> Project:
    """The project with each label given to the source that its text, or its tier, names.

    With a ``source``, that one gets them all. A source that is not there yet is added.
    """
    groups: dict[str, list[Label]] = {}
    for label in labels:
        wanted = label.tier if by == "tier" else label.text
        groups.setdefault(source or wanted[:_LONGEST_NAME].strip() or "labels", []).append(label)
    sources = {existing.name: existing for existing in project.sources}
    if len(sources.keys() | groups.keys()) > MAX_SOURCES:
        raise UnweaveError(
            f"A project holds at most {MAX_SOURCES} sources, and these labels name {len(groups)}. "
            "Give them all to one source, or choose a tier."
        )
    for name, group in groups.items():
        sources[name] = with_labels(sources.get(name) or Source(name=name), group, use)
    return replace(project, sources=tuple(sources.values()))


def with_labels(source: Source, labels: Sequence[Label], use: Use) -> Source:
    """The source with a mark, or a silent range, for each label."""
    marks = list(source.marks)
    silent = list(source.silent)
    for label in labels:
        if use == "silent":
            silent.append(label.time)
        else:
            marks.append(_mark_of(label, use))
    if max(len(marks), len(silent)) > MAX_MARKS:
        raise UnweaveError(f"A source holds at most {MAX_MARKS} marks and as many silent ranges.")
    return replace(source, marks=tuple(marks), silent=tuple(silent))


def labelled_sounds(labels: Sequence[Label], duration: float) -> list[PassingSound]:
    """A removal for each text, with its labels that lie in a recording of this duration."""
    groups: dict[str, list[Mark]] = {}
    for label in labels:
        if label.time[0] < duration and label.time[1] > 0:
            mark = _around(label.time[0], duration) if label.is_point else _mark_of(label, "here")
            groups.setdefault(label.text, []).append(mark)
    if not groups:
        raise UnweaveError(f"No label lies within the recording's {duration:.1f} s.")
    if len(labels) > MAX_MARKS:
        raise UnweaveError(f"At most {MAX_MARKS} labels can be removed.")
    return [PassingSound(tuple(marks)) for marks in groups.values()]


def _around(point_s: float, duration: float) -> Mark:
    return Span((max(point_s - _BEFORE_POINT_S, 0.0), min(point_s + _AFTER_POINT_S, duration)))


def _mark_of(label: Label, says: Says) -> Mark:
    return Box(label.time, label.hz, says=says) if label.hz else Span(label.time, says=says)


def label_notes(
    path: Path, labels: Sequence[Label], extent: Extent, *, by: Grouping = "text"
) -> list[str]:
    """Warnings that the labels miss the recording, are points, or are of several tiers."""
    ranges = np.array([label.time for label in labels])
    notes = [misfit(f"The labels in {path.name}", ranges, extent, UNIT_ADVICE)]
    if any(label.is_point for label in labels):
        notes.append(
            f"The cue points in {path.name} have no length. A mark lasts until the next cue, and a "
            f"removal from {_BEFORE_POINT_S} s before its point to {_AFTER_POINT_S} s after it."
        )
    if by == "text" and len(tiers := tiers_of(labels)) > 1:
        names = ", ".join(map(repr, tiers[:5]))
        if len(tiers) > 5:
            names += ", …"
        notes.append(f"{path.name} has {len(tiers)} tiers or recordings ({names}); all are used.")
    return [note for note in notes if note]
