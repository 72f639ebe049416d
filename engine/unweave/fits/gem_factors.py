"""A GEM source's power, from the caller's matrices and back to them."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import TINY, Array
from unweave.errors import UnweaveError, UnweaveWarning, about
from unweave.fits import checks
from unweave.fits.levels import Units
from unweave.fits.mixtures import given_or_random
from unweave.methods.gem.components import factors_by_letter
from unweave.methods.gem.factor import Factor, FactorPair
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.states import States
from unweave.project.model import StateModel

_Key = tuple[str, str]
"""`excitation` or `filter`, and a matrix's letter."""
_UNSCALED = ("gmm", "hmm")
"""The state models whose G holds only zeros and ones."""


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
    """The state model. With `gmm`, `hmm`, `gsmm` or `s-hmm`, one component sounds in each frame."""
    transitions: ArrayLike | None = None
    """``(K, K)``: the probability of going from a row's state to a column's."""
    fixed: Collection[str] = ()
    """The names of the matrices to hold. The others are a start."""


class SourcePower:
    """The ``product`` of one source's ``parts``: its `excitation`, and its `filter` if any."""

    def __init__(
        self,
        index: int,
        parts: Mapping[str, GemFactors],
        power: Array,
        unit: float,
        transition_prior: float,
        random: np.random.Generator,
    ) -> None:
        """Start a random excitation at the ``(bins, frames)`` power's level, and a random filter at
        one. ``unit`` takes that power to the caller's."""
        self._parts = parts
        self._units = _units(parts, power.shape, unit)
        factorisations = []
        for part, factors in parts.items():
            start = {key[1]: each for key, each in self._units.start.items() if key[0] == part}
            wanted = power if part == "excitation" else np.ones_like(power)
            with about(part):
                spectra, activations = _factor_pairs(factors, start, wanted, random)
                states = _states(factors, activations, transition_prior)
            factorisations.append(Factorisation(spectra, activations, states))
        self.product = Product(index, *factorisations)

    def learned(self, part: str) -> GemFactors:
        """A part as it stands, in the caller's units."""
        factorisation = self.product.factorisations[list(self._parts).index(part)]
        rows = {letter: each.dense() for letter, each in factors_by_letter(factorisation).items()}
        for letter, values in rows.items():
            rows[letter] = self._units.restored((part, letter), values)
        return replace(
            self._parts[part],
            W=rows["W"].T,
            U=rows["U"].T if "U" in rows else None,
            G=rows["G"],
            H=rows.get("H"),
            transitions=factorisation.states.transitions.copy() if factorisation.states else None,
        )


def _fixed(factors: GemFactors) -> set[str]:
    return checks.fixed_names(factors.fixed, factors, (*"WUGH", "transitions"))


def _units(parts: Mapping[str, GemFactors], shape: tuple[int, ...], unit: float) -> Units[_Key]:
    """The checked matrices of both parts."""
    matrices: dict[_Key, Array | None] = {}
    fixed: set[_Key] = set()
    for part, factors in parts.items():
        with about(part):
            fixed |= {(part, letter) for letter in _fixed(factors)}
            matrices |= {(part, letter): each for letter, each in _checked(factors, *shape).items()}
        if factors.states in _UNSCALED:
            fixed.add((part, "G"))  # its level cannot change
    carriers = [("excitation", "W")]
    if parts["excitation"].states not in _UNSCALED:
        carriers.append(("excitation", "G"))
    return Units(matrices, unit, fixed=fixed, carriers=carriers)


def _checked(factors: GemFactors, bins: int, frames: int) -> dict[str, Array | None]:
    """W and G, which are None if they are to be random, and U and H if they are given."""
    u = checks.if_given("U", factors.U, (None, None))
    h = checks.if_given("H", factors.H, (None, frames))
    columns = frames if h is None else len(h)
    g = checks.if_given("G", factors.G, (None if u is None else u.shape[1], columns))
    patterns = next((len(matrix) for matrix in (u, g) if matrix is not None), None)
    w = checks.if_given("W", factors.W, (bins, patterns))
    if g is not None and factors.states in _UNSCALED and "G" not in _fixed(factors):
        g = np.eye(len(g))[g.argmax(axis=0)].T
    optional = {letter: each for letter, each in (("U", u), ("H", h)) if each is not None}
    return {"W": w, "G": g, **optional}


def _factor_pairs(
    factors: GemFactors,
    start: Mapping[str, Array | None],
    power: Array,
    random: np.random.Generator,
) -> tuple[FactorPair, FactorPair]:
    """W U and G H. What ``start`` leaves out is random, at the ``(bins, frames)`` power's level."""
    bins, frames = power.shape
    u, g, h = map(start.get, "UGH")
    patterns = next((len(matrix) for matrix in (u, g) if matrix is not None), None)
    w = given_or_random(start["W"], (bins, patterns), factors.components, random)
    if factors.W is None:
        w *= power.mean(axis=1, keepdims=True)
    spectra = w if u is None else w @ u
    g = given_or_random(g, (spectra.shape[1], frames if h is None else len(h)), 1, random)
    activations = g if h is None else g @ h
    gain = power.mean() / (spectra.mean(axis=0) @ activations.mean(axis=1) + TINY)
    if factors.W is None:
        w *= gain
    elif factors.G is None:
        g *= gain

    def factor(name: str, rows: Array) -> Factor:
        return Factor(rows, adaptive=name not in _fixed(factors))

    in_frequency = FactorPair(None if u is None else factor("U", u.T), factor("W", w.T))
    return in_frequency, FactorPair(factor("G", g), None if h is None else factor("H", h))


def _states(factors: GemFactors, activations: FactorPair, transition_prior: float) -> States | None:
    if factors.states is None:
        if factors.transitions is not None:
            raise UnweaveError("transitions need states")
        return None
    if factors.states not in get_args(StateModel):
        raise UnweaveError(f"states must be one of {', '.join(get_args(StateModel))}")
    if factors.H is not None:
        raise UnweaveError("states cannot have time patterns; leave out H")
    fixed = _fixed(factors)
    if "G" in fixed and np.count_nonzero(activations.values, axis=0).max() > 1:
        message = "G is fixed, so it is held even where more than one of its states sounds"
        warnings.warn(message, UnweaveWarning, stacklevel=4)
    states = States(
        activations,
        scaled=factors.states not in _UNSCALED,
        markov=factors.states in ("hmm", "s-hmm"),
        adaptive="transitions" not in fixed,
        pseudo_count=transition_prior,
        held="G" in fixed,
    )
    if factors.transitions is not None:
        states.transitions = checks.transition_matrix(factors.transitions, len(activations.values))
        if not (states.markov or np.allclose(states.transitions, states.transitions[0])):
            raise UnweaveError(f"under {factors.states}, all rows of transitions must be alike")
    return states
