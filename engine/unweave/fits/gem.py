"""GEM (Ozerov, Vincent and Bimbot 2012) on the caller's matrices."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import Array
from unweave.errors import UnweaveError, about
from unweave.fits import checks
from unweave.fits.gem_factors import GemFactors, SourcePower
from unweave.fits.iterating import Callback, Fit, iterate
from unweave.fits.levels import unit_of
from unweave.fits.mixtures import WINDOW_SAMPLES, Mixture
from unweave.methods.gem.components import split
from unweave.methods.gem.covariances import FullRank
from unweave.methods.gem.likelihood import Likelihood
from unweave.methods.gem.mixing import Mixing
from unweave.methods.gem.solver import Gem, SpatialModel
from unweave.methods.gem.states import PSEUDO_COUNT
from unweave.runtime.steps import run_to_end
from unweave.spatial.analysis import band_covariance
from unweave.spatial.hermitian import adjoint

_LEAST_BIN_POWER = 1e-6
"""The floor of a bin's mean power, so that a silent one has some noise too."""
_DIFFUSE = 0.1
"""The diffuse part of a random covariance, beside its one direction."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GemSource:
    """One source of GEM. With neither ``mixing`` nor ``covariance``, R starts at random."""

    excitation: GemFactors = field(default_factory=GemFactors)
    filter: GemFactors | None = None
    """The filter. The source's power is the excitation times this."""
    mixing: ArrayLike | None = None
    """A: real ``(channels, rank)`` if instantaneous, or ``(bins, channels, rank)``."""
    covariance: ArrayLike | None = None
    """R, of full rank: ``(bins, channels, channels)``, or one matrix to start all bins from."""
    fixed: Collection[str] = ()
    """`mixing` or `covariance`, if it is to be held."""


def fit_gem(
    mixture: ArrayLike,
    sources: Sequence[GemSource],
    *,
    iterations: int = 100,
    noise: ArrayLike | None = None,
    state_search: bool = True,
    transition_prior: float = PSEUDO_COUNT,
    window_samples: int = WINDOW_SAMPLES,
    overlap: int = 2,
    seed: int = 0,
    callback: Callback[GemSource] | None = None,
) -> Fit[GemSource]:
    """Fit GEM by eq. 16, unweighted, on every bin. The images are the Wiener filter's, and add up.

    ``mixture`` is real ``(samples, channels)``, or a complex ``(frames, bins, channels)`` STFT.
    ``noise`` is its power against each bin's mean: one number, or one for each iteration. Left out,
    it falls from 0.01 to 0.0001. A mixing matrix moves only as far as the noise is loud.

    Two additions to the paper concern states. With ``state_search``, every fifth iteration also
    tries each state on the likelihood itself. ``transition_prior`` is added to the count of each
    transition that is learned. False and zero switch them off.
    """
    checks.check_sources(sources, GemSource)
    checks.check_count("iterations", iterations, least=0)
    prior = checks.checked_array("transition_prior", transition_prior, ())
    if np.iscomplexobj(prior) or prior < 0:
        raise UnweaveError("transition_prior must be zero or more")
    data = Mixture.of(mixture, window_samples, overlap)
    channels, bins, frames = data.spectrum.shape
    random = np.random.default_rng(seed)
    power = np.mean(np.abs(data.spectrum) ** 2, axis=0) + _LEAST_BIN_POWER
    spatial_models = []
    spatial_units = []
    powers = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            spatial, spatial_unit = _spatial_model(source, channels, bins, random)
            parts = {"excitation": source.excitation}
            parts |= {"filter": source.filter} if source.filter else {}
            unit = data.level**2 / spatial_unit
            powers.append(SourcePower(index, parts, power, unit, float(prior), random))
        spatial_models.append(spatial)
        spatial_units.append(spatial_unit)
    observed = band_covariance(data.spectrum, data.bands)
    likelihood = Likelihood(observed, np.ones((bins, frames), np.float32))
    products = [each.product for each in powers]
    gem = Gem(likelihood, spatial_models, products, searches_states=state_search)
    bin_power = np.mean(np.abs(data.spectrum) ** 2, axis=(0, 2)) + _LEAST_BIN_POWER
    schedule = np.outer(_noise_shares(noise, max(iterations, 1)), bin_power).astype(np.float32)
    gem.likelihood.noise = schedule[0]

    def outcome() -> Fit[GemSource]:
        images = split(gem, data.bands, [], data.spectrum, slice(0, frames))
        learned = tuple(map(_learned, sources, spatial_models, spatial_units, powers))
        return Fit(images=data.images(images), sources=learned)

    def step(done: int) -> None:
        run_to_end(gem.fit([schedule[done]]))

    return iterate(iterations, callback, step=step, cost=gem.cost, outcome=outcome)


def _noise_shares(noise: ArrayLike | None, iterations: int) -> Array:
    if noise is None:
        return np.geomspace(1e-2, 1e-4, iterations)
    shares = checks.non_negative("noise", noise, (), (iterations,))
    if not shares.all():
        raise UnweaveError("noise must be above zero")
    return np.broadcast_to(shares, iterations)


def _spatial_model(
    source: GemSource, channels: int, bins: int, random: np.random.Generator
) -> tuple[SpatialModel, float]:
    """The model, and the unit that takes its covariance to the caller's."""
    adaptive = not checks.fixed_names(source.fixed, source, ("mixing", "covariance"))
    if source.mixing is not None and source.covariance is not None:
        raise UnweaveError("give only one of mixing and covariance")
    if source.mixing is not None:
        shapes = (channels, None), (bins, channels, None)
        mixing = checks.checked_array("mixing", source.mixing, *shapes)
        if mixing.shape[-1] > channels or not mixing.any():
            raise UnweaveError(f"mixing must have a rank from 1 to {channels}")
        unit = unit_of(mixing)
        if mixing.ndim == 2 and not np.iscomplexobj(mixing):
            columns = mixing[None]
        else:
            columns = np.broadcast_to(mixing, (bins, *mixing.shape[-2:])) + 0j
        return Mixing(columns / unit, adaptive=adaptive), unit**2
    unit = 1.0
    square = (channels, channels)
    if source.covariance is not None:
        covariance = checks.checked_array("covariance", source.covariance, square, (bins, *square))
        unit = unit_of(covariance)
        covariance /= unit
        is_hermitian = np.allclose(covariance, adjoint(covariance))
        if not is_hermitian or np.linalg.eigvalsh(covariance).min() <= 0:
            raise UnweaveError("covariance must be Hermitian and positive definite")
    elif channels == 1:
        return Mixing(np.ones((1, 1, 1)), adaptive=False), unit
    else:
        direction = np.abs(random.normal(size=channels))
        covariance = np.outer(direction, direction) / (direction @ direction)
        covariance += _DIFFUSE * np.eye(channels)
    return FullRank(np.broadcast_to(covariance, (bins, *square)), adaptive=adaptive), unit


def _learned(
    source: GemSource, spatial: SpatialModel, unit: float, power: SourcePower
) -> GemSource:
    source = replace(source, excitation=power.learned("excitation"))
    if source.filter:
        source = replace(source, filter=power.learned("filter"))
    if isinstance(spatial, Mixing):
        columns = spatial.columns[0] if spatial.instantaneous else spatial.columns
        return replace(source, mixing=columns * np.sqrt(unit))
    return replace(source, covariance=spatial.covariance() * unit)
