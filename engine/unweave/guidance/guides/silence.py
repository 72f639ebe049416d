"""Silent ranges: stretches in which a source does not sound."""

from dataclasses import replace

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.formats.times import INLINE_ADVICE, Extent, misfit
from unweave.guidance import raster
from unweave.guidance.guides.base import Guide
from unweave.guidance.masks import Masks
from unweave.networks.inputs import NetworkInputs
from unweave.runtime.steps import Steps
from unweave.transforms.bands import Bands

_WHILE_SILENT = np.float32(1e-6)
"""What a fit leaves to a silent source, so that its factors do not turn to zero for good."""


class SilenceGuide(Guide):
    @property
    def describes_sources(self) -> bool:
        return any(source.silent for source in self.sources)

    def load(self) -> Steps[None]:
        extent = Extent(self.context.recording.duration, self.context.recording.sample_rate)
        for source in self.sources:
            subject = f"The silent ranges of {source.name!r}"
            if warning := misfit(subject, np.array(source.silent, float), extent, INLINE_ADVICE):
                self.notes.append(warning)
        yield from ()

    def inform(self, inputs: NetworkInputs) -> None:
        inputs.silence = self._silence(inputs.bands, inputs.times)

    def refine(self, masks: Masks, inputs: NetworkInputs, clip: Recording) -> Steps[Masks]:
        silence = self._silence(masks.bands, masks.times)
        yield from ()
        return replace(masks, shares=masks.shares * (1 - silence[:, None]))

    def gate(self, bands: Bands, times: Array) -> Array | None:
        """``(sources, bands, frames)``: a factor for each source's power that keeps it out of its
        pauses. None if there are none in these frames."""
        silence = self._silence(bands, times)
        if not silence.any():
            return None
        shape = (len(silence), len(bands), len(times))
        return np.broadcast_to((1 - silence + _WHILE_SILENT)[:, None], shape)

    def _silence(self, bands: Bands, times: Array) -> Array:
        """The ``(sources, frames)`` silence, from 0 to 1. Where all would be silent, none is."""
        silence = np.stack(
            [raster.silence(source.silent, times, bands.stft.hop_s) for source in self.sources]
        )
        return silence - silence.min(axis=0)
