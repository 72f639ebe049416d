"""The dialog that records a hummed tune as a source's reference."""

import time
from collections.abc import Callable

import numpy as np
from PySide6.QtWidgets import QWidget

from unweave.audio import FORMATS, OutputFile, Piece, check_destination, write_outputs
from unweave.errors import UnweaveError
from unweave.project import Reference
from unweave.runtime import run_to_end, user_folder
from unweave_app.panels.widgets import Dialog, label
from unweave_app.playback.microphone import Microphone
from unweave_app.session import Session


class HumDialog(Dialog):
    """Plays from the playhead and records, until Keep or Cancel."""

    def __init__(self, session: Session, give: Callable[..., object], parent: QWidget) -> None:
        self._session = session
        self._give = give
        session.player.stop()  # a new microphone is noticed only while nothing plays
        self._microphone: Microphone | None = Microphone()
        self._offsets_s: list[float] = []
        """How far the microphone's clock was ahead of the playhead, each time that it moved."""
        words = label(
            "Recording. Hum or sing the source's tune along with the sound; headphones help.",
            wrap=True,
        )
        super().__init__(parent, "Hum the tune", "Keep", words)
        session.player.set_loop(False, session.player.loop_range)
        session.player.play()
        self._started_at = session.player.position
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
        offset_s = float(np.median(self._offsets_s or [-self._started_at]))
        self._give(reference=Reference(path, round(offset_s, 3), hummed=True))

    def _compare_clocks(self) -> None:
        if self._microphone and self._session.player.playing:
            self._offsets_s.append(self._microphone.seconds - self._session.player.position)

    def _stop(self) -> None:
        self._session.player.pause()
        if self._microphone:
            self._microphone.finish()
            self._microphone = None
