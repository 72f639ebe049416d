"""A loaded separator. It has one of three forms.

Waveform     ``(1, channels, length)`` to ``(1, stems, channels, length)``.
Hybrid       It also takes ``(1, 2 * channels, bins, frames)``, and also gives
             ``(1, stems, 2 * channels, bins, frames)``. A stem is the sum of both parts.
Spectrogram  It takes only such planes, as its card describes them, and gives them for each stem.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError, about
from unweave.separator import centred, hybrid
from unweave.separator.cards import Card, shipped_cards
from unweave.separator.mdx import MdxNet, NumbersNeededError, is_mdx
from unweave.separator.process import ModelProcess, Stop

_FORMS = (([3], [4]), ([3, 4], [4, 5]), ([4], [4]), ([4], [5]))
"""The ranks of the inputs and of the outputs."""
_TYPES = {"tensor(float)": np.float32, "tensor(float16)": np.float16}


class _Port(NamedTuple):
    name: str
    shape: list[Any]
    type: str

    def size(self, axis: int) -> int | None:
        """None if the model leaves it open."""
        return self.shape[axis] if isinstance(self.shape[axis], int) else None


class Session:
    def __init__(self, model: Path, card: Card | None, stop: Stop) -> None:
        """Load a model. Without a ``card``, it must have the shapes of one that Unweave knows."""
        self._model = model
        with about(model):
            self.process = ModelProcess(model, stop)
            self._inputs, self._outputs = (
                sorted((_Port(*port) for port in side), key=lambda port: len(port.shape))
                for side in self.process.ports
            )
            self._check_form()
        first = self._inputs[0]
        self._takes_planes = len(first.shape) == 4
        self.channels = (first.size(1) or 4) // 2 if self._takes_planes else first.size(1) or 2
        if not card and is_mdx(first.name, first.shape):
            raise NumbersNeededError(MdxNet(model, *first.shape[2:]))
        with about(model):
            self.card = self._checked(card) if card else self._known_card()
        if self.card.spectrogram and self.card.spectrogram.mono:
            self.channels = 1

    def separate(self, samples: Array, stop: Stop) -> Array:
        """Separate a float32 ``(channels, length)`` piece into ``(stems, channels, length)``."""
        with about(self._model):
            through = self._through_planes if self._takes_planes else self._through_waveform
            stems = through(samples, stop)
            if not np.isfinite(stems).all():
                raise UnweaveError("the model gave samples that are not numbers")
        return stems

    def _through_planes(self, samples: Array, stop: Stop) -> Array:
        framing, count = self.card.spectrogram, len(self.card.outputs)
        assert framing
        planes = centred.planes_of(samples, framing)
        [gave] = self._run([planes], stop)
        if gave.shape[-2:] != planes.shape[1:] or gave.size != count * planes.size:
            raise UnweaveError(
                f"the model gave an array of {gave.shape}, not {count} of {planes.shape}"
            )
        stems = gave.reshape(count, *planes.shape)
        return framing.gain * np.stack(
            [centred.samples_of(x, framing, samples.shape[1]) for x in stems]
        )

    def _through_waveform(self, samples: Array, stop: Stop) -> Array:
        given = [samples, *(hybrid.planes_of(samples, port.shape[2]) for port in self._inputs[1:])]
        waveforms, *spectra = self._run(given, stop)
        for gave, took in zip((waveforms, *spectra), given, strict=True):
            if gave.shape != (expected := (1, len(self.card.outputs), *took.shape)):
                raise UnweaveError(f"the model gave an array of {gave.shape}, not {expected}")
        stems = waveforms[0]
        for planes in spectra:
            stems += np.stack([hybrid.samples_of(p, samples.shape[1]) for p in planes[0]])
        return np.asarray(stems)

    def _run(self, given: list[Array], stop: Stop) -> list[Array]:
        ports = zip(self._inputs, given, strict=True)
        feed = {port.name: np.ascontiguousarray(x[None], _TYPES[port.type]) for port, x in ports}
        results = self.process.run(feed, stop)
        return [results[port.name].astype(np.float32) for port in self._outputs]

    def _check_form(self) -> None:
        ranks = tuple([len(port.shape) for port in side] for side in (self._inputs, self._outputs))
        if not (
            ranks in _FORMS
            and all(port.type in _TYPES for port in self._inputs + self._outputs)
            and self._inputs[0].size(1) in ((None, 2, 4) if ranks[0] == [4] else (None, 1, 2))
            and all(port.size(2) for port in self._inputs[1:])
        ):
            raise UnweaveError(
                "this ONNX model is not a separator: it should take a mono or stereo waveform, its "
                "spectrogram or both, and give the same for each stem"
            )

    def _known_card(self) -> Card:
        for card in () if self._takes_planes else shipped_cards().values():
            shapes = (self._inputs[0].size(2), self._outputs[0].size(1))
            if not card.spectrogram and shapes == (card.piece_frames, len(card.outputs)):
                return card
        name = self._model.with_suffix(".json").name
        raise UnweaveError(
            "this model is not HT-Demucs, nor another that Unweave knows. Give its rate, its piece "
            f"length and its outputs in a file {name} beside it"
        )

    def _checked(self, card: Card) -> Card:
        first = self._inputs[0]
        if self._takes_planes != bool(card.spectrogram):
            takes = "a spectrogram, and its card has none" if self._takes_planes else "a waveform"
            raise UnweaveError(f"the model takes {takes}; see the card's key `spectrogram`")
        if card.spectrogram:
            bins, frames = centred.shape_of(card.spectrogram, card.piece_frames)
            if first.size(2) not in (None, bins) or first.size(3) not in (None, frames):
                raise UnweaveError(
                    f"the model takes {first.shape[2]} bins by {first.shape[3]} frames, and its "
                    f"card gives {bins} by {frames}"
                )
            return card
        if (length := first.size(2)) not in (None, card.piece_frames):
            raise UnweaveError(
                f"the model takes pieces of {length} frames, and its card says {card.piece_frames}"
            )
        if (count := self._outputs[0].size(1)) not in (None, len(card.outputs)):
            raise UnweaveError(
                f"the model gives {count} stems, and its card lists {len(card.outputs)}"
            )
        return card
