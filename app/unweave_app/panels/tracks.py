"""The dialog that chooses among a file's audio tracks."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from unweave.audio import Origin, Track
from unweave.errors import UnweaveError
from unweave_app.panels.widgets import Check, Dialog, label
from unweave_app.wording import counted, menu_text


class TracksDialog(Dialog):
    """A tick box for each track. The numbers of those that are ticked go to ``use``."""

    def __init__(
        self, origin: Origin, use: Callable[[tuple[int, ...]], object], parent: QWidget
    ) -> None:
        self._use = use
        self.boxes = {track.number: Check(_title(track)) for track in origin.tracks}
        for track in origin.tracks:
            self.boxes[track.number].setEnabled(bool(track.codec))
            self.boxes[track.number].display(track in origin.chosen)
        words = "Several tracks become the channels of one recording. Your sources and marks stay."
        hint = label(words, style="faint", wrap=True)
        super().__init__(parent, "Audio tracks", "Use", *self.boxes.values(), hint)

    def act(self) -> None:
        numbers = tuple(number for number, box in self.boxes.items() if box.isChecked())
        if not numbers:
            raise UnweaveError("Choose at least one track.")
        self._use(numbers)


def _title(track: Track) -> str:
    if track.codec:
        details = f"{counted(track.channels, 'channel')}, {track.sample_rate} Hz"
    else:
        details = "cannot be decoded"
    return menu_text(f"Track {track.label}: {details}")
