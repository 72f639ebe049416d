"""Single components of a fitted model: to look at, to hear, and to move to another source."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.product import Product
from unweave.methods.gem.shared import Shared
from unweave.methods.gem.solver import Gem
from unweave.methods.gem.tiles import Spectrum
from unweave.spatial.wiener import wiener
from unweave.transforms.bands import Bands

_SEMITONES = 27.5 * 2 ** (np.arange(121) / 12)
_LEAST_LIKENESS = 0.85


@dataclass(frozen=True, eq=False)
class Components:
    """One source's power is ``(spectra.T @ activations)``, times its filter if it has one."""

    spectra: Array
    activations: Array

    def energies(self, bands: Bands) -> Array:
        energies: Array = (self.spectra @ bands.sizes) * self.activations.sum(axis=1)
        return energies

    def share(self, chosen: Sequence[int], frames: slice) -> Array:
        """``(bands, frames)``: how much of the source these components are."""
        rows, activations = list(chosen), self.activations[:, frames]
        share: Array = self.spectra[rows].T @ activations[rows]
        return np.minimum(share / (self.spectra.T @ activations + np.float32(TINY)), 1)


def spectrum_of(gem: Gem, source: int) -> Spectrum:
    return next(spectrum for spectrum in gem.spectra if source in spectrum.sources)


def components_of(gem: Gem, source: int) -> Components | None:
    """Unconstrained power has none."""
    model = spectrum_of(gem, source)
    if isinstance(model, Shared):
        spectra = model.spectra_of(list(model.sources).index(source), slice(None))
        return Components(spectra, model.activations.values)
    assert isinstance(model, Product)
    chain = model.chains[0]
    return Components(chain.spectra.values, chain.activations.values) if chain.spectra else None


def factors_of(gem: Gem, source: int) -> dict[str, Array]:
    """What was learned, keyed as ``excitation.W``, with frequency or components down the rows."""
    model = spectrum_of(gem, source)
    if isinstance(model, Shared):
        own = model.spectra_of(list(model.sources).index(source), slice(None))
        return {"excitation.W": own.T, "excitation.G": model.activations.values}
    assert isinstance(model, Product)
    factors = {}
    for name, chain in zip(("excitation", "filter"), model.chains, strict=False):
        spectra, activations = chain.spectra, chain.activations
        for key, factor in zip(
            "WU", (spectra.patterns, spectra.weights) if spectra else (), strict=False
        ):
            if factor:
                factors[f"{name}.{key}"] = factor.dense().T
        for key, factor in zip("GH", (activations.weights, activations.patterns), strict=True):
            if factor:
                factors[f"{name}.{key}"] = factor.dense()
    return factors


def signature(spectrum: Array, bands: Bands) -> tuple[float, ...]:
    """A spectrum as `Component.spectrum_db`."""
    power = _by_semitone(spectrum, bands)
    return tuple(np.round(10 * np.log10(power / (power.max() + TINY) + 1e-8)).clip(max=0).tolist())


def most_like(components: Components, spectrum_db: Sequence[float], bands: Bands) -> int | None:
    """The component that a signature stands for, if any is near enough."""
    wanted = np.zeros(len(_SEMITONES) - 1)
    wanted[: len(spectrum_db)] = 10 ** (np.array(spectrum_db[: len(wanted)]) / 20)
    own = np.sqrt([_by_semitone(spectrum, bands) for spectrum in components.spectra])
    likeness = own @ wanted / (np.linalg.norm(own, axis=1) * np.linalg.norm(wanted) + TINY)
    return int(likeness.argmax()) if likeness.max() >= _LEAST_LIKENESS else None


def _by_semitone(spectrum: Array, bands: Bands) -> Array:
    running = np.concatenate([[0], np.cumsum(spectrum * bands.sizes, dtype=np.float64)])
    return np.maximum(np.diff(np.interp(_SEMITONES, bands.edges, running)), 0)


@dataclass(frozen=True, eq=False)
class Move:
    source: int
    component: int
    to: int


def split(gem: Gem, bands: Bands, moves: Sequence[Move], spectrum: Array, frames: slice) -> Array:
    """The Wiener filter of a fit. A moved component keeps its place, and changes only its stem."""
    images = wiener(spectrum, gem.power(frames), gem.covariances(), bands)
    whole = images.copy() if moves else images
    for move in moves:
        components = components_of(gem, move.source)
        assert components
        image = whole[move.source] * bands.expand(components.share([move.component], frames))
        images[move.source] -= image
        images[move.to] += image
    return images
