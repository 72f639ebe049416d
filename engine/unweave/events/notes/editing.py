"""The found notes, as the user has corrected them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from unweave.events.notes.note import Note, NoteTable
from unweave.networks.note_cues import HOP_S
from unweave.project.guides import NoteMark

_SAME_KEYS = 0.6
"""A found note so near to a drawn one is the same."""
_LEAST_FRAMES = 4
"""What a drawn note leaves of a found one is dropped if it is shorter."""
_UNFOUND_S = 0.2
"""The length of a note that the user names where none was found."""


def edited(found: NoteTable, marks: Iterable[NoteMark]) -> NoteTable:
    """Without the notes that the marks say are none, and then with those that they draw."""
    table = found
    for mark in sorted(marks, key=lambda mark: (mark.says != "no note", not mark.points)):
        index = table.at(mark.at)
        if mark.says == "no note" and mark.points:
            table = without(table, Note.through(mark.points))
        elif mark.says == "no note":
            table = table.where(np.arange(len(table)) != index)
        elif mark.points:
            table = with_drawn(table, Note.through(mark.points))
        elif index is None and mark.says == "here":
            time, hertz = mark.at
            ends = [(max(time - _UNFOUND_S / 2, 0), hertz), (time + _UNFOUND_S / 2, hertz)]
            table = with_drawn(table, Note.through(ends))
    return table


def with_drawn(table: NoteTable, drawn: Note) -> NoteTable:
    """The drawn note replaces what lies along it, and takes its timbre from the longest of that."""
    if shared := _along(table, drawn):
        like = table.notes[max(shared, key=lambda index: shared[index])]
        drawn = replace(like, first=drawn.first, keys=drawn.keys, chance=1.0)
    return NoteTable(sorted([*without(table, drawn).notes, drawn], key=lambda note: note.first))


def without(table: NoteTable, gone: Note) -> NoteTable:
    """Cut out whatever lies along a note."""
    notes = list(table.notes)
    for index in reversed(_along(table, gone)):
        note = notes[index]
        ends = (note.during(note.first, gone.first), note.during(gone.stop, note.stop))
        notes[index : index + 1] = [end for end in ends if len(end.keys) >= _LEAST_FRAMES]
    return NoteTable(sorted(notes, key=lambda note: note.first))


def _along(table: NoteTable, curve: Note) -> dict[int, int]:
    """How many frames each note that lies along a curve shares with it, by its index."""
    shared = {}
    for index in table.within((curve.time[0] + HOP_S / 4, curve.time[1] - HOP_S / 4)):
        note = table.notes[index]
        theirs, ours = note.during(curve.first, curve.stop), curve.during(note.first, note.stop)
        if np.median(np.abs(theirs.keys - ours.keys)) < _SAME_KEYS:
            shared[index] = len(theirs.keys)
    return shared
