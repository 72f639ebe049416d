"""Everything that the window shows, without any widget."""

from pathlib import Path

from PySide6.QtCore import QObject, QUrl, Signal
from PySide6.QtGui import QDesktopServices

from unweave.project import Box, Eraser, Mark, Model, NamedLoop, TimeRange
from unweave_app.document import model_edits
from unweave_app.document.channels import ChannelCorrection
from unweave_app.document.document import Document
from unweave_app.document.doubtful import DoubtfulPlaces
from unweave_app.document.giving_way import GivingWay
from unweave_app.document.impressions import Impressions
from unweave_app.document.messages import Messages
from unweave_app.document.note_edits import NoteEditor
from unweave_app.document.notes import Notes
from unweave_app.document.pen import Pen
from unweave_app.document.pitches import Pitches
from unweave_app.document.reach import Reach
from unweave_app.document.recovery import Autosave
from unweave_app.document.removals import Removals
from unweave_app.document.results import Results
from unweave_app.document.similar import Similar
from unweave_app.document.viewport import Region, Viewport
from unweave_app.document.wand import Wand
from unweave_app.document.worker import Worker
from unweave_app.listening import Listening
from unweave_app.playback.player import Player
from unweave_app.preferences import Preferences
from unweave_app.resuming import Resuming


class Session(QObject):
    """One window's document, results, player and workers. Panels, views and menus share it."""

    player: Player
    pointed = Signal(str)
    """What is under the mouse, in words."""
    menu_wanted = Signal(object, object)
    """A right-click: a list of commands' names and `Offer`s, and the point on the screen."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.messages = Messages(self)
        self.document = Document(self)
        self.document.warned.connect(self.messages.warning)
        self.viewport = Viewport(self)
        self.document.opened.connect(self._reset_for_recording)
        self.results = Results(self.document, self.messages, self.focus)
        self.reach = Reach(self.document, self.results, self.messages)
        self.doubtful = DoubtfulPlaces(self.document, self.results, self.messages)
        self.doubtful.reached.connect(self._go_to)
        self.channels = ChannelCorrection(self.document, self.results, self.messages)
        self.giving_way = GivingWay(self.results)
        self.removals = Removals(self.document, self.results, self.messages)
        self.similar = Similar(self.document, self.removals, self.messages)
        self.player = Player(self.document, self.removals, self.messages)
        self.export_folder: Path | None = None
        self.pen = Pen(self)
        self.listening = Listening(
            self.document, self.results, self.removals, self.player, self.pen
        )
        self.wand = Wand(self.document, self.listening.sound, self.messages)
        self.notes = Notes(
            self.document, self.results, self.messages, lambda: self.listening.soloed
        )
        self.note_editor = NoteEditor(self.document, self.notes)
        self.player.changed.connect(self.notes.follow)
        self.pen.changed.connect(self._follow_the_pen)
        self.impressions = Impressions(self.document, self.results)
        self.preferences = Preferences()
        self.resuming = Resuming(
            self.document, self.viewport, self.player, self.results, self.preferences
        )
        self.autosave = Autosave(self.document, self.messages)
        self.pitches = Pitches(self.document, self.results, self.messages)
        self.player.device = self.preferences.get("device", str) or None
        self.viewport.display_changed.connect(self._hear_the_shown_channel)
        self.viewport.selection_changed.connect(self._end_audition)
        self.viewport.selection_changed.connect(self._follow_the_pen)
        self.notes.chose.connect(self._end_audition)
        self.opening = self.worker()
        self.finding = self.worker()
        """For short analyses on request: sources, a melody, a model, a score."""
        self.exporting = self.worker()
        self.fetching = self.worker()
        """For a neural model."""
        self.document.opened.connect(self.finding.cancel)
        self.tasks = [
            self.results.worker,
            self.removals.worker,
            self.similar.worker,
            self.doubtful.worker,
            self.notes.worker,
            self.opening,
            self.finding,
            self.exporting,
            self.fetching,
        ]
        """The workers whose progress is shown, and that Cancel stops."""

    def focus(self) -> tuple[float, float]:
        """The start and stop, in seconds, of what Live should separate first.

        That is the loop, or else what is in view. If it is longer than a block, it starts at the
        playhead.
        """
        player = self.player
        if player.looping and player.loop_range:
            start, stop = player.loop_range
        else:
            start, stop = self.viewport.time
        is_long = stop - start > self.document.project.settings.block_s
        if is_long and start < player.position < stop:
            start = player.position
        return start, stop

    def loop(self, time: TimeRange) -> None:
        """Make this the loop, and switch it on. A selection would play in its place, so it goes."""
        self.viewport.select(None)
        self.player.set_loop(True, time)

    @property
    def named_loop(self) -> NamedLoop | None:
        """The one that is the present loop."""
        loops = self.document.project.loops
        return next((loop for loop in loops if loop.time == self.player.loop_range), None)

    @property
    def can_fix(self) -> bool:
        """Whether the selected source has a stem for a fix to correct."""
        index = self.document.selected
        return index is not None and self.results.can_be_fixed(self.document.state.ids[index])

    @property
    def model(self) -> Model | None:
        """The selected source's, as it is really fitted; None while that is not known."""
        return model_edits.running_model(self.document, self.results.takes)

    @property
    def paints_fixes(self) -> bool:
        return self.pen.state.fixes and self.can_fix

    @property
    def fresh_strokes(self) -> tuple[Mark, ...]:
        """Those of `PenState.fresh` that still end the selected source's marks, if any paints."""
        source = self.document.source
        strokes = self.pen.state.fresh if source else ()
        while source and strokes and source.marks[-len(strokes) :] != strokes:
            strokes = strokes[:-1]
        return () if all(isinstance(mark, Eraser) for mark in strokes) else strokes

    def show_export_folder(self) -> None:
        if self.export_folder and not QDesktopServices.openUrl(
            QUrl.fromLocalFile(self.export_folder)
        ):
            self.messages.warning(f"No file manager could be opened on {self.export_folder}.")

    def use_device(self, name: str | None) -> None:
        """Play on this device, or with None on the system's default, and remember it."""
        self.preferences.set("device", name or "")
        self.player.use_device(name)

    def _go_to(self, place: Box) -> None:
        """Select a place, so that Space plays it."""
        self.viewport.reveal(place.time)
        self.viewport.select(Region(place.time, place.hz))
        self.player.set_loop(False, self.player.loop_range)  # or it would hold the playhead
        self.player.seek(place.time[0])

    def _follow_the_pen(self) -> None:
        """A chosen mark or a new stroke takes the place of the chosen notes, for Delete."""
        pen = self.pen.state
        if pen.tool == "notes":
            self.notes.show(True)
        if pen.chosen or pen.fresh or self.viewport.selection:
            self.notes.choose(())

    def _hear_the_shown_channel(self) -> None:
        self.player.hear_channel(self.viewport.display.channel)

    def _end_audition(self) -> None:
        if self.player.auditioning:
            self.player.pause()

    def worker(self, *, quiet: bool = False) -> Worker:
        """A new worker that `stop` ends. Unless it is ``quiet``, its failures become messages."""
        worker = Worker(self)
        if not quiet:
            worker.failed.connect(self.messages.error)
        return worker

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in self.tasks)

    def cancel(self) -> None:
        self.removals.cancel()
        for worker in self.tasks:
            worker.cancel()

    def stop(self) -> None:
        """End every thread. Stems that are being written to the cache are finished first."""
        self.player.stop()
        self.results.stop()
        self.giving_way.stop()
        self.results.cache_worker.finish()
        for worker in self.findChildren(Worker):
            worker.close()

    def _reset_for_recording(self) -> None:
        recording = self.document.recording
        self.export_folder = None
        self.pen.set(tool="select", says="here", fixes=True, chosen=None, fresh=())
        self.viewport.reset(recording.duration, recording.sample_rate)
        project = self.document.project
        self.notes.show(project.task == "parts" or any(source.notes for source in project.sources))
