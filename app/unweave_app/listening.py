"""Solo and mute, and what follows from them: the picture and the tools go by what is heard."""

from functools import partial
from typing import Any

import numpy as np
from msgspec.structs import replace
from PySide6.QtCore import QObject

from unweave.arrays import Array
from unweave.audio import mix_gain
from unweave.runtime import read_frames
from unweave_app.document.document import Document
from unweave_app.document.pen import Pen
from unweave_app.document.removals import Removals
from unweave_app.document.results import Results
from unweave_app.document.takes import Stems
from unweave_app.playback.mixer import Sound
from unweave_app.playback.player import Player


class Listening(QObject):
    def __init__(
        self, document: Document, results: Results, removals: Removals, player: Player, pen: Pen
    ) -> None:
        super().__init__(document)
        self._document = document
        self._results = results
        self._removals = removals
        self._player = player
        self._pen = pen
        self._was_alone = False
        player.changed.connect(self._turn_the_pen)

    @property
    def stems(self) -> Stems | None:
        """Those to draw. While the recording itself is heard, nothing is removed from them."""
        if self._player.hears_stems:
            return self._removals.stems
        return self._results.stems if self._removals.uses_take else None

    @property
    def audible(self) -> list[int]:
        """The ids of those of the `stems` that are heard."""
        leaves = self.stems.leaves if self.stems else []
        sources = self._document.state.sources_by_id()
        if not (self._player.hears_stems and sources.keys() & leaves):
            return leaves
        everyone = list(sources.values())
        any_solo = any(source.mix.solo for source in everyone)
        return [
            n for n in leaves if (mix_gain(sources[n], everyone) if n in sources else not any_solo)
        ]

    @property
    def soloed(self) -> int | None:
        """The index of the source whose stem is heard alone, if there is just one."""
        state = self._document.state
        solos = [index for index, source in enumerate(state.project.sources) if source.mix.solo]
        if len(solos) == 1 and self._player.hears_stems:
            return solos[0] if self._results.has_stem(state.ids[solos[0]]) else None
        return None

    def sound(self) -> Sound:
        """What is drawn, with the recording's channels."""
        stems = self.stems
        recording = self._document.recording
        if stems is None:
            return partial(read_frames, recording.samples)
        return partial(_summed, stems, self.audible, recording.channels)

    def set_mix(self, index: int, title: str, *, gesture: object = None, **changes: Any) -> None:
        """Change a source's mix, and switch to the stems so that the change is heard."""
        mix = replace(self._document.project.sources[index].mix, **changes)
        self._document.edit_source(title, index, gesture=gesture, mix=mix)
        self._player.hear_stems(True)

    def toggle_solo(self, index: int) -> None:
        solo = not self._document.project.sources[index].mix.solo
        if solo:
            self._document.select(index)
        self.set_mix(index, "Solo", solo=solo)

    def toggle_mute(self, index: int) -> None:
        self.set_mix(index, "Mute", mute=not self._document.project.sources[index].mix.mute)

    def _turn_the_pen(self) -> None:
        """With the selected source heard alone, the thing to paint is what does not belong."""
        is_alone = self.soloed is not None and self.soloed == self._document.selected
        if is_alone != self._was_alone:
            self._was_alone = is_alone
            self._pen.set(says="not here" if is_alone else "here")


def _summed(stems: Stems, ids: list[int], channels: int, start: int, count: int) -> Array:
    total = np.zeros((count, channels), np.float32)
    for source_id in ids:
        total += stems.read(source_id, start, count)
    return total
