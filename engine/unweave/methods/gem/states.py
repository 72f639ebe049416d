"""One component at a time: GMM, HMM, GSMM and S-HMM (Ozerov et al. 2012, section IV-B4b)."""

import numpy as np

from unweave.arrays import TINY, Array
from unweave.methods.gem.factor import Stack
from unweave.methods.gem.tiles import Objective, Side, Tile
from unweave.transforms.paths import viterbi

_PSEUDO_COUNT = 0.5
"""A Dirichlet prior, so that a transition that was never seen stays possible."""


class States:
    """Keeps one entry in each column of G, and learns how often one state follows another."""

    def __init__(self, activations: Stack, *, scaled: bool, markov: bool, learn: bool = True):
        self.activations, self.scaled, self.markov, self.learn = activations, scaled, markov, learn
        values = activations.values
        self.transitions = np.full((len(values), len(values)), 1 / len(values))
        self.take(values.argmax(axis=0), values.sum(axis=0))

    def take(self, path: Array, gains: Array) -> None:
        self.path = path
        values = self.activations.values
        values[:] = 0
        values[path, np.arange(len(path))] = gains if self.scaled else 1

    def counts(self) -> Array:
        counts = np.full(self.transitions.shape, _PSEUDO_COUNT)
        np.add.at(counts, (self.path[:-1], self.path[1:]), 1)
        return counts

    def learn_transitions(self) -> None:
        """Step 6, with rows that sum to one."""
        counts = self.counts() if self.markov else self.counts().sum(axis=0, keepdims=True)
        self.transitions[:] = counts / counts.sum(axis=1, keepdims=True)

    def penalty(self) -> float:
        return float(-(self.counts() * np.log(self.transitions)).sum())


class StateUpdate:
    """Steps 2 to 6. The best gain of each state has a closed form, so step 1 is not needed."""

    side = Side.STATES

    def __init__(self, source: int, spectra: Stack, states: States, objective: Objective) -> None:
        self._source, self._states, self._objective = source, states, objective
        self._spectra = spectra.values + np.float32(1e-12) * spectra.values.max()
        self._inverse, self._log = 1 / self._spectra, np.log(self._spectra)
        self._ratios, self._logs = np.zeros((2, *states.activations.values.shape))
        self._weight = np.zeros(len(states.path))

    def absorb(self, tile: Tile) -> None:
        bands, frames = tile.bands, tile.frames
        weight = self._objective.weight[bands, frames]
        ratio = posterior_ratio(tile, self._source, weight, self._objective.ranks[self._source])
        own = self._spectra[:, bands].T @ self._states.activations.values[:, frames]
        self._ratios[:, frames] += self._inverse[:, bands] @ (ratio * own)
        self._logs[:, frames] += self._log[:, bands] @ weight
        self._weight[frames] += weight.sum(axis=0)

    def apply(self) -> None:
        states, weight = self._states, self._weight + TINY
        gains = np.clip(self._ratios / weight, 1e-12, 1e12) if states.scaled else 1.0
        divergence = self._ratios / gains + self._logs + weight * np.log(gains)
        rank = self._objective.ranks[self._source]  # eq. 18; the printed step 4 leaves it out
        path = viterbi(np.ascontiguousarray(rank * divergence.T), -np.log(states.transitions))
        states.take(path, np.broadcast_to(gains, divergence.shape)[path, np.arange(len(path))])
        if states.learn:
            states.learn_transitions()


def posterior_ratio(tile: Tile, source: int, weight: Array, rank: int) -> Array:
    """The posterior power of eq. 29 over the model's power, times the weight.

    The posterior variance is a difference that rounding can take below zero, so it is clipped
    before the squared posterior mean, which is accurate, is added.
    """
    falls, rises = tile.gradient[source] * (tile.power[source] / rank)
    ratio: Array = falls + np.maximum(weight - rises, 0)
    return ratio
