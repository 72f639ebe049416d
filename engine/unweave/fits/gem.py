"""GEM (Ozerov, Vincent and Bimbot 2012) on the caller's matrices."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import TINY, Array
from unweave.errors import UnweaveError, about
from unweave.fits import checks
from unweave.fits.iterating import Callback, Fit, iterate
from unweave.fits.mixtures import WINDOW_SAMPLES, Mixture, given_or_random
from unweave.methods.gem.components import factors_by_letter, split
from unweave.methods.gem.covariances import FullRank
from unweave.methods.gem.factor import Factor, FactorPair
from unweave.methods.gem.likelihood import Likelihood
from unweave.methods.gem.mixing import Mixing
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.solver import Gem, SpatialModel
from unweave.methods.gem.states import States
from unweave.project.model import StateModel
from unweave.runtime.steps import run_to_end
from unweave.spatial.analysis import band_covariance
from unweave.spatial.hermitian import adjoint

_LEAST_BIN_POWER = 1e-6
"""Added to a bin's mean power, so that a silent one has some noise too."""
_DIFFUSE = 0.1
"""Of a random covariance, beside its one direction."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GemFactors:
    """The product ``W U G H`` of eq. 10. Left out, W and G are random, and U and H are absent."""

    W: ArrayLike | None = None
    """``(bins, L)``: narrowband spectral patterns."""
    U: ArrayLike | None = None
    """``(L, K)``: their weights in each component."""
    G: ArrayLike | None = None
    """``(K, M)``: the weights of the time patterns, or without H ``(K, frames)``."""
    H: ArrayLike | None = None
    """``(M, frames)``: time patterns."""
    components: int = 8
    """K, if no matrix tells it."""
    states: StateModel | None = None
    """With `gmm`, `hmm`, `gsmm` or `s-hmm`, one component sounds in each frame."""
    transitions: ArrayLike | None = None
    """``(K, K)``: the probability of going from a row's state to a column's."""
    fixed: Collection[str] = ()
    """The names of the matrices to hold. The others are a start."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GemSource:
    """One source. With neither ``mixing`` nor ``covariance``, the latter starts at random."""

    excitation: GemFactors = GemFactors()
    filter: GemFactors | None = None
    """The source's power is the excitation times this."""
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
    window_samples: int = WINDOW_SAMPLES,
    overlap: int = 2,
    seed: int = 0,
    callback: Callback[GemSource] | None = None,
) -> Fit[GemSource]:
    """Lower eq. 16, unweighted, on every bin. The images are the Wiener filter's, and add up.

    ``mixture`` is real ``(samples, channels)``, or a complex ``(frames, bins, channels)`` STFT.
    ``noise`` is its power against each bin's mean: one number, or one for each iteration. Left out,
    it falls from 0.01 to 0.0001. A mixing matrix moves only as far as the noise is loud.
    """
    checks.check_sources(sources, GemSource)
    checks.check_count("iterations", iterations, least=0)
    data = Mixture.of(mixture, window_samples, overlap)
    channels, bins, frames = data.spectrum.shape
    random = np.random.default_rng(seed)
    spatial_models = []
    products = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            spatial_models.append(_spatial_model(source, channels, bins, random))
            products.append(_product(index, source, data, random))
    observed = band_covariance(data.spectrum, data.bands)
    gem = Gem(Likelihood(observed, np.ones((bins, frames), np.float32)), spatial_models, products)
    bin_power = np.mean(np.abs(data.spectrum) ** 2, axis=(0, 2)) + _LEAST_BIN_POWER
    schedule = np.outer(_noise_shares(noise, max(iterations, 1)), bin_power).astype(np.float32)
    gem.likelihood.noise = schedule[0]

    def outcome() -> Fit[GemSource]:
        images = split(gem, data.bands, [], data.spectrum, slice(0, frames))
        models = zip(sources, spatial_models, products, strict=True)
        learned = tuple(_learned(*each, power=data.level**2) for each in models)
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
) -> SpatialModel:
    adaptive = not checks.fixed_names(source.fixed, source, ("mixing", "covariance"))
    if source.mixing is not None and source.covariance is not None:
        raise UnweaveError("give only one of mixing and covariance")
    if source.mixing is not None:
        shapes = (channels, None), (bins, channels, None)
        mixing = checks.checked_array("mixing", source.mixing, *shapes)
        if mixing.shape[-1] > channels or not mixing.any():
            raise UnweaveError(f"mixing must have a rank from 1 to {channels}")
        if mixing.ndim == 2 and not np.iscomplexobj(mixing):
            return Mixing(mixing[None], adaptive=adaptive)
        return Mixing(np.broadcast_to(mixing, (bins, *mixing.shape[-2:])) + 0j, adaptive=adaptive)
    square = (channels, channels)
    if source.covariance is not None:
        covariance = checks.checked_array("covariance", source.covariance, square, (bins, *square))
        is_hermitian = np.allclose(covariance, adjoint(covariance))
        if not is_hermitian or np.linalg.eigvalsh(covariance).min() <= 0:
            raise UnweaveError("covariance must be Hermitian and positive definite")
    elif channels == 1:
        return Mixing(np.ones((1, 1, 1)), adaptive=False)
    else:
        direction = np.abs(random.normal(size=channels))
        covariance = np.outer(direction, direction) / (direction @ direction)
        covariance += _DIFFUSE * np.eye(channels)
    return FullRank(np.broadcast_to(covariance, (bins, *square)), adaptive=adaptive)


def _product(index: int, source: GemSource, data: Mixture, random: np.random.Generator) -> Product:
    """The excitation's W carries the mixture's level, as G may have to stay one."""
    power = np.mean(np.abs(data.spectrum) ** 2, axis=0) + _LEAST_BIN_POWER
    with about("excitation"):
        excitation = _factorisation(source.excitation, power, data.level**2, random)
    if source.filter is None:
        return Product(index, excitation)
    with about("filter"):
        filter = _factorisation(source.filter, np.ones_like(power), 1, random)
    return Product(index, excitation, filter)


def _factorisation(
    factors: GemFactors, power: Array, unit: float, random: np.random.Generator
) -> Factorisation:
    """W is divided by ``unit``. What is random starts at the ``(bins, frames)`` power's level."""
    fixed = checks.fixed_names(factors.fixed, factors, (*"WUGH", "transitions"))
    bins, frames = power.shape
    u = None if factors.U is None else checks.non_negative("U", factors.U, (None, None))
    h = None if factors.H is None else checks.non_negative("H", factors.H, (None, frames))
    columns = frames if h is None else len(h)
    g = None if factors.G is None else checks.non_negative("G", factors.G, (None, columns))
    patterns = next((len(matrix) for matrix in (u, g) if matrix is not None), None)
    w = given_or_random("W", factors.W, (bins, patterns), factors.components, random)
    w = w * power.mean(axis=1, keepdims=True) if factors.W is None else w / unit
    spectra = w if u is None else w @ u
    g = given_or_random("G", g, (spectra.shape[1], columns), 1, random)
    activations = g if h is None else g @ h
    gain = power.mean() / (spectra.mean(axis=0) @ activations.mean(axis=1) + TINY)
    if factors.W is None:
        w *= gain
    elif factors.G is None:
        g *= gain

    def factor(name: str, rows: Array) -> Factor:
        return Factor(rows, adaptive=name not in fixed)

    in_frequency = FactorPair(None if u is None else factor("U", u.T), factor("W", w.T))
    in_time = FactorPair(factor("G", g), None if h is None else factor("H", h))
    return Factorisation(in_frequency, in_time, _states(factors, in_time, fixed))


def _states(factors: GemFactors, activations: FactorPair, fixed: set[str]) -> States | None:
    if factors.states is None:
        if factors.transitions is not None:
            raise UnweaveError("transitions need states")
        return None
    if factors.states not in get_args(StateModel):
        raise UnweaveError(f"states must be one of {', '.join(get_args(StateModel))}")
    if factors.H is not None:
        raise UnweaveError("states cannot have time patterns; leave out H")
    states = States(
        activations,
        scaled=factors.states in ("gsmm", "s-hmm"),
        markov=factors.states in ("hmm", "s-hmm"),
        adaptive="transitions" not in fixed,
    )
    if factors.transitions is not None:
        states.transitions = checks.transition_matrix(factors.transitions, len(activations.values))
        if not (states.markov or np.allclose(states.transitions, states.transitions[0])):
            raise UnweaveError(f"under {factors.states}, all rows of transitions must be alike")
    return states


def _learned(source: GemSource, spatial: SpatialModel, product: Product, power: float) -> GemSource:
    excitation, *filters = product.factorisations
    source = replace(source, excitation=_learned_factors(source.excitation, excitation, power))
    if source.filter:
        source = replace(source, filter=_learned_factors(source.filter, filters[0], 1))
    if isinstance(spatial, Mixing):
        columns = spatial.columns[0] if spatial.instantaneous else spatial.columns
        return replace(source, mixing=columns.copy())
    return replace(source, covariance=spatial.covariance().copy())


def _learned_factors(given: GemFactors, factorisation: Factorisation, unit: float) -> GemFactors:
    rows = {name: each.dense().copy() for name, each in factors_by_letter(factorisation).items()}
    return replace(
        given,
        W=rows["W"].T * unit,
        U=rows["U"].T if "U" in rows else None,
        G=rows["G"],
        H=rows.get("H"),
        transitions=factorisation.states.transitions.copy() if factorisation.states else None,
    )
