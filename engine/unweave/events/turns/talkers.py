"""Giving each frame to a talker: a Gaussian for each, and the cheapest path through them."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans2

from unweave.arrays import Array, best_pairs
from unweave.events.turns.cepstra import Cepstra
from unweave.runtime.steps import Step, Steps
from unweave.transforms.paths import viterbi

MOST_COUNTED = 6
_SWITCH_COST = 60
"""In nats, for a change of talker."""
_MOST_FRAME_COST = 6
"""What one frame can count against a talker, so that a click or a cough starts no turn."""
_PRIOR_FRAMES = 60
"""A talker's Gaussian leans on that of all speech, as if on so many frames."""
_CERTAIN = 100
"""The cost of going against the user in one frame."""
_SURE = 0.3
"""A frame of which less is marked only teaches, and may go to another talker."""
_FOLDS = 8
_FOLD_FRAMES = 250
"""Stretches of so much speech go to the folds in turn."""
_SETTLED = 0.002
"""The share of frames that may still change in the last round."""
_ROUNDS = 5
_STARTS = 6
_PIECE_FRAMES = 75
"""About a second and a half of speech, which is mostly one talker's."""
LEAST_DIVERGENCE = 8.0
"""Two Gaussians that are closer, in nats a frame, are of one talker."""


@dataclass(frozen=True, eq=False)
class Assignment:
    talkers: Array
    """``(frames,)``: the index of whoever speaks, or spoke last."""
    cost: float
    log_likelihoods: Array
    """``(frames, talkers)``, and zero where there is no speech."""

    @property
    def count(self) -> int:
        return int(self.log_likelihoods.shape[1])


def assign(cepstra: Cepstra, said: Array, seed: int = 0) -> Steps[Assignment]:
    """``said`` is ``(frames, talkers)``, from -1 (not this one) to 1 (this one). The best of a few
    starts is kept. Talkers of whom nothing is said are in the order in which they first speak."""
    known = np.maximum(said, 0)
    results = [_refined(cepstra, known, said)] if known.any(axis=0).all() else []
    for start in range(_STARTS):
        yield Step(start / _STARTS)
        weights = _clustered(cepstra, known, np.random.default_rng([seed, start]))
        results.append(_refined(cepstra, weights, said))
    best = min(results, key=lambda result: result.cost)
    return _in_order(best, cepstra, np.flatnonzero(~said.any(axis=0)))


def count_talkers(cepstra: Cepstra) -> Steps[int]:
    """The most talkers, up to `MOST_COUNTED`, of whom no two are alike."""
    for count in range(2, MOST_COUNTED + 1):
        result = yield from assign(cepstra, np.zeros((len(cepstra.times), count), np.float32))
        if divergences(cepstra, result).min() < LEAST_DIVERGENCE:
            return count - 1
    return MOST_COUNTED


def divergences(cepstra: Cepstra, result: Assignment) -> Array:
    """``(talkers, talkers)``: the symmetric divergence of each two, and infinity on the diagonal.
    It is zero from a talker who hardly speaks."""
    owned = np.eye(result.count)[result.talkers] * cepstra.is_speech[:, None]
    frames = owned.sum(axis=0)
    fits = owned.T @ result.log_likelihoods / np.maximum(frames, 1)[:, None]
    lead = np.diag(fits)[:, None] - fits
    speaks = frames > 2 * _PIECE_FRAMES
    apart: Array = (lead + lead.T) * np.outer(speaks, speaks)
    np.fill_diagonal(apart, np.inf)
    return apart


def _refined(cepstra: Cepstra, weights: Array, said: Array) -> Assignment:
    """Learn the talkers from ``(frames, talkers)`` weights, and again from their own turns."""
    count = weights.shape[1]
    sure = said * (np.abs(said) > _SURE)
    against_the_user = _CERTAIN * (sure.max(axis=1, keepdims=True) - sure)
    moves = _SWITCH_COST * (1 - np.eye(count))
    for _ in range(_ROUNDS):
        likelihoods = _log_likelihoods(cepstra, weights)
        best = likelihoods.max(axis=1, keepdims=True)
        costs = np.minimum(best - likelihoods, _MOST_FRAME_COST) + against_the_user
        talkers = viterbi(costs.astype(np.float64), moves)
        earlier, weights = weights, np.eye(count, dtype=np.float32)[talkers]
        if np.abs(weights - earlier).mean() < _SETTLED:
            break
    switches = np.count_nonzero(np.diff(talkers))
    cost = ((costs - best) * weights).sum(dtype=np.float64) + _SWITCH_COST * switches
    return Assignment(talkers, float(cost), likelihoods)


def _log_likelihoods(cepstra: Cepstra, weights: Array) -> Array:
    """``(frames, talkers)``, under a Gaussian for each column of the weights. A frame is judged by
    Gaussians that were fitted without its stretch, or a turn that is wrong would confirm itself."""
    result = np.zeros(weights.shape, np.float32)
    frames = np.flatnonzero(cepstra.is_speech)
    if len(frames) < 2:
        return result
    values = cepstra.values[frames] - cepstra.values[frames].mean(axis=0)
    values = np.column_stack([values, np.ones(len(frames), np.float32)])
    prior = _PRIOR_FRAMES * (values.T @ values / len(frames) + 1e-3 * np.eye(values.shape[1]))
    fold_of = np.arange(len(frames)) // _FOLD_FRAMES % _FOLDS
    folds = [(frames[fold_of == fold], values[fold_of == fold]) for fold in range(_FOLDS)]
    for talker, weight in enumerate(weights.T):
        moments = [(own.T * weight[indices]) @ own for indices, own in folds]
        for (indices, own), left_out in zip(folds, moments, strict=True):
            result[indices, talker] = _log_density(own, prior + sum(moments) - left_out)
    return result


def _log_density(values: Array, moments: Array) -> Array:
    """Up to a constant, of ``(frames, size)`` values that end in a one, under the Gaussian with
    these sums of their products."""
    root = np.linalg.cholesky(moments / moments[-1, -1])
    white = values @ np.linalg.inv(root).T.astype(np.float32)
    return np.asarray(-np.einsum("fc,fc->f", white, white) / 2 - np.log(np.diag(root)).sum())


def _clustered(cepstra: Cepstra, known: Array, random: np.random.Generator) -> Array:
    """First ``(frames, talkers)`` weights. Each talker gets a cluster of pieces of speech, if
    possible that in which they are ``known`` to speak."""
    count = known.shape[1]
    frames = np.flatnonzero(cepstra.is_speech)
    pieces = frames[: len(frames) // _PIECE_FRAMES * _PIECE_FRAMES].reshape(-1, _PIECE_FRAMES)
    if len(pieces) <= count:
        return known
    values = cepstra.values[pieces].astype(np.float64)
    means = values.mean(axis=1)
    within = np.cov((values - means[:, None]).reshape(-1, means.shape[1]).T)
    white = np.linalg.solve(np.linalg.cholesky(within + 1e-3 * np.eye(len(within))), means.T).T
    with warnings.catch_warnings(action="ignore"):  # of an empty cluster, which merely loses
        _, clusters = kmeans2(white, count, minit="++", seed=random)
    members = np.eye(count, dtype=np.float32)[clusters]
    weights = known.copy()
    for talker, cluster in best_pairs(known[pieces].sum(axis=1).T @ members):
        weights[pieces[clusters == cluster], talker] = 1
    return weights


def _in_order(result: Assignment, cepstra: Cepstra, free: Array) -> Assignment:
    """With the talkers at the indices ``free`` renumbered by when they first speak."""
    spoken = result.talkers[cepstra.is_speech].tolist()
    order = np.arange(result.count)
    order[free] = sorted(free, key=lambda n: spoken.index(n) if n in spoken else len(spoken))
    return Assignment(
        np.argsort(order)[result.talkers], result.cost, result.log_likelihoods[:, order]
    )
