"""A separator loaded in onnxruntime. It has one of two forms.

Waveform            ``(1, channels, length)`` to ``(1, stems, channels, length)``.
With a spectrogram  It also takes ``(1, 2 * channels, bins, frames)``, and also gives
                    ``(1, stems, 2 * channels, bins, frames)``. A stem is the sum of both parts.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.errors import UnweaveError, about
from unweave.runtime.inference import onnx_runtime
from unweave.runtime.threads import cores
from unweave.separator import spectrogram
from unweave.separator.cards import Card, shipped_cards

_CPU = "CPUExecutionProvider"
_FASTEST_FIRST = (
    "CUDAExecutionProvider",
    "MIGraphXExecutionProvider",
    "ROCMExecutionProvider",
    "DmlExecutionProvider",
    "CoreMLExecutionProvider",
    "OpenVINOExecutionProvider",
    _CPU,
)
"""The providers that compute on this machine. TensorRT is left out, as it compiles for longer than
a song takes."""
_FATAL_ONLY = 4
"""onnxruntime's log level. Errors are raised, so they need not be printed too."""
_FORMS = (([3], [4]), ([3, 4], [4, 5]))
"""The ranks of the inputs and of the outputs."""


def providers(available: Sequence[str]) -> list[str]:
    """The execution providers to try, in turn."""
    return [name for name in _FASTEST_FIRST if name in available]


class Session:
    def __init__(self, model: Path, card: Card | None) -> None:
        """Load a model. Without a ``card``, it must have the shapes of one that Unweave knows."""
        onnxruntime = onnx_runtime()
        self._model = model
        self._providers = providers(onnxruntime.get_available_providers())
        with about(model):
            self._session = self._load()
            self._inputs = sorted(self._session.get_inputs(), key=_rank)
            self._outputs = sorted(self._session.get_outputs(), key=_rank)
            self._check_form()
            self.card = self._checked(card) if card else self._known_card()
        self.channels: int = _size(self._inputs[0], 1) or 2

    def separate(self, samples: Array, options: Any) -> Array:
        """Separate a float32 ``(channels, length)`` piece into ``(stems, channels, length)``.
        ``options`` are onnxruntime's `RunOptions`, through which it can be stopped."""
        given = [samples]
        if len(self._inputs) == 2:
            given.append(spectrogram.planes_of(samples, self._inputs[1].shape[2]))
        feed = {port.name: array[None] for port, array in zip(self._inputs, given, strict=True)}
        with about(self._model):
            waveforms, *spectra = self._run(feed, options)
            for gave, took in zip((waveforms, *spectra), given, strict=True):
                if gave.shape != (expected := (1, len(self.card.outputs), *took.shape)):
                    raise UnweaveError(f"the model gave an array of {gave.shape}, not {expected}")
            stems = waveforms[0]
            for planes in spectra:
                stems += np.stack([spectrogram.samples_of(p, samples.shape[1]) for p in planes[0]])
            if not np.isfinite(stems).all():
                raise UnweaveError("the model gave samples that are not numbers")
        return stems

    def _load(self) -> Any:
        """Load on the first provider that takes it. onnxruntime's errors have no common base."""
        onnxruntime = onnx_runtime()
        options = onnxruntime.SessionOptions()
        options.log_severity_level = _FATAL_ONLY
        options.intra_op_num_threads = cores()
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        # Each of these holds on to buffers for later. Without them, HT-Demucs needs 1 GB, not 5.
        options.enable_cpu_mem_arena = False
        options.enable_mem_pattern = False
        options.enable_mem_reuse = False
        while True:
            chosen = list(dict.fromkeys([self._providers[0], _CPU]))
            try:
                return onnxruntime.InferenceSession(
                    str(self._model), options, providers=chosen, enable_fallback=False
                )
            except Exception as error:
                if not self._fall_back():
                    cause = _cause(error)
                    raise UnweaveError(f"not an ONNX model that can be loaded ({cause})") from None

    def _run(self, feed: dict[str, Array], options: Any) -> list[Array]:
        while True:
            try:
                return self._session.run([port.name for port in self._outputs], feed, options)
            except Exception as error:
                if options.terminate or not self._fall_back():
                    raise UnweaveError(f"the model could not be run ({_cause(error)})") from None
            self._session = self._load()

    def _fall_back(self) -> bool:
        """Give up the present provider, unless it is the last."""
        if len(self._providers) == 1:
            return False
        del self._providers[0]
        return True

    def _check_form(self) -> None:
        ranks = (list(map(_rank, self._inputs)), list(map(_rank, self._outputs)))
        is_float = all(port.type == "tensor(float)" for port in self._inputs + self._outputs)
        if not (
            ranks in _FORMS
            and is_float
            and _size(self._inputs[0], 1) in (None, 1, 2)
            and all(_size(port, 2) for port in self._inputs[1:])
        ):
            raise UnweaveError(
                "this ONNX model is not a separator: it should take a mono or stereo waveform, "
                "with or without its spectrogram, and give a waveform for each stem"
            )

    def _known_card(self) -> Card:
        shapes = (_size(self._inputs[0], 2), _size(self._outputs[0], 1))
        for card in shipped_cards().values():
            if shapes == (card.piece_frames, len(card.outputs)):
                return card
        name = self._model.with_suffix(".json").name
        raise UnweaveError(
            f"this model is not HT-Demucs. Give its rate, its piece length and its outputs "
            f"in a file {name} beside it"
        )

    def _checked(self, card: Card) -> Card:
        if (length := _size(self._inputs[0], 2)) not in (None, card.piece_frames):
            raise UnweaveError(
                f"the model takes pieces of {length} frames, and its card says {card.piece_frames}"
            )
        if (count := _size(self._outputs[0], 1)) not in (None, len(card.outputs)):
            raise UnweaveError(
                f"the model gives {count} stems, and its card lists {len(card.outputs)}"
            )
        return card


def _rank(port: Any) -> int:
    return len(port.shape)


def _size(port: Any, axis: int) -> int | None:
    """The size of an input or output along an axis. None if the model leaves it open."""
    size = port.shape[axis]
    return size if isinstance(size, int) else None


def _cause(error: Exception) -> str:
    """The end of onnxruntime's message, without its codes and the file's name."""
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return lines[0].rpartition(" : ")[2].rpartition("failed:")[2].strip(" .")
