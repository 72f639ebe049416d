"""Whose each note of a sound is."""

from dataclasses import dataclass, field

from msgspec.structs import replace

from unweave.arrays import Array
from unweave.events.notes.note import NoteTable
from unweave.project.values import Project


@dataclass(frozen=True, eq=False)
class Parts:
    """The notes of one sound, and the sources that divide it."""

    notes: NoteTable
    owners: Array
    """For each note, the index of its source, or -1 if it has none."""
    players: Array
    """For each note, a number for its part. One source may have several."""
    stated: Array
    """``(notes, sources)``: 1 where the user gave a note to a source, and -1 where denied."""
    kinds: list[str]
    """What each source is like, by its kind or else by its notes."""
    is_followed: list[bool]
    """Whether the user has pointed at any of each source's notes."""
    rest: int | None = None
    """The index of the source that gets all notes that nobody asked for."""
    explain_all: bool = False
    """Whether the sound is nothing but these notes, so that they alone divide it."""
    warnings: list[str] = field(default_factory=list)

    def of(self, source: int) -> NoteTable:
        return self.notes.where(self.owners == source)

    def with_kinds(self, project: Project) -> Project:
        for index, (source, kind) in enumerate(zip(project.sources, self.kinds, strict=True)):
            if kind != project.kind_of(source).like:
                project = project.with_source(index, replace(source, kind=kind))
        return project
