"""A finished fit, as the window looks into it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.methods.gem.components import (
    components_of,
    factors_of,
    signature,
    split,
    transitions_of,
)
from unweave.methods.gem.solver import Gem
from unweave.project.model import Model
from unweave.runtime.steps import Steps
from unweave.transforms.bands import Bands
from unweave.transforms.filter_bank import FilterBank
from unweave.transforms.filtering import add_filtered

_PAN_COLUMNS = 61
"""The spatial picture's width. The number is odd, so that the centre has a column."""
_LINE_SHARPNESS = 40
"""The sharpness of the spatial picture's line, which fades to 1/e in a fortieth of the width."""
_LOWEST_HZ = 20
_LEAST_SHARE = 0.002
"""The least share of its source's energy for a component to be listed."""
_POINT_WIDTH = 0.025
"""The standard deviation, in pan, with which a point source is drawn."""


@dataclass(frozen=True)
class ComponentSummary:
    """What the window lists of one component."""

    number: int
    """The index among its source's components, in this fit."""
    share: float
    """The share of its source's energy."""
    peak_hz: float
    spectrum_db: tuple[float, ...]
    """The component's `signature`, by which another fit finds it again."""


@dataclass(frozen=True, eq=False)
class FittedGem:
    """A fitted model, with the bands and the audio that it was fitted on."""

    gem: Gem
    bands: Bands
    clip: Recording
    models: Sequence[Model] = ()
    """The model that was fitted for each source, which need not be that of its kind."""
    bank: FilterBank | None = None
    """The filters that gave the bands, if they were not pooled from an STFT."""

    def matrices(self, source: int) -> dict[str, Array]:
        """What was learned of a source: `factors_of` it, its ``(bands, I, I)`` ``covariance``, and
        the bands' ``frequencies``."""
        return {
            **transitions_of(self.gem, source),
            "frequencies": self.bands.frequencies,
            "covariance": self.gem.covariances()[source],
            **factors_of(self.gem, source),
        }

    def pictures(self, source: int) -> dict[str, Array]:
        """A source's matrices, keyed as by `factors_of`, and one more under ``spatial``.

        That one is ``(bands, pans)``, with a line at the pan between the two outer channels.
        """
        levels = np.einsum("fii->fi", self.gem.covariances()[source]).real
        angle = np.arctan(np.sqrt(levels[:, -1] / (levels[:, 0] + TINY)))
        from_left = angle * 2 / np.pi
        distance = np.linspace(0, 1, _PAN_COLUMNS) - from_left[:, None]
        line = np.exp(-((_LINE_SHARPNESS * distance) ** 2))
        return {"spatial": line, **factors_of(self.gem, source)}

    def profiles(self, pans: Array) -> Array:
        """``(sources, pans)``: how each source's energy is spread over pan, with a peak of one.

        Each band adds a Gaussian, the wider the more diffuse it is. All but stereo gives zeros.
        """
        covariances = self.gem.covariances()
        if covariances.shape[-1] != 2:
            return np.zeros((len(covariances), len(pans)))
        levels = np.einsum("jfii->jfi", covariances).real
        left, right = np.sqrt(levels.transpose(2, 0, 1))
        band_pans = np.arctan2(right, left) * 4 / np.pi - 1
        traces = levels.sum(axis=2)
        diffuseness = np.abs(np.linalg.det(covariances)) / (traces**2 + TINY)
        width = (_POINT_WIDTH + np.sqrt(diffuseness))[..., None]
        gaussians = np.exp(-0.5 * ((band_pans[..., None] - pans) / width) ** 2) / width
        all_frames = slice(0, self.gem.likelihood.weight.shape[1])
        energy = self.gem.power(all_frames).sum(axis=2) * traces
        curves = np.einsum("jf,jfp->jp", np.sqrt(energy * self.bands.sizes), gaussians)
        return curves / (curves.max(axis=1, keepdims=True) + TINY)

    def summaries(self, source: int) -> list[ComponentSummary]:
        """A summary of each of a source's components that can be heard, loudest first."""
        components = components_of(self.gem, source)
        if components is None:
            return []
        audible = components.spectra * (self.bands.frequencies >= _LOWEST_HZ)
        energies = replace(components, spectra=audible).energies(self.bands)
        shares = energies / (energies.sum() + TINY)
        peaks_hz = self.bands.frequencies[audible.argmax(axis=1)]
        return [
            ComponentSummary(
                number=number,
                share=float(shares[number]),
                peak_hz=float(peaks_hz[number]),
                spectrum_db=signature(components.spectra[number], self.bands),
            )
            for number in np.argsort(-shares).tolist()
            if shares[number] >= _LEAST_SHARE
        ]

    def sound_of(self, source: int, number: int) -> Steps[Array]:
        """One component's image over the clip, shaped like the clip's samples."""
        components = components_of(self.gem, source)
        assert components

        def component_image(spectrum: Array, frames: slice) -> Array:
            image = split(self.gem, self.bands, [], spectrum, frames)[source]
            return image[None] * self.bands.expand(components.share([number], frames))

        sound = np.zeros((1, *self.clip.samples.shape), np.float32)
        yield from add_filtered(sound, self.clip.samples, self.bands.stft, component_image)
        return sound[0]
