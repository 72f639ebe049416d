"""A whole GEM fit: build each source's model, start it from a guess, anneal, and filter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.likelihood import Likelihood
from unweave.methods.gem.mixing import Mixing
from unweave.methods.gem.solver import Gem, update_spectra
from unweave.methods.gem.spatial_start import SpatialPrior, build_place
from unweave.methods.gem.spectral_start import Builder
from unweave.methods.gem.targets import Targets
from unweave.methods.gem.tiles import Spectrum
from unweave.project.learned import LearnedModel
from unweave.project.model import Model, Sharing, Spatial
from unweave.runtime.steps import Step, Steps, part
from unweave.spatial.analysis import Analysis

_LEAST_NOISE = 1e-5
"""Against a band's mean power."""
_LEAST_SHARE = 1e-4


@dataclass(frozen=True)
class FitOptions:
    iterations: int
    components: int = 16
    """For each factor that states no size."""
    start_iterations: int = 6
    """Few on purpose: a close fit to the guess would learn its mistakes too."""
    annealing: bool = True
    tolerance: float = 0.0
    loudness: float = 0.25
    """Bands count by this power of their level. Plain Itakura-Saito, at zero, cares as much for
    a band that nobody hears as for the loudest."""
    sharing: Sharing = field(default_factory=Sharing)


def fit(
    analysis: Analysis,
    models: Sequence[Model],
    known: Sequence[SpatialPrior],
    shares: Array,
    options: FitOptions,
    random: np.random.Generator,
    *,
    gate: Array | None = None,
    taught: Mapping[int, LearnedModel] | None = None,
    earlier: Sequence[Spectrum] | None = None,
) -> Steps[Gem]:
    """``shares`` is the guess, and ``gate`` a factor that stays on each source's power.

    Given the spectra of an ``earlier`` fit of the same models, it goes on from them, for less long.
    """
    power, sizes = analysis.power + np.float32(1e-9), np.sqrt(analysis.bands.sizes)[:, None]
    level = power.mean(axis=1)
    weight = sizes * level[:, None] ** options.loudness
    weight = np.repeat(weight / weight.mean(), power.shape[1], axis=1)
    guess = (shares + np.float32(_LEAST_SHARE)) * power
    if gate is not None:
        guess /= np.maximum(gate, np.float32(0.01))
    builder = Builder(analysis.bands, power.shape[1], random, options.components)
    spectra = _build_spectra(builder, models, guess, options.sharing, taught or {})
    if earlier:
        _carry_over(earlier, spectra)
        options = replace(options, iterations=-(-options.iterations // 2), start_iterations=4)
    targets = Targets(guess, sizes * power**-0.6)
    for _ in range(options.start_iterations):
        for _ in update_spectra(spectra, targets):
            yield Step(0.0)
    builder.constrain()
    places = [
        build_place(model.spatial or Spatial(), own, analysis, share, weight.sum(axis=1))
        for model, own, share in zip(models, known, shares, strict=True)
    ]
    gem = Gem(Likelihood(analysis.covariance, weight, gate), places, spectra)
    moving = any(isinstance(place, Mixing) and place.adaptive for place in places)
    noise = [(level + 1e-6) * share for share in _annealing(options, moving)]
    yield from part(gem.fit(noise, tolerance=options.tolerance), 0.1, 1)
    return gem


def _build_spectra(
    builder: Builder,
    models: Sequence[Model],
    guess: Array,
    sharing: Sharing,
    taught: Mapping[int, LearnedModel],
) -> list[Spectrum]:
    spectra: list[Spectrum] = [
        builder.product(index, model, guess[index], taught.get(index))
        for index, model in enumerate(models)
        if not model.shared
    ]
    if pooled := [index for index, model in enumerate(models) if model.shared]:
        spectra.append(builder.shared(pooled, sharing, guess[pooled]))
    return spectra


def _carry_over(earlier: Sequence[Spectrum], spectra: Sequence[Spectrum]) -> None:
    """A little of the fresh start stays in, or what the earlier fit ruled out could never
    return."""
    for old, new in zip(earlier, spectra, strict=True):
        for before, stack in zip(old.stacks(), new.stacks(), strict=True):
            for learned, factor in zip(before.factors, stack.factors, strict=True):
                factor.resume(learned)
            stack.refresh()


def _annealing(options: FitOptions, moving: bool) -> Array:
    """The noise of each iteration. Eqs. 26 and 27 move a position only as far as the noise is
    loud, so it starts higher when one is ``moving``."""
    noise = np.full(options.iterations, _LEAST_NOISE)
    if options.annealing:
        falling = min(options.iterations, 50) if options.tolerance else options.iterations
        noise[:falling] = np.geomspace(_LEAST_NOISE, 1e-1 if moving else 1e-3, falling)[::-1]
    return noise
