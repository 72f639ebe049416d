"""Giving, splitting, joining, moving and drawing notes, each as one undo step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from msgspec import structs

from unweave import events
from unweave.errors import UnweaveError
from unweave.project import MAX_MARKS, NoteMark, Project, Says, Source
from unweave_app.document import edits
from unweave_app.document.document import Document
from unweave_app.document.notes import Notes

if TYPE_CHECKING:
    from unweave.events import Note

_OCTAVE_KEYS = 12
_JOINED_KEYS = 2.5
_JOINED_S = 1.0
"""How far the next note may be from one, to be joined to it."""


class NoteEditor:
    def __init__(self, document: Document, notes: Notes) -> None:
        self._document = document
        self._notes = notes

    def give(
        self,
        title: str,
        given: Sequence["Note"],
        says: Says = "here",
        *,
        whole_curves: bool = False,
    ) -> None:
        """Say of notes that they are the selected source's, or are not. With no source, one is
        started. Those that a fit may not find by itself are stored with their ``whole_curves``."""
        shown = self._notes.shown
        whole_curves |= bool(shown and shown.is_of_a_stem)
        project, index = self._with_a_source()
        marks = []
        for note in given:
            is_drawn = whole_curves or any(m.points for m in _marks_on(project, index, [note]))
            marks.append(NoteMark(note.middle, says, note.points if is_drawn else ()))
        project = without_marks(project, index, given, only_its_own=says != "here")
        self._edit(title, _with_marks(project, index, marks), given)

    def split(self, note: "Note", seconds: float) -> None:
        cut = note.first + int((note.times < seconds).sum())
        cut = min(max(cut, note.first + 1), note.stop - 1)
        halves = [note.during(note.first, cut), note.during(cut, note.stop)]
        self._replace("Split note", [note], [half for half in halves if len(half.keys)])

    def join(self, notes: Sequence["Note"]) -> None:
        """Make one note of several, or of one and that which follows it."""
        notes = sorted(
            notes if len(notes) > 1 else [*notes, self._after(notes[0])], key=lambda n: n.first
        )
        points = list(notes[0].points)
        for note in notes[1:]:
            points += [point for point in note.points if point[0] > points[-1][0]]
        self._replace("Join notes", notes, [events.Note.through(points)])

    def transpose(self, notes: Sequence["Note"], octaves: int) -> None:
        moved = [replace(note, keys=note.keys + _OCTAVE_KEYS * octaves) for note in notes]
        self._replace("Move by an octave", notes, moved)

    def drop(self, notes: Sequence["Note"]) -> None:
        self._replace("Not a note", notes, [])

    def _after(self, note: "Note") -> "Note":
        table = self._notes.shown.table if self._notes.shown else events.NoteTable([])
        for index in table.within((note.time[1], note.time[1] + _JOINED_S)):
            other = table.notes[index]
            if other.first > note.first and abs(other.key - note.key) < _JOINED_KEYS:
                return other
        raise UnweaveError("No note of about that pitch follows. Shift-click those to be joined.")

    def _replace(self, title: str, old: Sequence["Note"], new: Sequence["Note"]) -> None:
        """The new notes go to the source of the first old one."""
        project, selected = self._with_a_source()
        owner = self._notes.owner_of(old[0])
        index = selected if owner is None else owner
        marks = [NoteMark(note.middle, "no note", note.points) for note in old]
        marks += [NoteMark(note.middle, "here", note.points) for note in new]
        self._edit(title, _with_marks(without_marks(project, index, old), index, marks), new)

    def _with_a_source(self) -> tuple[Project, int]:
        project, selected = self._document.project, self._document.selected
        if selected is None:
            return edits.added(project, Source(name="source 1")), 0
        return project, selected

    def _edit(self, title: str, project: Project, chosen: Sequence["Note"]) -> None:
        selected = self._document.selected or 0
        self._document.edit(title, project)
        self._document.select(selected)
        self._notes.choose(chosen)


def without_marks(
    project: Project, index: int, notes: Sequence["Note"], *, only_its_own: bool = False
) -> Project:
    """Take back what a source, and those that it shares its sound with, say of these notes."""
    marks = _marks_on(project, index, notes)
    for other in [index] if only_its_own else _peers(project, index):
        source = project.sources[other]
        kept = tuple(mark for mark in source.notes if mark not in marks)
        project = project.with_source(other, structs.replace(source, notes=kept))
    return project


def _peers(project: Project, index: int) -> list[int]:
    return next(members for members in project.groups().values() if index in members)


def _marks_on(project: Project, index: int, notes: Sequence["Note"]) -> set[NoteMark]:
    table = events.NoteTable(notes)
    marks = (mark for other in _peers(project, index) for mark in project.sources[other].notes)
    return {
        m
        for m in marks
        if m.says != "no note" and table.at(m.at, keys=0.4, seconds=0.01) is not None
    }


def _with_marks(project: Project, index: int, marks: Sequence[NoteMark]) -> Project:
    source = project.sources[index]
    if len(source.notes) + len(marks) > MAX_MARKS:
        raise UnweaveError(f"A source holds at most {MAX_MARKS} notes.")
    return project.with_source(index, structs.replace(source, notes=(*source.notes, *marks)))
