"""The dialogs that give a source a score, pitches, a model or a hummed tune."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from PySide6.QtWidgets import QLineEdit, QWidget

from unweave.audio import FORMATS, OutputFile, Piece, check_destination, write_outputs
from unweave.errors import UnweaveError
from unweave.formats import MidiPart
from unweave.project import (
    MODEL_SUFFIX,
    Dictionary,
    Example,
    LearnedModel,
    Reference,
    Score,
    Source,
    installed_models,
    load_learned,
    model_path,
    save_learned,
)
from unweave.runtime import Step, Steps, run_to_end, titled, user_folder
from unweave_app.document import edits
from unweave_app.document.document import Document
from unweave_app.panels.choosers import choose_file
from unweave_app.panels.widgets import Choice, Dialog, ask, describe, form, holder, label, scrolling
from unweave_app.playback.microphone import Microphone
from unweave_app.session import Session
from unweave_app.wording import counted

_NEW = -1


class ScoreDialog(Dialog):
    def __init__(
        self, document: Document, path: Path, lines: Sequence[MidiPart], parent: QWidget
    ) -> None:
        self._document, self._path, self._lines = document, path, lines
        options: list[tuple[str, int | None]] = [("Leave out", None), ("A new source", _NEW)]
        options += [(source.name, index) for index, source in enumerate(document.project.sources)]
        self.choices = [
            Choice(f"Source of track {line.track}", options, lambda _: None) for line in lines
        ]
        for choice in self.choices:
            choice.display(
                document.selected
                if len(lines) == 1 and document.source
                else None
                if document.source
                else _NEW
            )
        titles = [
            f"{self._name(line)} ({counted(len(line.notes.starts), 'note')})" for line in lines
        ]
        tracks = scrolling(holder(form(*zip(titles, self.choices, strict=True))))
        super().__init__(
            parent, "Import a score", "Import", label("Give each track to a source."), tracks
        )

    def act(self) -> None:
        project = self._document.project
        given = [
            (line, choice.value()) for line, choice in zip(self._lines, self.choices, strict=True)
        ]
        if all(index is None for _, index in given):
            raise UnweaveError("Give at least one track to a source.")
        for index, source in enumerate(project.sources):
            if own := [line for line, target in given if target == index]:
                project = project.with_source(index, replace(source, score=self._score(own)))
        for line in (line for line, target in given if target == _NEW):
            kind = "drums" if line.notes.drums.all() else "pitched"
            project = edits.added(
                project, Source(name=self._name(line), kind=kind, score=self._score([line]))
            )
        self._document.edit("Import a score", project)

    def _name(self, line: MidiPart) -> str:
        shared = sum(other.track == line.track for other in self._lines) > 1
        return (line.name or f"track {line.track}") + f", channel {line.channel}" * shared

    def _score(self, lines: Sequence[MidiPart]) -> Score:
        tracks = tuple(dict.fromkeys(line.track for line in lines))
        channels = tuple(dict.fromkeys(line.channel for line in lines))
        whole = len(lines) == sum(line.track in tracks for line in self._lines)
        return Score(
            self._path,
            tracks if tracks[1:] else tracks[0],
            None if whole else channels if channels[1:] else channels[0],
        )


class ModelDialog(Dialog):
    def __init__(self, teach: Callable[[Example], object], parent: QWidget) -> None:
        self._teach = teach
        self.model = Choice(
            "Model",
            [*((name, name) for name in installed_models()), ("From a file…", None)],
            lambda _: None,
        )
        super().__init__(parent, "Use a saved model", "Use", form(("Model", self.model)))

    def act(self) -> bool:
        if name := self.model.value():
            self._teach(Example(model=Dictionary(name)))
        elif path := choose_file(
            self, "A saved model", Path.home() / "_", f"Unweave models (*{MODEL_SUFFIX})"
        ):
            load_learned(path)
            self._teach(Example(model=Dictionary(file=path)))
        else:
            return False
        return True


class SaveModelDialog(Dialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        assert session.document.source
        self._session, self._examples = session, session.document.source.examples
        self.name = QLineEdit(session.document.source.name, maxLength=100)
        describe(self.name, "Name")
        words = label(
            "What this source's examples teach can then be used in any project.",
            style="faint",
            wrap=True,
        )
        super().__init__(parent, "Save as a model", "Save", form(("Name", self.name)), words)

    def act(self) -> bool:
        session, path = self._session, model_path(self.name.text())
        check_destination([path], inputs=[], overwrite=True)
        if path.exists() and not ask(self, f"Replace the model {path.stem}?", "Replace"):
            return False
        examples, recording, cache = (
            self._examples,
            session.document.recording,
            session.results.cache,
        )

        def work() -> Steps[LearnedModel]:
            yield Step(0, "Learning")
            from unweave.recipes import (
                learn_model,
            )  # loading the compiler would delay the window

            return (yield from titled("Learning", learn_model(examples, recording, cache)))

        def keep(model: LearnedModel) -> None:
            save_learned(model, path)
            session.messages.info(f"Saved the model “{path.stem}” as {path}.")

        session.finding.start(work, keep)
        return True


class HumDialog(Dialog):
    """Plays from the playhead and records, until Keep or Cancel."""

    def __init__(self, session: Session, give: Callable[..., object], parent: QWidget) -> None:
        self._session, self._give = session, give
        session.player.stop()  # a new microphone is noticed only while nothing plays
        self._microphone: Microphone | None = Microphone()
        self._lateness: list[float] = []
        words = label(
            "Recording. Hum or sing the source's tune along with the sound; headphones help.",
            wrap=True,
        )
        super().__init__(parent, "Hum the tune", "Keep", words)
        session.player.set_loop(False, session.player.loop_range)
        session.player.play()
        self._started_at = session.player.position
        session.player.moved.connect(self._compare_clocks)
        self.finished.connect(self._close)

    def act(self) -> None:
        if self._microphone is None:
            raise UnweaveError("Nothing was recorded.")
        sound, self._microphone = self._microphone.finish(), None
        self._close()
        if not sound.samples.any():
            raise UnweaveError("The microphone gave only silence.")
        path = user_folder("recordings") / f"humming {time.strftime('%Y-%m-%d %H.%M.%S')}.wav"
        check_destination([path], inputs=[], overwrite=False)
        piece = Piece([(sound.samples, None)])
        output = OutputFile.of_audio(path, piece, sound.sample_rate, FORMATS["wav"])
        run_to_end(write_outputs([output], clips=False))
        late = float(np.median(self._lateness or [-self._started_at]))
        self._give(reference=Reference(path, round(late, 3), hummed=True))

    def _compare_clocks(self) -> None:
        if self._microphone and self._session.player.playing:
            self._lateness.append(self._microphone.seconds - self._session.player.position)

    def _close(self) -> None:
        self._session.player.pause()
        if self._microphone:
            self._microphone.finish()
            self._microphone = None
