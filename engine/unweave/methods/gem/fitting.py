"""A whole GEM fit: build each source's model, initialise it from a guess, and anneal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.likelihood import Likelihood
from unweave.methods.gem.mixing import Mixing
from unweave.methods.gem.moving import MovingLikelihood
from unweave.methods.gem.solver import Gem, SpatialModel
from unweave.methods.gem.spatial_init import SpatialPrior, build_spatial_model
from unweave.methods.gem.spectral_init import SpectralBuilder
from unweave.methods.gem.spectral_updates import SpectralUpdates
from unweave.methods.gem.targets import Targets
from unweave.methods.gem.tiles import SpectralModel
from unweave.project.learned import LearnedModel
from unweave.project.model import Model, Sharing, Spatial
from unweave.project.settings import Gem as GemSettings
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Step, Steps
from unweave.spatial.analysis import Analysis

_LEAST_POWER = np.float32(1e-9)
"""The floor of the mixture's power, so that silence has a finite weight."""
_LEAST_SHARE = np.float32(1e-4)
"""The floor of each share of the guess: multiplicative updates cannot leave zero."""
_LEAST_GATE = np.float32(0.01)
"""The floor of the gate by which the guess is divided."""
_TARGET_WEIGHT_EXPONENT = -0.6
"""The exponent of the mixture's power that weights the initial fit. At zero that is plain KL, which
loud points dominate; at minus one, quiet points count as much as loud ones."""

# The noise of annealing, against a band's mean power.
_FIRST_NOISE = 1e-3
_FIRST_NOISE_FOR_MIXING = 1e-1
"""A higher first noise, since eqs. 26 and 27 move a mixing matrix only as far as it is loud."""
_LEAST_BAND_POWER = 1e-6
"""The floor of a band's mean power, so that a silent band has some noise too."""
_LONGEST_ANNEALING = 50
"""The most iterations of annealing in a fit with a tolerance, which cannot stop before the noise
has settled. Nor does it anneal for more than half of its iterations."""


@dataclass(frozen=True)
class FitOptions:
    """How long a fit runs, and what its models leave unsaid."""

    iterations: int
    components: int = 16
    """The size of each factor that states none."""
    start_iterations: int = 6
    """Iterations of the initial fit to the guess. Few, as a close fit would learn its mistakes."""
    cost_interval: int = 1
    """Iterations between two measurements of the cost, unless the tolerance needs it."""
    annealing: bool = True
    """Whether the model's noise starts high and is lowered step by step."""
    tolerance: float = 0.0
    """The fall of `Gem.cost` in an iteration under which the fit stops. Zero never stops it."""
    loudness: float = 0.25
    """The exponent of its level by which a band counts. Plain Itakura-Saito, at zero, cares as much
    for a band that nobody hears as for the loudest."""
    sharing: Sharing = field(default_factory=Sharing)
    """The pool of NTF components, for the models that draw on it."""
    settings: GemSettings = field(default_factory=GemSettings)
    """Whether the cost is weighted at all, and the noise's levels."""


class _Fit(Stages):
    initialising = Stage(1)
    iterating = Stage(9)


def fit(
    analysis: Analysis,
    models: Sequence[Model],
    spatial_priors: Sequence[SpatialPrior],
    shares: Array,
    options: FitOptions,
    random: np.random.Generator,
    *,
    gate: Array | None = None,
    example_models: Mapping[int, LearnedModel] | None = None,
) -> Steps[Gem]:
    """The fitted model of ``analysis``, given a model and a spatial prior for each source.

    ``shares`` is a first guess of each source's share of the mixture's power, and ``gate`` a mask
    that stays on each source's power throughout; both are ``(sources, bands, frames)``.
    ``example_models`` holds the dictionaries learned from examples, by the source's index.
    """
    power = analysis.power + _LEAST_POWER
    band_power = power.mean(axis=1)
    band_weight = np.sqrt(analysis.bands.sizes)[:, None]
    frames = power.shape[1]

    guess = _guessed_power(shares, power, gate)
    builder = SpectralBuilder(analysis.bands, frames, random, options.components)
    spectra = _build_spectra(builder, models, guess, options.sharing, example_models or {})
    targets = Targets(guess, band_weight * power**_TARGET_WEIGHT_EXPONENT)
    yield from _Fit.initialising.run(_fit_to_targets(spectra, targets, options.start_iterations))
    builder.constrain()

    weight = band_weight * band_power[:, None] ** options.loudness
    if not options.settings.weighted:
        weight = analysis.bands.sizes[:, None]  # each bin is one observation
    weight = np.repeat(weight / weight.mean(), frames, axis=1)
    places = enumerate(prior.position for prior in spatial_priors)
    paths = {source: place for source, place in places if place and place.path}
    wanted = [Spatial() if paths else model.spatial or Spatial() for model in models]
    spatial_models = [
        build_spatial_model(spatial, prior, analysis, share, weight.sum(axis=1))
        for spatial, prior, share in zip(wanted, spatial_priors, shares, strict=True)
    ]
    if paths:
        likelihood: Likelihood = MovingLikelihood(analysis, weight, gate, len(models), paths)
    else:
        likelihood = Likelihood(analysis.covariance, weight, gate)
    gem = Gem(likelihood, spatial_models, spectra)
    schedule = _annealing_schedule(options, spatial_models)
    noise = [(band_power + _LEAST_BAND_POWER) * fraction for fraction in schedule]
    iterating = gem.fit(noise, tolerance=options.tolerance, cost_interval=options.cost_interval)
    yield from _Fit.iterating.run(iterating)
    return gem


def _guessed_power(shares: Array, power: Array, gate: Array | None) -> Array:
    """``(sources, bands, frames)``: the power, before the gate, that gives each its share."""
    guess: Array = (shares + _LEAST_SHARE) * power
    if gate is not None:
        guess /= np.maximum(gate, _LEAST_GATE)
    return guess


def _build_spectra(
    builder: SpectralBuilder,
    models: Sequence[Model],
    guess: Array,
    sharing: Sharing,
    example_models: Mapping[int, LearnedModel],
) -> list[SpectralModel]:
    """A spectral model for each source that does not share, then one for all those that do."""
    spectra: list[SpectralModel] = [
        builder.product(source, model, guess[source], example_models.get(source))
        for source, model in enumerate(models)
        if not model.shared
    ]
    sharing_sources = [source for source, model in enumerate(models) if model.shared]
    if sharing_sources:
        spectra.append(builder.shared(sharing_sources, sharing, guess[sharing_sources]))
    return spectra


def _fit_to_targets(
    spectra: Sequence[SpectralModel], targets: Targets, iterations: int
) -> Steps[None]:
    """Fit each spectral model to its source's guessed power, by KL-NMF."""
    updates = SpectralUpdates(spectra, targets)
    for iteration in range(iterations):
        for _ in updates.iterate(with_cost=False):
            yield Step(iteration / iterations)


def _annealing_schedule(options: FitOptions, spatial_models: Sequence[SpatialModel]) -> Array:
    """``(iterations,)``: the noise of each iteration, against a band's mean power."""
    settings = options.settings
    noise = np.full(options.iterations, settings.last_noise)
    if not options.annealing:
        return noise
    length = options.iterations
    if options.tolerance:
        length = min(-(-length // 2), _LONGEST_ANNEALING)
    learns_mixing = any(isinstance(model, Mixing) and model.adaptive for model in spatial_models)
    first = settings.first_noise or (_FIRST_NOISE_FOR_MIXING if learns_mixing else _FIRST_NOISE)
    if settings.noise_steps == "linear":
        rising = np.linspace(np.sqrt(settings.last_noise), np.sqrt(first), length) ** 2
    else:
        rising = np.geomspace(settings.last_noise, first, length)
    noise[:length] = rising[::-1]
    return noise
