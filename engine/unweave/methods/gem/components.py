"""Single components of a fitted model: to look at, to hear, and to move to another source."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.factor import Factor
from unweave.methods.gem.moving import MovingLikelihood
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.shared import Shared
from unweave.methods.gem.solver import Gem
from unweave.methods.gem.tiles import SpectralModel
from unweave.spatial.analysis import time_window
from unweave.spatial.wiener import wiener
from unweave.transforms.bands import Bands

_SEMITONE_EDGES_HZ = 27.5 * 2 ** (np.arange(121) / 12)
"""The semitones' edges, for ten octaves up from the piano's lowest A."""
_SIGNATURE_FLOOR = 1e-8
"""The floor of a signature: 80 dB under the peak."""
_LEAST_SIMILARITY = 0.85
"""The cosine between amplitude spectra from which a component counts as the one that was moved.
Lower would move a different sound; higher would lose the move whenever a new fit differs."""


@dataclass(frozen=True, eq=False)
class Components:
    """One source's components. Its power is ``spectra.T @ activations``, times any filter."""

    spectra: Array
    """``(components, bands)``."""
    activations: Array
    """``(components, frames)``."""

    def energies(self, bands: Bands) -> Array:
        """``(components,)``: each one's power, summed over all bins and frames."""
        energies: Array = (self.spectra @ bands.sizes) * self.activations.sum(axis=1)
        return energies

    def share(self, chosen: Sequence[int], frames: slice) -> Array:
        """``(bands, frames)``: the mask that takes the chosen components out of their source."""
        rows = list(chosen)
        activations = self.activations[:, frames]
        chosen_power: Array = self.spectra[rows].T @ activations[rows]
        return np.minimum(chosen_power / (self.spectra.T @ activations + np.float32(TINY)), 1)


def _spectral_model_of(gem: Gem, source: int) -> SpectralModel:
    return next(model for model in gem.spectral_models if source in model.sources)


def components_of(gem: Gem, source: int) -> Components | None:
    """The components of a source's excitation, or None if its power is unconstrained."""
    model = _spectral_model_of(gem, source)
    if isinstance(model, Shared):
        return Components(model.spectra_of(source), model.activations.values)
    assert isinstance(model, Product)
    excitation = model.factorisations[0]
    if excitation.spectra is None:
        return None
    return Components(excitation.spectra.values, excitation.activations.values)


def factors_of(gem: Gem, source: int) -> dict[str, Array]:
    """A source's matrices, keyed as ``excitation.W``, and the way round that the paper has them."""
    model = _spectral_model_of(gem, source)
    if isinstance(model, Shared):
        return {
            "excitation.W": model.spectra_of(source).T,
            "excitation.G": model.activations.values,
        }
    assert isinstance(model, Product)
    matrices = {}
    for name, factorisation in zip(("excitation", "filter"), model.factorisations, strict=False):
        for letter, factor in factors_by_letter(factorisation).items():
            matrices[f"{name}.{letter}"] = factor.dense().T if letter in "WU" else factor.dense()
    return matrices


def transitions_of(gem: Gem, source: int) -> dict[str, Array]:
    """The transitions of a source's states, if it has any, keyed as ``excitation.transitions``."""
    model = _spectral_model_of(gem, source)
    factorisations = model.factorisations if isinstance(model, Product) else []
    named = zip(("excitation", "filter"), factorisations, strict=False)
    return {f"{name}.transitions": each.states.transitions for name, each in named if each.states}


def factors_by_letter(factorisation: Factorisation) -> dict[str, Factor]:
    """The factorisation's W, U, G and H, as far as it has them."""
    factors = {
        "W": factorisation.spectra.patterns if factorisation.spectra else None,
        "U": factorisation.spectra.weights if factorisation.spectra else None,
        "G": factorisation.activations.weights,
        "H": factorisation.activations.patterns,
    }
    return {letter: factor for letter, factor in factors.items() if factor}


def signature(spectrum: Array, bands: Bands) -> tuple[float, ...]:
    """A ``(bands,)`` spectrum as `Component.spectrum_db`: whole dB under its peak, by semitone."""
    power = _by_semitone(spectrum, bands)
    decibels = 10 * np.log10(power / (power.max() + TINY) + _SIGNATURE_FLOOR)
    return tuple(np.round(decibels).clip(max=0).tolist())


def most_like(components: Components, spectrum_db: Sequence[float], bands: Bands) -> int | None:
    """The index of the component that a `signature` stands for, or None if none is near enough."""
    wanted = np.zeros(len(_SEMITONE_EDGES_HZ) - 1)
    wanted[: len(spectrum_db)] = 10 ** (np.array(spectrum_db[: len(wanted)]) / 20)
    amplitudes = np.sqrt([_by_semitone(spectrum, bands) for spectrum in components.spectra])
    norms = np.linalg.norm(amplitudes, axis=1) * np.linalg.norm(wanted)
    similarity = amplitudes @ wanted / (norms + TINY)
    if similarity.max() >= _LEAST_SIMILARITY:
        return int(similarity.argmax())
    return None


def _by_semitone(spectrum: Array, bands: Bands) -> Array:
    """``(semitones,)``: the total power of a ``(bands,)`` spectrum within each semitone."""
    cumulative = np.concatenate([[0], np.cumsum(spectrum * bands.sizes, dtype=np.float64)])
    return np.maximum(np.diff(np.interp(_SEMITONE_EDGES_HZ, bands.edges, cumulative)), 0)


@dataclass(frozen=True, eq=False)
class Move:
    """A ``component`` of ``source`` whose sound goes ``to`` another's stem. All are indices."""

    source: int
    component: int
    to: int


def split(
    gem: Gem,
    bands: Bands,
    moves: Sequence[Move],
    spectrum: Array,
    frames: slice,
    *,
    reach: int = 0,
    count: int | None = None,
) -> Array:
    """``(sources, channels, bins, frames)``: the images by the Wiener filter of eq. 31.

    ``spectrum`` is the mixture's ``(channels, bins, frames)`` STFT at ``frames``. A moved component
    keeps its spatial model, and changes only its stem. ``reach`` is that of `Analysis.averaged`.
    With a ``count``, only the first so many sources are given.
    """
    if isinstance(gem.likelihood, MovingLikelihood):
        images = gem.likelihood.images(spectrum, gem.power(frames), bands, frames)
    elif reach:
        images = _averaged_wiener(gem, bands, spectrum, frames, reach)
    else:
        needed = None if moves else count  # a move may start or end in any source
        images = wiener(spectrum, gem.power(frames), gem.covariances(), bands, needed)
    before_moves = images.copy() if moves else images
    for move in moves:
        components = components_of(gem, move.source)
        assert components
        mask = bands.expand(components.share([move.component], frames))
        image = before_moves[move.source] * mask
        images[move.source] -= image
        images[move.to] += image
    return images[:count]


def _averaged_wiener(gem: Gem, bands: Bands, spectrum: Array, frames: slice, reach: int) -> Array:
    """Average the filters of all the frames whose window holds a point (eq. 38 over time)."""
    wanted = np.arange(frames.start - reach, frames.stop + reach)
    wanted = wanted.clip(0, gem.likelihood.weight.shape[1] - 1)
    power = gem.power(slice(wanted[0], wanted[-1] + 1))[..., wanted - wanted[0]]
    count = spectrum.shape[-1]
    images = np.zeros((len(power), *spectrum.shape), np.complex64)
    for shift, weight in enumerate(time_window(reach)):
        shifted = power[..., shift : shift + count]
        images += weight * wiener(spectrum, shifted, gem.covariances(), bands)
    return images
