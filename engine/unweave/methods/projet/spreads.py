"""Learning how widely each source is spread: the paper's Q (FitzGerald et al. 2016, table I)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unweave.arrays import Array
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.updates import FLOOR, Rule, gradient
from unweave.runtime.steps import Step, Steps
from unweave.spatial.analysis import Analysis

_SAMPLED_BANDS, _SAMPLED_FRAMES = 192, 32


class Spreads:
    """Learns Q, and free powers with it, on ``(bands, projections, points)`` observations."""

    def __init__(
        self, observed: Array, dictionary: Array, rule: Rule, start: Array, learned: Sequence[bool]
    ) -> None:
        self.observed, self.dictionary, self.rule = observed + FLOOR, dictionary, rule
        self.spread, self._learned = start.astype(np.float32), np.array(learned)
        level = self.observed.mean(axis=1, keepdims=True) / len(start)
        self.power = np.repeat(level, len(start), axis=1)

    def model(self) -> Array:
        return np.asarray(self.dictionary @ self.spread.T @ self.power + FLOOR)

    def step(self) -> None:
        gains = self.dictionary @ self.spread.T
        parts = gradient(self.observed, gains @ self.power + FLOOR, self.rule)
        self.power = np.maximum(
            self.power * self.rule.ratio(*(gains.swapaxes(1, 2) @ parts)), FLOOR
        )
        parts = gradient(self.observed, gains @ self.power + FLOOR, self.rule)
        by_gain = (parts @ self.power.swapaxes(1, 2)).reshape(2, -1, len(self.spread))
        ratio = self.rule.ratio(
            *(by_gain.swapaxes(1, 2) @ self.dictionary.reshape(by_gain.shape[1], -1))
        )
        stepped = self.spread * ratio
        stepped[(stepped < FLOOR) & (self.spread > 0)] = FLOOR
        self.spread[self._learned] = stepped[self._learned]
        totals = self.spread.sum(axis=1, keepdims=True)
        self.spread /= totals
        self.power *= totals


def learn_spread(
    analysis: Analysis,
    layout: Layout,
    learned: Sequence[bool],
    rule: Rule,
    iterations: int,
    random: np.random.Generator,
) -> Steps[Layout]:
    """Learn the spread of some sources, on points drawn in proportion to their magnitude.

    Each point is then scaled to one, so under KL the sample stands for the whole recording.
    """
    magnitude = np.sqrt(analysis.power, dtype=np.float64) + 1e-12
    totals = magnitude.sum(axis=1)
    bands = random.choice(len(totals), _SAMPLED_BANDS, p=totals / totals.sum())
    projector = layout.projector(analysis.bands, rule.alpha)
    rows = []
    for band in bands:
        frames = random.choice(
            magnitude.shape[1], _SAMPLED_FRAMES, p=magnitude[band] / totals[band]
        )
        rows.append(projector.observe(analysis.covariance[band][:, frames], slice(band, band + 1)))
    observed, dictionary = np.concatenate(rows), layout.dictionary(analysis.bands, rule.alpha)
    if layout.has_delays:
        dictionary = dictionary[bands]
    else:
        observed = np.concatenate(list(observed), axis=1)[None]
    observed /= observed.mean(axis=1, keepdims=True) + FLOOR
    model = Spreads(observed, dictionary, rule, layout.spread, learned)
    for iteration in range(iterations):
        model.step()
        if iteration % 10 == 9:
            yield Step((iteration + 1) / iterations, cost=rule.cost(model.observed, model.model()))
    return replace(layout, spread=model.spread.astype(np.float64))
