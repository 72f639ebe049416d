"""The dialog that gives the tracks of a score to sources."""

from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from unweave.errors import UnweaveError
from unweave.formats import MidiPart
from unweave.project import Score, Source
from unweave_app.document import edits
from unweave_app.document.document import Document
from unweave_app.panels.widgets import Choice, Dialog, form, holder, label, scrolling
from unweave_app.wording import counted

_NEW_SOURCE = -1
"""Stands among the indices of the sources for one that is yet to be added."""


class ScoreDialog(Dialog):
    """A choice of source for each line of the score, which is one channel of one track."""

    def __init__(
        self, document: Document, path: Path, lines: Sequence[MidiPart], parent: QWidget
    ) -> None:
        self._document = document
        self._path = path
        self._lines = lines
        self.choices = [self._source_choice(line) for line in lines]
        titles = [
            f"{self._name(line)} ({counted(len(line.notes.starts), 'note')})" for line in lines
        ]
        tracks = scrolling(holder(form(*zip(titles, self.choices, strict=True))))
        super().__init__(
            parent, "Import a score", "Import", label("Give each track to a source."), tracks
        )

    def act(self) -> None:
        if all(choice.value() is None for choice in self.choices):
            raise UnweaveError("Give at least one track to a source.")
        project = self._document.project
        for index, source in enumerate(project.sources):
            if lines := self._lines_given_to(index):
                project = project.with_source(index, replace(source, score=self._score(lines)))
        for line in self._lines_given_to(_NEW_SOURCE):
            kind = "drums" if line.notes.drums.all() else "pitched"
            source = Source(name=self._name(line), kind=kind, score=self._score([line]))
            project = edits.added(project, source)
        self._document.edit("Import a score", project)

    def _source_choice(self, line: MidiPart) -> Choice:
        document = self._document
        options: list[tuple[str, int | None]] = [("Leave out", None), ("A new source", _NEW_SOURCE)]
        options += [(source.name, index) for index, source in enumerate(document.project.sources)]
        choice = Choice(f"Source of track {line.track}", options)
        if document.source is None:
            choice.display(_NEW_SOURCE)
        elif len(self._lines) == 1:
            choice.display(document.selected)
        return choice

    def _lines_given_to(self, index: int) -> list[MidiPart]:
        pairs = zip(self._lines, self.choices, strict=True)
        return [line for line, choice in pairs if choice.value() == index]

    def _name(self, line: MidiPart) -> str:
        """The name of the line's track, with its channel if the track has several."""
        name = line.name or f"track {line.track}"
        if sum(other.track == line.track for other in self._lines) > 1:
            return f"{name}, channel {line.channel}"
        return name

    def _score(self, lines: Sequence[MidiPart]) -> Score:
        """The guide that takes these lines. It names channels only if it leaves some out."""
        tracks = tuple(dict.fromkeys(line.track for line in lines))
        channels = tuple(dict.fromkeys(line.channel for line in lines))
        takes_whole_tracks = len(lines) == sum(line.track in tracks for line in self._lines)
        channel = None if takes_whole_tracks else _one_or_several(channels)
        return Score(self._path, _one_or_several(tracks), channel)


def _one_or_several(numbers: tuple[int, ...]) -> int | tuple[int, ...]:
    """A lone number without its tuple, as the project file writes it."""
    return numbers[0] if len(numbers) == 1 else numbers
