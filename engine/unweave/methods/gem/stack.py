"""All sources' spectra, or all their activations, as the one array that a kernel takes."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem.factor import FactorPair, update_flat
from unweave.methods.gem.priors import Continuity, continuity_gradient
from unweave.runtime.kernels import kernel
from unweave.runtime.vectors import LANES, load, store


class Stack:
    """One array whose rows hold the pairs' values, so that no iteration has to gather them.

    Source j has the components from ``starts[j]`` up to ``starts[j + 1]``.
    """

    def __init__(self, pairs: Sequence[FactorPair]) -> None:
        self.values = np.concatenate([pair.values for pair in pairs])
        self.starts = np.array([0, *accumulate(len(pair.values) for pair in pairs)])
        for pair, rows in zip(pairs, np.split(self.values, self.starts[1:-1]), strict=True):
            pair.move_to(rows)
        priors = [pair.factors[0].priors for pair in pairs]
        is_smooth_at_most = all(isinstance(prior, Continuity) for own in priors for prior in own)
        self.is_free = is_smooth_at_most and all(pair.is_free for pair in pairs)
        """Whether it can `learn`: each pair is one free factor, with no prior but `Continuity`."""
        self._continuity = np.array([sum(p.weight for p in own) for own in priors], np.float32)

    def learn(self, gradient: Array) -> None:
        """`Factor.learn` for every source in one call, from the ``(2, *values.shape)`` terms."""
        _learn(self.values, self.starts, self._continuity, gradient)


@kernel
def _learn(values: Array, starts: Array, continuity: Array, gradient: Array) -> None:
    length = values.shape[1]
    for j in range(len(continuity)):
        rows = values[starts[j] : starts[j + 1]]
        terms = np.zeros((2, len(rows), length), np.float32)
        if continuity[j]:
            continuity_gradient(rows, continuity[j], terms[0], terms[1])
        for term in range(2):
            for k in range(len(rows)):
                for n in range(0, length, LANES):
                    from_prior = load(terms, (term, k, n), length - n)
                    from_data = load(gradient, (term, starts[j] + k, n), length - n)
                    store(terms, (term, k, n), length - n, from_data + from_prior)
        update_flat(rows.ravel(), terms[0].ravel(), terms[1].ravel(), rows.ravel())
