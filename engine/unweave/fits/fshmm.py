"""FS-HMM (Ozerov, Févotte and Charbit 2009) on the caller's matrices."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import Array, normalised
from unweave.errors import UnweaveError, about
from unweave.fits import checks
from unweave.fits.iterating import Callback, Fit, iterate
from unweave.fits.levels import Units
from unweave.fits.mixtures import WINDOW_SAMPLES, Mixture, given_or_random, match_level
from unweave.methods.fshmm.model import MOST_STATES, ComponentGroup, Fshmm
from unweave.methods.fshmm.training import initial_gains

_LEAST_TRANSITION = 1e-30
"""The floor of a transition, as zero could leave a frame with no possible state."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FshmmSource:
    """One Markov chain, or NMF components. For a source of several chains, add up their images."""

    W: ArrayLike | None = None
    """``(bins, K)``: the spectrum of each state or component. Left out, it starts at random."""
    H: ArrayLike | None = None
    """``(K, frames)``: the gains. Left out, they start at random. They are always learned."""
    components: int = 8
    """K, if no matrix tells it."""
    markov: bool = True
    """Whether the K spectra take turns, as an S-HMM, or sound together, as NMF."""
    transitions: ArrayLike | None = None
    """``(K, K)``: the probability of going from a row's state to a column's. Left out, uniform."""
    fixed: Collection[str] = ()
    """`W`, `transitions` or both, if they are to be held."""


def fit_fshmm(
    mixture: ArrayLike,
    sources: Sequence[FshmmSource],
    *,
    iterations: int = 100,
    algorithm: Literal["em-mu", "em"] = "em-mu",
    window_samples: int = WINDOW_SAMPLES,
    overlap: int = 2,
    seed: int = 0,
    callback: Callback[FshmmSource] | None = None,
) -> Fit[FshmmSource]:
    """Fit the channels' mean power in every bin. The images are posterior means, and add up.

    ``mixture`` is as for `fit_gem`. To train a source, fit it alone.
    """
    checks.check_sources(sources, FshmmSource)
    if algorithm not in ("em-mu", "em"):
        raise UnweaveError("algorithm must be em-mu or em")
    data = Mixture.of(mixture, window_samples, overlap)
    power = np.mean(np.abs(data.spectrum) ** 2, axis=0)
    random = np.random.default_rng(seed)
    units = []
    groups = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            units.append(_units(source, data))
            groups.append(_group(index, source, units[-1].start, power / len(sources), random))
    if prod(len(group.spectra) for group in groups if group.transitions is not None) > MOST_STATES:
        raise UnweaveError(f"the chains may have {MOST_STATES} combinations of states at most")
    model = Fshmm(power, np.ones(len(power)), groups)

    def outcome() -> Fit[FshmmSource]:
        images = normalised(model.shares())[:, None] * data.spectrum
        learned = tuple(
            replace(
                source,
                W=unit.restored("W", group.spectra.T),
                H=unit.restored("H", group.gains.T),
                transitions=None if group.transitions is None else group.transitions.copy(),
            )
            for source, group, unit in zip(sources, groups, units, strict=True)
        )
        return Fit(images=data.images(images), sources=learned)

    return iterate(
        iterations,
        callback,
        step=lambda _: model.maximise(algorithm),
        cost=lambda: model.infer()[0],
        outcome=outcome,
    )


def _units(source: FshmmSource, data: Mixture) -> Units[str]:
    """The source's checked W and H."""
    fixed = checks.fixed_names(source.fixed, source, ("W", "transitions"))
    _, bins, frames = data.spectrum.shape
    h = checks.if_given("H", source.H, (None, frames))
    w = checks.if_given("W", source.W, (bins, None if h is None else len(h)))
    return Units({"H": h, "W": w}, data.level**2, fixed=fixed)


def _group(
    index: int,
    source: FshmmSource,
    start: Mapping[str, Array | None],
    power: Array,
    random: np.random.Generator,
) -> ComponentGroup:
    """A source's component group. What ``start`` leaves out suits the ``(bins, frames)`` power."""
    fixed = checks.fixed_names(source.fixed, source, ("W", "transitions"))
    h = start["H"]
    shape = (len(power), None if h is None else len(h))
    spectra = given_or_random(start["W"], shape, source.components, random).T
    if not spectra.any(axis=1).all():
        raise UnweaveError("a column of W is all zero")
    if h is not None and source.W is None:
        sounding = 1 / len(h) if source.markov else 1
        match_level(spectra.T, h * sounding, power.mean(), scales_left=True)
    gains = initial_gains(spectra, power, source.markov, random) if h is None else h.T
    states = len(spectra)
    transitions = np.full((states, states), 1 / states) if source.markov else None
    if source.transitions is not None:
        if not source.markov:
            raise UnweaveError("transitions need markov")
        transitions = checks.transition_matrix(source.transitions, states) + _LEAST_TRANSITION
    return ComponentGroup(
        index,
        np.ascontiguousarray(spectra),
        np.ascontiguousarray(gains),
        transitions,
        trained="W" in fixed,
        holds_transitions="transitions" in fixed,
    )
