"""The model and its two algorithms (Ozerov, Févotte and Charbit 2009, sections 3.1 and 3.2).

The package's docstring maps the paper's symbols to these names.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, TypeVar

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.methods.fshmm.inference import forward_backward
from unweave.methods.fshmm.statistics import expectations, log_likelihoods
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import parallel_map

MOST_STATES = 4096
"""The most factorial states that a fit may have. Its time and memory grow with their number."""

_VALUES_IN_A_TILE = 1 << 18
"""About how many variances a tile of frames holds: a megabyte, to stay in cache."""
_LEAST_TILE_FRAMES = 2
_MOST_TILE_FRAMES = 128

_NOISE_VARIANCE = np.float32(1e-9)
"""The noise in every variance, so that none is zero. The mixture's mean power is near one."""
_LEAST_PARAMETER = np.float32(1e-12)
"""The floor of spectra and gains, as an update that multiplies never leaves zero."""
_LEAST_EM_FACTOR = 1e-6
"""The floor of eq. 10's factor on a spectrum, by which eq. 11 divides."""
_PSEUDOCOUNT = 1e-8
"""A count added to each transition, so that none becomes quite impossible."""

_SINGLE_STATE_TERM = slice(0, 1)
"""The term that holds the sum of all components with one state."""

Value = TypeVar("Value")


@dataclass(eq=False)
class ComponentGroup:
    """Components of one source: a chain, or plain NMF.

    With ``transitions`` it is one component whose states are the rows. Without, each row is a
    component with a single state.
    """

    source: int
    spectra: Array
    """w, ``(rows, bands)``."""
    gains: Array
    """h, ``(frames, rows)``."""
    transitions: Array | None = None
    """a, ``(rows, rows)``: from the first index to the second."""
    trained: bool = False
    """Whether the spectra are held."""
    holds_transitions: bool | None = None
    """Whether the transitions are held. Left out, they are if the spectra are."""

    @property
    def learns_transitions(self) -> bool:
        return not (self.trained if self.holds_transitions is None else self.holds_transitions)


@dataclass(frozen=True, eq=False)
class _Statistics:
    """What one group's updates need from a tile of frames, with its source's gate included.

    All rows of a group that is no chain have the same statistics, so there the rows' axis is 1.
    """

    frames: slice
    numerator: Array
    """``(frames, rows, bands)``: the expectation of ``v / WH^2``, given the state."""
    denominator: Array
    """``(frames, rows, bands)``: the expectation of ``1 / WH``, given the state."""
    occupancy: Array
    """``(frames, rows)``: the state's posterior probability."""


class Fshmm:
    """A fit of component groups to a power spectrogram. It changes the groups in place."""

    def __init__(
        self,
        power: Array,
        weight: Array,
        groups: Sequence[ComponentGroup],
        gate: Array | None = None,
    ) -> None:
        """Take ``(bands, frames)`` power; ``weight`` says how many bins each band counts for.

        ``gate`` is a fixed ``(sources, bands, frames)`` factor on each source's variance.
        """
        self.observed = np.ascontiguousarray(power.T, np.float32)
        self.weight = weight.astype(np.float32)
        self.groups = groups
        for group in groups:
            group.spectra = group.spectra.astype(np.float32)
            group.gains = group.gains.astype(np.float32)
        self._gate = None if gate is None else np.ascontiguousarray(gate.swapaxes(1, 2), np.float32)

        self._chains = [group for group in groups if group.transitions is not None]
        self._chain_terms = _number_terms(self._chains)
        self._term_count = 1 + sum(len(chain.spectra) for chain in self._chains)
        choices = [range(terms.start, terms.stop) for terms in self._chain_terms.values()]
        self._state_terms = np.array(list(product([0], *choices)))
        self._tiles = self._cut_tiles()
        self.log_posterior = np.zeros((len(self.observed), len(self._state_terms)))
        self._counts: list[Array] = []

    def infer(self) -> tuple[float, list[Array]]:
        """The E-step. Returns the cost, and each chain's expected transition counts.

        The cost is minus the log-likelihood, up to a constant, for each weighted band and frame.
        """

        def score(frames: slice) -> Array:
            terms = self._terms(frames)
            return log_likelihoods(self.observed[frames], self.weight, terms, self._state_terms)

        scores = np.concatenate(parallel_map(score, self._tiles))
        transitions: list[Array] = [np.ones((1, 1))]  # the single-state term, as a chain
        transitions += [group.transitions for group in self.groups if group.transitions is not None]
        self.log_posterior, counts, log_likelihood = forward_backward(scores, transitions)
        observations = len(self.observed) * float(self.weight.sum())
        self._counts = counts[1:]
        return -log_likelihood / observations, self._counts

    def fit(
        self, iterations: int, algorithm: Literal["em", "em-mu"] = "em-mu"
    ) -> Steps[list[float]]:
        """Run one of the paper's algorithms. Returns the cost before each iteration."""
        costs = []
        for iteration in range(iterations):
            cost, _ = self.infer()
            costs.append(cost)
            yield Step(iteration / iterations, cost=cost)
            self.maximise(algorithm)
        self.infer()
        return costs

    def maximise(self, algorithm: Literal["em", "em-mu"]) -> None:
        """The M-step that follows `infer`."""
        self._update_transitions(self._counts)
        if algorithm == "em":
            self._update_by_em()
        else:
            self._update_spectra_multiplicatively()
            self._update_gains_multiplicatively()
        self._normalise_spectra()

    def shares(self) -> Array:
        """``(sources, bands, frames)``: the masks that give each source's posterior mean."""
        sources = max(group.source for group in self.groups) + 1
        shares = np.zeros((sources, *self.observed.shape), np.float32)

        def add_share(group: ComponentGroup, tile: _Statistics) -> None:
            # sum_i t0_i h_i w_i E[1 / WH | i]
            variance = (tile.occupancy * group.gains[tile.frames])[..., None] * group.spectra
            shares[group.source, tile.frames] += (variance * tile.denominator).sum(axis=1)

        self._map_tiles(add_share, self.groups)
        return shares.swapaxes(1, 2)

    @property
    def _untrained(self) -> list[ComponentGroup]:
        return [group for group in self.groups if not group.trained]

    def _update_transitions(self, counts: Sequence[Array]) -> None:
        """Update the transitions by eq. 9: ``a_ij = sum_n t0_ij,n / sum_n t0_i,n``."""
        for chain, count in zip(self._chains, counts, strict=True):
            if chain.learns_transitions:
                smoothed = count + _PSEUDOCOUNT
                chain.transitions = smoothed / smoothed.sum(axis=1, keepdims=True)

    def _update_spectra_multiplicatively(self) -> None:
        """Section 3.2: ``w_i *= (V <WH^-2>_i h_i) / (<WH^-1>_i h_i)``, with sums over frames."""

        def sum_over_frames(group: ComponentGroup, tile: _Statistics) -> Array:
            gains = tile.occupancy * group.gains[tile.frames]
            planes = (tile.numerator, tile.denominator)
            if group.transitions is None:
                return np.stack([gains.T @ plane[:, 0] for plane in planes])
            return np.stack([np.einsum("ns,nsf->sf", gains, plane) for plane in planes])

        for group, tile_sums in self._map_tiles(sum_over_frames, self._untrained).items():
            numerator, denominator = np.sum(tile_sums, axis=0)
            spectra = group.spectra * (numerator + TINY) / (denominator + TINY)
            group.spectra = np.maximum(spectra, _LEAST_PARAMETER)

    def _update_gains_multiplicatively(self) -> None:
        """Section 3.2: ``h_i *= (w_i V <WH^-2>_i) / (w_i <WH^-1>_i)``, with sums over bands.

        The state's probability is in both brackets, and cancels.
        """

        def update(group: ComponentGroup, tile: _Statistics) -> None:
            spectra = group.spectra * self.weight
            if group.transitions is None:
                numerator = tile.numerator[:, 0] @ spectra.T
                denominator = tile.denominator[:, 0] @ spectra.T
            else:
                numerator = np.einsum("sf,nsf->ns", spectra, tile.numerator)
                denominator = np.einsum("sf,nsf->ns", spectra, tile.denominator)
            gains = group.gains[tile.frames] * numerator / (denominator + TINY)
            group.gains[tile.frames] = np.maximum(gains, _LEAST_PARAMETER)

        self._map_tiles(update, self.groups)

    def _update_by_em(self) -> None:
        """Eqs. 10 and 11, as factors on w and h, with r from `_posterior_power_ratio`.

        Both use the statistics of the old parameters, so the spectra change last.
        """
        spectrum_factors = self._em_spectrum_factors()

        def update_gains(group: ComponentGroup, tile: _Statistics) -> None:
            # Eq. 11: h_n *= mean_f (r_fn w_f / new w_f)
            ratio = _posterior_power_ratio(group, tile) / spectrum_factors[group]
            factor = ratio @ self.weight / self.weight.sum()
            gains = group.gains[tile.frames] * factor
            group.gains[tile.frames] = np.maximum(gains, _LEAST_PARAMETER)

        self._map_tiles(update_gains, self.groups)
        for group in self._untrained:
            group.spectra = np.maximum(group.spectra * spectrum_factors[group], _LEAST_PARAMETER)

    def _em_spectrum_factors(self) -> dict[ComponentGroup, Array]:
        """Eq. 10's ``new w_f / w_f = sum_n t0_n r_fn / sum_n t0_n``, or one if trained."""

        def sum_over_frames(group: ComponentGroup, tile: _Statistics) -> tuple[Array, Array]:
            weighted = tile.occupancy[..., None] * _posterior_power_ratio(group, tile)
            return weighted.sum(axis=0), tile.occupancy.sum(axis=0)

        factors: dict[ComponentGroup, Array] = dict.fromkeys(self.groups, np.ones(1, np.float32))
        for group, tile_sums in self._map_tiles(sum_over_frames, self._untrained).items():
            ratios, occupancies = zip(*tile_sums, strict=True)
            mean_ratio = np.sum(ratios, axis=0) / np.sum(occupancies, axis=0)[:, None]
            factors[group] = np.maximum(mean_ratio, _LEAST_EM_FACTOR)
        return factors

    def _normalise_spectra(self) -> None:
        """Give each spectrum a mean of one, and its scale to the gains."""
        for group in self._untrained:
            means = group.spectra.mean(axis=1)
            group.spectra = group.spectra / means[:, None]
            group.gains = group.gains * means

    def _terms(self, frames: slice) -> Array:
        """``(frames, terms, bands)``: the variances ``h w`` of eq. 3, times their gates."""
        shape = (frames.stop - frames.start, self._term_count, len(self.weight))
        terms = np.empty(shape, np.float32)
        terms[:, 0] = _NOISE_VARIANCE
        for group in self.groups:
            if group.transitions is None:
                variance = group.gains[frames] @ group.spectra
                if self._gate is not None:
                    variance *= self._gate[group.source, frames]
                terms[:, 0] += variance
            else:
                state_variances = terms[:, self._chain_terms[group]]
                np.multiply(group.gains[frames, :, None], group.spectra, out=state_variances)
                if self._gate is not None:
                    state_variances *= self._gate[group.source, frames, None]
        return terms

    def _statistics(self, frames: slice, groups: Sequence[ComponentGroup]) -> Iterator[_Statistics]:
        """Yield each group's statistics, all from the parameters as they are at the start."""
        terms = self._terms(frames)
        planes = np.empty((2, *terms.shape), np.float32)
        occupancy = np.empty(terms.shape[:2], np.float32)
        log_posterior = self.log_posterior[frames]
        expectations(
            self.observed[frames], terms, self._state_terms, log_posterior, planes, occupancy
        )
        for group in groups:
            rows = self._chain_terms.get(group, _SINGLE_STATE_TERM)
            group_planes = planes[:, :, rows]
            if self._gate is not None:
                group_planes = group_planes * self._gate[group.source, frames, None]
            numerator, denominator = group_planes
            yield _Statistics(frames, numerator, denominator, occupancy[:, rows])

    def _map_tiles(
        self,
        function: Callable[[ComponentGroup, _Statistics], Value],
        groups: Sequence[ComponentGroup],
    ) -> dict[ComponentGroup, list[Value]]:
        """Run ``function`` on each tile, on all cores, and give its results for each group."""
        if not groups:
            return {}

        def on_tile(frames: slice) -> list[Value]:
            return list(map(function, groups, self._statistics(frames, groups)))

        by_tile = parallel_map(on_tile, self._tiles)
        return {group: [values[index] for values in by_tile] for index, group in enumerate(groups)}

    def _cut_tiles(self) -> list[slice]:
        frames, bands = self.observed.shape
        values_in_a_frame = bands * max(len(self._state_terms), self._term_count)
        fitting = _VALUES_IN_A_TILE // values_in_a_frame
        return even_slices(frames, min(max(fitting, _LEAST_TILE_FRAMES), _MOST_TILE_FRAMES))


def _number_terms(chains: Sequence[ComponentGroup]) -> dict[ComponentGroup, slice]:
    """The terms that hold each chain's states. They follow the single-state term."""
    terms = {}
    first = _SINGLE_STATE_TERM.stop
    for chain in chains:
        terms[chain] = slice(first, first + len(chain.spectra))
        first += len(chain.spectra)
    return terms


def _posterior_power_ratio(group: ComponentGroup, tile: _Statistics) -> Array:
    """``r = t2 / (t0 h w)``, ``(frames, rows, bands)``: a state's posterior power over its prior.

    With the Wiener gain ``g = h w / WH``, the posterior power is ``g^2 v + (1 - g) h w``.
    """
    variance = group.gains[tile.frames, :, None] * group.spectra
    return variance * tile.numerator + np.maximum(1 - variance * tile.denominator, 0)
