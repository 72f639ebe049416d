"""The dialog that records a hummed tune as a source's reference."""

import time
from collections.abc import Callable

import numpy as np
from PySide6.QtWidgets import QWidget

from unweave.audio import FORMATS, OutputFile, Piece, check_destination, write_outputs
from unweave.errors import UnweaveError
from unweave.project import Reference
from unweave.runtime import run_to_end, user_folder
from unweave_app.panels.widgets import Check, Dialog, label
from unweave_app.playback.microphone import Microphone
from unweave_app.session import Session


class HumDialog(Dialog):
    """Records until Keep or Cancel, and on request plays from the playhead meanwhile."""

    def __init__(
        self, session: Session, give: Callable[[Reference], object], parent: QWidget
    ) -> None:
        self._session = session
        self._give = give
        session.player.stop()  # a new microphone is noticed only while nothing plays
        self._microphone: Microphone | None = Microphone()
        self._offsets_s: list[float] = []
        """How far the microphone's clock was ahead of the playhead, each time that it moved."""
        words = label(
            "Recording. Hum or sing a phrase or two of this source's tune, in any key and at your "
            "own pace.",
            wrap=True,
        )
        self.along = Check("Play the recording meanwhile; headphones help", self._play_along)
        super().__init__(parent, "Hum the tune", "Keep", words, self.along)
        session.player.moved.connect(self._compare_clocks)
        self.finished.connect(self._stop)

    def act(self) -> None:
        if self._microphone is None:
            raise UnweaveError("Nothing was recorded.")
        sound = self._microphone.finish()
        self._microphone = None
        self._stop()
        if not sound.samples.any():
            raise UnweaveError("The microphone gave only silence.")
        path = user_folder("recordings") / f"humming {time.strftime('%Y-%m-%d %H.%M.%S')}.wav"
        check_destination([path], inputs=[], overwrite=False)
        piece = Piece([(sound.samples, None)])
        output = OutputFile.of_audio(path, piece, sound.sample_rate, FORMATS["wav"])
        run_to_end(write_outputs([output]))
        offset_s = round(float(np.median(self._offsets_s)), 3) if self._offsets_s else None
        self._give(Reference(path, offset_s, hummed=True))

    def _play_along(self, on: bool) -> None:
        player = self._session.player
        if on:
            self._offsets_s.clear()
            player.set_loop(False, player.loop_range)
            player.play()
        else:
            player.pause()

    def _compare_clocks(self) -> None:
        if self._microphone and self._session.player.playing:
            self._offsets_s.append(self._microphone.seconds - self._session.player.position)

    def _stop(self) -> None:
        self._session.player.pause()
        if self._microphone:
            self._microphone.finish()
            self._microphone = None
