"""`tiles.run_updates` and `Likelihood.moments` in one kernel each, for the usual case: one
factorisation for each source, under the stereo `Likelihood` or the `Targets` that it starts from.

The result is the same but for rounding. With no interpreter between the steps, a tile can be small
enough to stay in the cache from its power to its sums.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem import stereo, targets
from unweave.methods.gem.factor import balance
from unweave.methods.gem.likelihood import Likelihood, Moments
from unweave.methods.gem.product import FactorUpdate, Product
from unweave.methods.gem.stack import Stack
from unweave.methods.gem.tiles import Objective, SpectralModel, UpdateFactory, UpdateGroup
from unweave.runtime.kernels import kernel
from unweave.runtime.small_products import add_product, aligned_zeros, multiply_rows
from unweave.runtime.threads import free_cores, parallel_map
from unweave.runtime.vectors import LANES, load, prefetch, store

_TILE_BANDS = {UpdateGroup.SPECTRA: 8, UpdateGroup.ACTIVATIONS: 32}
"""The quickest tile sizes that were measured. A sum over bands is read and written once for each
tile, so it wants as many as stay in the cache."""
_UNUSED = np.empty((0, 0, 0), np.float32)
_STRIP_COUNTS = (4, 2)
_STRIP_GRAIN = LANES
"""The unit of a strip's size, so that no two threads write to one line of the cache."""
_GRADIENT_WORK = 64
"""The cost of a point's gradient, as the number of components whose products take as long."""
_LEAST_STRIP_WORK = 8_000_000
"""A strip's least points times components. Under a millisecond, waking a thread loses time."""


def suits(models: Sequence[SpectralModel], objective: Objective) -> bool:
    is_stereo = (
        isinstance(objective, Likelihood) and objective.channels == 2 and objective.is_static
    )
    return (is_stereo or isinstance(objective, targets.Targets)) and all(
        isinstance(model, Product) and model.is_nmf and model.source == index
        for index, model in enumerate(models)
    )


class Nmf:
    """Models and an objective that `suits`, with their factors stacked."""

    def __init__(self, models: Sequence[SpectralModel], objective: Objective) -> None:
        self._models = models
        self._objective = objective
        spectra, activations = zip(*(model.factor_pairs() for model in models), strict=True)
        self._spectra = Stack(spectra)
        self._activations = Stack(activations)
        self._factors = (self._spectra.values, self._activations.values, self._spectra.starts)

    def run_pass(
        self, group: UpdateGroup, factories: Sequence[UpdateFactory], *, with_cost: bool = False
    ) -> float:
        """Do `tiles.run_updates`, with each source's next update in a group. Only a likelihood's
        cost is measured."""
        stack = self._spectra if group is UpdateGroup.SPECTRA else self._activations
        [sums] = aligned_zeros(1, 2, *stack.values.shape)
        strips = self._strips(sums.shape[2], is_fixed=with_cost)
        costs = parallel_map(partial(self._sum, group, sums, with_cost=with_cost), strips)
        if stack.is_free:
            stack.learn(sums)
            return sum(costs)
        for factory in factories:
            update = factory(self._objective)
            assert isinstance(update, FactorUpdate)
            update.sums = sums[:, stack.starts[update.source] : stack.starts[update.source + 1]]
            update.apply()
        return sum(costs)

    def renormalise(self) -> None:
        if self._spectra.is_free and self._activations.is_free:
            balance(self._spectra.values, self._activations.values)
            return
        for model in self._models:
            model.renormalise()

    def moments(self) -> Moments:
        """`Likelihood.moments` without the pairs."""
        likelihood = self._objective
        assert isinstance(likelihood, Likelihood)
        band_count = len(likelihood.weight)
        sources = len(self._models)
        terms = np.zeros((band_count, sources, 2, 4))
        no_pairs = np.zeros((0, sources, sources, 4))
        data = (likelihood.observed, likelihood.weight, likelihood.gate)
        model = (likelihood.packed, likelihood.noise, *self._factors)
        rows = _TILE_BANDS[UpdateGroup.SPECTRA]

        def add_strip(bands: slice) -> None:
            _moments_of_strip(*data, *model, bands.start, bands.stop, rows, terms, no_pairs)

        parallel_map(add_strip, self._strips(band_count))
        return Moments(terms, no_pairs, np.zeros((sources, band_count)))

    def _sum(self, group: UpdateGroup, sums: Array, strip: slice, *, with_cost: bool) -> float:
        """Add a strip's gradient to the group's sums. Returns its cost, if that is wanted."""
        objective = self._objective
        if isinstance(objective, Likelihood):
            data = (*objective.stereo_data(), _UNUSED)
        else:
            assert isinstance(objective, targets.Targets)
            assert not with_cost
            no_model = (_UNUSED, _UNUSED, _UNUSED, _UNUSED.ravel())
            data = (_UNUSED, objective.weight, *no_model, objective.power)
        band_count, frames = objective.weight.shape
        over_frames = group is UpdateGroup.SPECTRA
        bands, times = (strip, slice(0, frames)) if over_frames else (slice(0, band_count), strip)
        det = np.empty((bands.stop - bands.start, times.stop - times.start), np.float32)
        corner = (bands.start, times.start)
        trace = _sum_strip(
            *data, *self._factors, *corner, _TILE_BANDS[group], over_frames, sums, det
        )
        if not with_cost:
            return 0.0
        log_det = np.log(det, out=det)
        return trace + float(np.einsum("fn,fn->f", log_det, objective.weight[bands, times]).sum())

    def _strips(self, length: int, *, is_fixed: bool = False) -> list[slice]:
        """Each thread's bands or frames. Strips lie across the axis that is not summed, so their
        number changes no sum but the cost. Where that is measured, the number ``is_fixed``,
        whatever cores are free."""
        work = self._objective.weight.size * (len(self._spectra.values) + _GRADIENT_WORK)
        count = next((count for count in _STRIP_COUNTS if work >= count * _LEAST_STRIP_WORK), 1)
        if not is_fixed:
            count = min(count, free_cores())
        size = -(-length // (count * _STRIP_GRAIN)) * _STRIP_GRAIN
        return [slice(start, min(start + size, length)) for start in range(0, length, size)]


@kernel
def _aligned(activations: Array, frame: int, frames: int) -> Array:
    """A copy of so many frames, from this one on, in which each row starts a line of the cache."""
    copy = aligned_zeros(1, 1, len(activations), frames)[0, 0]
    for k in range(len(copy)):
        for n in range(0, frames, LANES):
            store(copy, (k, n), frames - n, load(activations, (k, frame + n), frames - n))
    return copy


@kernel
def _power(spectra: Array, activations: Array, starts: Array, band: int, count: int) -> Array:
    """The ``(sources, count, frames)`` power from this band on, from two `Stack`s' arrays."""
    power = aligned_zeros(1, len(starts) - 1, count, activations.shape[1])[0]
    for j in range(len(power)):
        own = slice(starts[j], starts[j + 1])
        add_product(spectra[own, band : band + count].T, activations[own], power[j])
    return power


@kernel
def _moments_of_strip(
    observed: Array,
    weight: Array,
    gate: Array,
    spatial: Array,
    noise: Array,
    spectra: Array,
    activations: Array,
    starts: Array,
    first_band: int,
    stop_band: int,
    rows: int,
    terms: Array,
    pairs: Array,
) -> None:
    """`stereo.moments` for a strip of bands, in tiles of so many ``rows``. An empty ``gate`` is
    open."""
    frames = weight.shape[1]
    frame = int(np.intp(0))  # for a literal zero, numba would compile the kernel twice
    aligned = _aligned(activations, frame, frames)
    for band in range(first_band, stop_band, rows):
        count = min(rows, stop_band - band)
        power = _power(spectra, aligned, starts, band, count)
        for j in range(len(gate)):
            for row in range(count):
                for n in range(0, frames, LANES):
                    prefetch(gate, (j, band + rows + row, n))  # for the next tile
                    gated = load(power, (j, row, n), frames - n)
                    gated *= load(gate, (j, band + row, n), frames - n)
                    store(power, (j, row, n), frames - n, gated)
        stereo.moments(observed, weight, band, frame, power, spatial, noise, terms, pairs)


@kernel
def _sum_strip(
    observed: Array,
    weight: Array,
    gate: Array,
    adjugate: Array,
    pairs: Array,
    noise: Array,
    guess: Array,
    spectra: Array,
    activations: Array,
    starts: Array,
    first_band: int,
    frame: int,
    rows: int,
    over_frames: bool,
    sums: Array,
    det: Array,
) -> float:
    """Sum the gradient of a strip that has the shape of ``det``, in tiles of so many ``rows``.

    ``spectra``, ``activations`` and ``starts`` are those of two `Stack`s. ``sums`` is
    ``(2, components, bands)`` over frames, and otherwise ``(2, components, frames)``. The other
    arguments and the result are `stereo.gradient`'s, unless there is a ``guess``, which is the
    power of the `Targets`.
    """
    sources = len(starts) - 1
    bands, frames = det.shape
    aligned = _aligned(activations, frame, frames)
    trace = 0.0
    room = aligned_zeros(sources, 2, rows, frames)
    for offset in range(0, bands, rows):
        count = min(rows, bands - offset)
        band = first_band + offset
        w = spectra[:, band : band + count]
        power = _power(spectra, aligned, starts, band, count)
        terms = room[:, :, :count]
        if len(guess):
            targets.gradient(guess, weight, band, frame, power, terms)
        else:
            trace += stereo.gradient(
                observed,
                weight,
                gate,
                band,
                frame,
                power,
                adjugate,
                pairs,
                noise,
                terms,
                det[offset:],
            )

        for j in range(sources):
            own = slice(starts[j], starts[j + 1])
            for term in range(2):
                if over_frames:
                    multiply_rows(aligned[own], terms[j, term], sums[term, own, band:])
                else:
                    add_product(w[own], terms[j, term], sums[term, own, frame:])
    return trace
