"""Learning how widely each source is spread: the paper's Q (FitzGerald et al. 2016, table I)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unweave.arrays import Array
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.updates import FLOOR, Rule, gradient
from unweave.runtime.steps import Step, Steps
from unweave.spatial.analysis import Analysis

# Q has few entries, so it is learned from a sample: so many bands, and so many frames of each.
# An iteration then takes the same time however long the recording is.
_SAMPLED_BANDS = 192
_SAMPLED_FRAMES = 32
_REPORT_INTERVAL = 10
"""Iterations between reports, since one alone is too brief to be worth a report and its cost."""


class Spreads:
    """The model ``sigma = dictionary @ Q @ P`` (eq. 28), with the updates of both Q and P.

    ``observed`` is ``(bands, projections, points)``, and ``dictionary`` is ``(bands, projections,
    locations)``. ``start`` is the first `Layout.spread`. ``learned`` says whose spread may change.
    """

    def __init__(
        self, observed: Array, dictionary: Array, rule: Rule, start: Array, learned: Sequence[bool]
    ) -> None:
        self.observed = observed + FLOOR
        self.dictionary = dictionary
        self.rule = rule
        self.spread = start.astype(np.float32)
        self._learned = np.array(learned)
        sources = len(start)
        equal_share = self.observed.mean(axis=1, keepdims=True) / sources
        self.power = np.repeat(equal_share, sources, axis=1)

    def model(self) -> Array:
        """sigma, as ``(bands, projections, points)``."""
        return np.asarray(self.dictionary @ self.spread.T @ self.power + FLOOR)

    def step(self) -> None:
        """One iteration: update P, update Q, and move the scale of each spread into its power."""
        gains = self.dictionary @ self.spread.T
        self._update_power(gains)
        self._update_spread(gains)
        totals = self.spread.sum(axis=1, keepdims=True)
        self.spread /= totals
        self.power *= totals

    def _gradient(self, gains: Array) -> Array:
        """``(2, bands, projections, points)``: the gradient's two terms with respect to sigma."""
        return gradient(self.observed, gains @ self.power + FLOOR, self.rule)

    def _update_power(self, gains: Array) -> None:
        """Update P: ``P_j *= ratio(sum_m gains_mj gradient_m)``."""
        negative, positive = gains.swapaxes(1, 2) @ self._gradient(gains)
        self.power = np.maximum(self.power * self.rule.ratio(negative, positive), FLOOR)

    def _update_spread(self, gains: Array) -> None:
        """``Q_lj *= ratio(sum_fmt k_ml P_j gradient_m)``. Zeros stay zero."""
        by_gain = self._gradient(gains) @ self.power.swapaxes(1, 2)
        by_gain = by_gain.reshape(2, -1, len(self.spread))  # (2, bands * projections, sources)
        dictionary = self.dictionary.reshape(by_gain.shape[1], -1)
        negative, positive = by_gain.swapaxes(1, 2) @ dictionary
        updated = self.spread * self.rule.ratio(negative, positive)
        updated[(updated < FLOOR) & (self.spread > 0)] = FLOOR
        self.spread[self._learned] = updated[self._learned]


def learn_spread(
    analysis: Analysis,
    layout: Layout,
    learned: Sequence[bool],
    rule: Rule,
    iterations: int,
    random: np.random.Generator,
) -> Steps[Layout]:
    """The layout, with the spread of each ``learned`` source fitted to the analysis.

    Points are drawn in proportion to their magnitude and then scaled to one, so that under KL the
    sample stands for the whole recording.
    """
    bands, observed = _sample_points(analysis, layout, rule.alpha, random)
    dictionary = layout.dictionary(analysis.bands, rule.alpha)
    if layout.has_delays:
        dictionary = dictionary[bands]
    else:  # one dictionary serves every band, so all the points go into one
        observed = np.concatenate(list(observed), axis=1)[None]
    observed /= observed.mean(axis=1, keepdims=True) + FLOOR
    spreads = Spreads(observed, dictionary, rule, layout.spread, learned)
    for iteration in range(1, iterations + 1):
        spreads.step()
        if iteration % _REPORT_INTERVAL == 0:
            yield Step(iteration / iterations, cost=rule.cost(spreads.observed, spreads.model()))
    return replace(layout, spread=spreads.spread.astype(np.float64))


def _sample_points(
    analysis: Analysis, layout: Layout, alpha: float, random: np.random.Generator
) -> tuple[Array, Array]:
    """The indices of the bands drawn, and ``(bands, projections, points)`` observations in them."""
    magnitude = np.sqrt(analysis.power, dtype=np.float64) + 1e-12
    band_count, frame_count = magnitude.shape
    totals = magnitude.sum(axis=1)
    bands = random.choice(band_count, _SAMPLED_BANDS, p=totals / totals.sum())
    projector = layout.projector(analysis.bands, alpha)
    observed = []
    for band in bands:
        frames = random.choice(frame_count, _SAMPLED_FRAMES, p=magnitude[band] / totals[band])
        covariance = analysis.covariance[band][:, frames]
        observed.append(projector.observe(covariance, slice(band, band + 1)))
    return bands, np.concatenate(observed)
