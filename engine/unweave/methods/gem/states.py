"""One component at a time: GMM, HMM, GSMM and S-HMM (Ozerov et al. 2012, section IV-B4b)."""

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.factor import FactorPair
from unweave.methods.gem.tiles import Objective, Tile, UpdateGroup
from unweave.transforms.paths import viterbi

PSEUDO_COUNT = 0.5
"""A Dirichlet prior, so that a transition that was never seen stays possible."""
_TRAINED_COUNT = 20
"""How many frames of the recording each state's trained transitions are worth."""
_SPECTRUM_FLOOR = np.float32(1e-12)
"""A floor, against the spectra's largest entry, so that each has an inverse and a logarithm."""
GAIN_RANGE = (1e-12, 1e12)
"""Bounds that keep a gain's logarithm finite in silence, and the gain itself within float32."""


class States:
    """The constraint that each column of G has one non-zero entry: that of the frame's state.

    ``path`` is the paper's q, ``(frames,)``, and ``transitions`` its Lambda, ``(from, to)``.
    If ``scaled``, the entry is a free gain (GSMM, S-HMM), and otherwise one. If ``markov``, a state
    depends on the one before (HMM, S-HMM). ``adaptive`` says whether transitions are learned.
    Without ``trained`` transitions, they start as those of the first path. With them, they start
    there, and are drawn towards them. Learning adds ``pseudo_count`` to each transition's count.
    ``held`` activations stay as they are, and the path is that of their largest entries.
    """

    def __init__(
        self,
        activations: FactorPair,
        *,
        scaled: bool,
        markov: bool,
        adaptive: bool = True,
        trained: Array | None = None,
        pseudo_count: float = PSEUDO_COUNT,
        held: bool = False,
    ):
        self.activations = activations
        self.scaled = scaled
        self.markov = markov
        self.adaptive = adaptive
        values = activations.values
        count = len(values)
        self.transitions = np.full((count, count), 1 / count)
        self._pseudo_counts = np.full((count, count), pseudo_count, np.float64)
        self.path: Array = values.argmax(axis=0)
        if not held:
            self.set_path(self.path, gains=values.sum(axis=0))
        if trained is not None:
            self.transitions = trained.astype(np.float64)
            self._pseudo_counts += _TRAINED_COUNT * trained
        elif adaptive:
            self.learn_transitions()

    def decode(self, costs: Array, gains: Array) -> None:
        """Steps 4 to 6, from each state's cost and gain in each frame, as ``(states, frames)``."""
        path = viterbi(np.ascontiguousarray(costs.T), -np.log(self.transitions + TINY))
        self.set_path(path, gains[path, np.arange(len(path))])
        if self.adaptive:
            self.learn_transitions()

    def set_path(self, path: Array, gains: Array) -> None:
        """Step 5: write the ``(frames,)`` states and their ``(frames,)`` gains into G."""
        self.path = path
        values = self.activations.values
        values[:] = 0
        values[path, np.arange(len(path))] = gains if self.scaled else 1

    def counts(self) -> Array:
        """``(from, to)``: how often the path takes each transition, plus any prior's counts."""
        counts = self._pseudo_counts.copy() if self.adaptive else np.zeros_like(self.transitions)
        np.add.at(counts, (self.path[:-1], self.path[1:]), 1)
        return counts

    def learn_transitions(self) -> None:
        """Step 6: the transitions become the path's frequencies, with rows that sum to one.

        A row with no counts stays as it is.
        """
        counts = self.counts()
        if not self.markov:
            counts = counts.sum(axis=0, keepdims=True)
        totals = counts.sum(axis=1, keepdims=True)
        np.divide(counts, totals, out=self.transitions, where=totals > 0)

    def penalty(self) -> float:
        """The negative log of the path's probability (eq. 14) and of the Dirichlet prior."""
        return float(-(self.counts() * np.log(self.transitions + TINY)).sum())


class StateUpdate:
    """The `Update` that decodes the states: steps 2 to 6.

    With xi the posterior power (eq. 29), E the other of V^ex and V^ft, and ``e_k`` a state's
    spectrum, state k with gain g costs in one frame, by eq. 28 and up to a constant,

        sum_f weight (xi / (E e_k g) + log e_k + log g).

    The best g is the weighted mean of ``xi / (E e_k)``, so step 1 is not needed.
    """

    group = UpdateGroup.STATES

    def __init__(
        self, source: int, spectra: FactorPair, states: States, objective: Objective
    ) -> None:
        self._source = source
        self._states = states
        self._weight = objective.weight
        self._rank = objective.ranks[source]
        self._spectra = spectra.values + _SPECTRUM_FLOOR * spectra.values.max()
        self._inverse_spectra = 1 / self._spectra
        self._log_spectra = np.log(self._spectra)
        # Weighted sums over bands: of xi / (E e_k), of log e_k, and of one.
        self._ratio_sums = np.zeros(states.activations.values.shape)
        self._log_sums = np.zeros(states.activations.values.shape)
        self._weight_sums = np.zeros(len(states.path))

    def accumulate(self, tile: Tile) -> None:
        bands = tile.bands
        frames = tile.frames
        weight = self._weight[bands, frames]
        ratio = posterior_ratio(tile, self._source, weight, self._rank)
        power = self._spectra[:, bands].T @ self._states.activations.values[:, frames]
        self._ratio_sums[:, frames] += self._inverse_spectra[:, bands] @ (ratio * power)
        self._log_sums[:, frames] += self._log_spectra[:, bands] @ weight
        self._weight_sums[frames] += weight.sum(axis=0)

    def apply(self) -> None:
        states = self._states
        weight = self._weight_sums + TINY
        gains = np.clip(self._ratio_sums / weight, *GAIN_RANGE) if states.scaled else 1.0
        divergence = self._ratio_sums / gains + self._log_sums + weight * np.log(gains)
        # The rank is in eq. 18, though the printed step 4 leaves it out.
        states.decode(self._rank * divergence, np.broadcast_to(gains, divergence.shape))


def posterior_ratio(tile: Tile, source: int, weight: Array, rank: int) -> Array:
    """``weight * xi / v`` as ``(bands, frames)``, with xi the posterior power of eq. 29.

    xi is the squared posterior mean plus the posterior variance. The variance is a difference that
    rounding can take below zero, so it is clipped before the mean, which is accurate, is added.
    """
    squared_mean, explained_variance = tile.gradient[source] * (tile.power[source] / rank)
    ratio: Array = squared_mean + np.maximum(weight - explained_variance, 0)
    return ratio
