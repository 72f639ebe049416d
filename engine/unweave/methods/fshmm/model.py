"""The model and its two algorithms (Ozerov, Févotte and Charbit 2009, sections 3.1 and 3.2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal, TypeVar

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.methods.fshmm.inference import forward_backward
from unweave.methods.fshmm.statistics import expectations, log_likelihoods
from unweave.runtime.steps import Step, Steps
from unweave.runtime.threads import parallel_map

MAX_STATES = 4096
_VALUES_IN_A_TILE = 1 << 18
_NOISE = np.float32(1e-9)
_LEAST = np.float32(1e-12)
Value = TypeVar("Value")


@dataclass(eq=False)
class ComponentGroup:
    """One component with several states if it has ``transitions``, or else one for each row."""

    source: int
    spectra: Array
    """``(rows, bands)``."""
    gains: Array
    """``(frames, rows)``."""
    transitions: Array | None = None
    trained: bool = False
    """Its spectra and transitions are held."""


@dataclass(frozen=True, eq=False)
class _View:
    """One part's statistics over a tile, as ``(frames, rows or 1, bands)``; gates are included."""

    frames: slice
    falls: Array
    rises: Array
    occupancy: Array


class Fshmm:
    def __init__(
        self,
        power: Array,
        weight: Array,
        parts: Sequence[ComponentGroup],
        gate: Array | None = None,
    ) -> None:
        """``power`` is ``(bands, frames)``, and ``weight`` says how many bins each band counts for.

        ``gate`` is a known ``(sources, bands, frames)`` factor on each source's variance.
        """
        self.observed, self.weight = (
            np.ascontiguousarray(power.T, np.float32),
            weight.astype(np.float32),
        )
        self.parts = parts
        self._gate = None if gate is None else np.ascontiguousarray(gate.swapaxes(1, 2), np.float32)
        for part in parts:
            part.spectra, part.gains = (
                part.spectra.astype(np.float32),
                part.gains.astype(np.float32),
            )
        self._chains = [part for part in parts if part.transitions is not None]
        edges = np.cumsum([1, *(len(part.spectra) for part in self._chains)])
        self._rows = {
            part: slice(a, b) for part, a, b in zip(self._chains, edges, edges[1:], strict=False)
        }
        self._table = np.array(
            list(product([0], *(range(r.start, r.stop) for r in self._rows.values())))
        )
        self._terms_count = int(edges[-1])
        most = _VALUES_IN_A_TILE // (len(power) * max(len(self._table), self._terms_count))
        self._tiles = even_slices(len(self.observed), min(max(most, 2), 128))
        self.posterior = np.zeros((len(self.observed), len(self._table)))

    def infer(self) -> tuple[float, list[Array]]:
        """The E-step. Returns minus the log-likelihood of each observation, and transition
        counts."""

        def work(frames: slice) -> Array:
            return log_likelihoods(
                self.observed[frames], self.weight, self._terms(frames), self._table
            )

        transitions = [
            np.ones((1, 1)),
            *(part.transitions for part in self._chains if part.transitions is not None),
        ]
        self.posterior, counts, total = forward_backward(
            np.concatenate(parallel_map(work, self._tiles)), transitions
        )
        return -total / (len(self.observed) * float(self.weight.sum())), counts[1:]

    def fit(
        self, iterations: int, algorithm: Literal["em", "em-mu"] = "em-mu"
    ) -> Steps[list[float]]:
        costs = []
        for iteration in range(iterations):
            cost, counts = self.infer()
            costs.append(cost)
            yield Step(iteration / iterations, cost=cost)
            for part, count in zip(self._chains, counts, strict=True):
                if not part.trained:  # eq. 9, with no transition ever quite impossible
                    part.transitions = (count + 1e-8) / (count + 1e-8).sum(axis=1, keepdims=True)
            self._em() if algorithm == "em" else self._multiplicative()
            for part in self.parts:
                if not part.trained:
                    means = part.spectra.mean(axis=1)
                    part.spectra, part.gains = part.spectra / means[:, None], part.gains * means
        self.infer()
        return costs

    def shares(self) -> Array:
        """``(sources, bands, frames)``: the gains that give each source's posterior mean."""
        shares = np.zeros(
            (max(part.source for part in self.parts) + 1, *self.observed.shape), np.float32
        )

        def add(part: ComponentGroup, view: _View) -> None:
            own = (view.occupancy * part.gains[view.frames])[..., None] * part.spectra
            shares[part.source, view.frames] += (own * view.rises).sum(axis=1)

        self._sweep(add, self.parts)
        return shares.swapaxes(1, 2)

    def _multiplicative(self) -> None:
        def for_spectra(part: ComponentGroup, view: _View) -> Array:
            gains = view.occupancy * part.gains[view.frames]
            if part.transitions is None:
                return np.stack([gains.T @ view.falls[:, 0], gains.T @ view.rises[:, 0]])
            return np.stack(
                [np.einsum("ns,nsf->sf", gains, plane) for plane in (view.falls, view.rises)]
            )

        def step_gains(part: ComponentGroup, view: _View) -> None:
            spectra = part.spectra * self.weight
            if part.transitions is None:
                falls, rises = view.falls[:, 0] @ spectra.T, view.rises[:, 0] @ spectra.T
            else:
                falls, rises = (
                    np.einsum("sf,nsf->ns", spectra, plane) for plane in (view.falls, view.rises)
                )
            part.gains[view.frames] = np.maximum(
                part.gains[view.frames] * falls / (rises + TINY), _LEAST
            )

        free = [part for part in self.parts if not part.trained]
        for part, sums in zip(free, self._sweep(for_spectra, free), strict=True):
            falls, rises = np.sum(sums, axis=0)
            part.spectra = np.maximum(part.spectra * (falls + TINY) / (rises + TINY), _LEAST)
        self._sweep(step_gains, self.parts)

    def _em(self) -> None:
        """Eqs. 10 and 11, with the posterior power as a multiple of the model's."""

        def ratio(part: ComponentGroup, view: _View) -> Array:
            own = part.gains[view.frames, :, None] * part.spectra
            return own * view.falls + np.maximum(1 - own * view.rises, 0)

        def for_spectra(part: ComponentGroup, view: _View) -> tuple[Array, Array]:
            return (view.occupancy[..., None] * ratio(part, view)).sum(axis=0), view.occupancy.sum(
                axis=0
            )

        free = [part for part in self.parts if not part.trained]
        steps = dict.fromkeys(self.parts, np.ones(1, np.float32))
        for part, sums in zip(free, self._sweep(for_spectra, free), strict=True):
            ratios, occupancy = np.sum([s[0] for s in sums], 0), np.sum([s[1] for s in sums], 0)
            steps[part] = np.maximum(ratios / occupancy[:, None], 1e-6)

        def step_gains(part: ComponentGroup, view: _View) -> None:
            step = (ratio(part, view) / steps[part]) @ self.weight / self.weight.sum()
            part.gains[view.frames] = np.maximum(part.gains[view.frames] * step, _LEAST)

        self._sweep(step_gains, self.parts)
        for part in free:
            part.spectra = np.maximum(part.spectra * steps[part], _LEAST)

    def _terms(self, frames: slice) -> Array:
        terms = np.empty(
            (frames.stop - frames.start, self._terms_count, len(self.weight)), np.float32
        )
        terms[:, 0] = _NOISE
        for part in self.parts:
            gate = None if self._gate is None else self._gate[part.source, frames]
            if part.transitions is None:
                terms[:, 0] += part.gains[frames] @ part.spectra * (1 if gate is None else gate)
            else:
                own = np.multiply(
                    part.gains[frames, :, None], part.spectra, out=terms[:, self._rows[part]]
                )
                if gate is not None:
                    own *= gate[:, None]
        return terms

    def _sweep(
        self, use: Callable[[ComponentGroup, _View], Value], parts: Sequence[ComponentGroup]
    ) -> list[tuple[Value, ...]]:
        """For each part, what ``use`` returned on each tile."""

        def work(frames: slice) -> list[Value]:
            terms = self._terms(frames)
            planes, occupancy = (
                np.empty((2, *terms.shape), np.float32),
                np.empty(terms.shape[:2], np.float32),
            )
            expectations(
                self.observed[frames], terms, self._table, self.posterior[frames], planes, occupancy
            )
            results = []
            for part in parts:
                rows = self._rows.get(part, slice(0, 1))
                own = planes[:, :, rows]
                if self._gate is not None:
                    own = own * self._gate[part.source, frames, None]
                results.append(use(part, _View(frames, own[0], own[1], occupancy[:, rows])))
            return results

        return list(zip(*parallel_map(work, self._tiles), strict=True)) if parts else []
