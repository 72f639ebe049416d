"""A project opens as it was left.

Save writes the view into the project. Looking around is no edit, so a view that has changed since
then is kept among the preferences, for as long as the project's file stays the same.
"""

from pathlib import Path

from unweave.project import View
from unweave_app.document.document import Document
from unweave_app.document.results import Results
from unweave_app.document.viewport import Viewport
from unweave_app.playback.player import Player
from unweave_app.preferences import Preferences


class Resuming:
    def __init__(
        self,
        document: Document,
        viewport: Viewport,
        player: Player,
        results: Results,
        preferences: Preferences,
    ) -> None:
        self._document = document
        self._viewport = viewport
        self._player = player
        self._results = results
        self._preferences = preferences
        document.view = self.view

    def view(self) -> View:
        """As the window is now."""
        viewport, player, source = self._viewport, self._player, self._document.source
        low, high = (round(float(viewport.scale.hertz(height)), 2) for height in viewport.heights)
        start, stop = (round(seconds, 4) for seconds in viewport.time)
        return View(
            time=None if viewport.time == (0, viewport.duration) else (start, stop),
            hz=None if viewport.heights == (0, 1) else (low, high),
            playhead_s=round(player.position, 4),
            loop=player.loop_range,
            looping=player.looping,
            source=source.name if source else None,
            live=self._results.live,
            pace=player.pace,
        )

    def leave(self) -> None:
        """Remember the view of the open project, which is about to close."""
        if path := self._document.path:
            self._preferences.keep_view(path, self._document.stamp, self.view())

    def resume(self, saved: View | None) -> None:
        """Show the project that has just opened as it was left, or else as it was ``saved``."""
        document, viewport, player = self._document, self._viewport, self._player
        view = self._preferences.view_of(document.path or Path(), document.stamp) or saved
        if view is None:
            return
        heights = viewport.heights
        if view.hz:
            low, high = (float(viewport.scale.height(hertz)) for hertz in view.hz)
            heights = (low, high)
        viewport.show(view.time or viewport.time, heights)
        player.set_loop(view.looping, view.loop)
        player.seek(view.playhead_s)
        player.set_pace(view.pace)
        names = [source.name for source in document.project.sources]
        if view.source in names:
            document.select(names.index(view.source))
        if view.live:
            self._results.set_live(True)
