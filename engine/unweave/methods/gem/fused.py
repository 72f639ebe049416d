"""`tiles.run_updates` and `Likelihood.moments` in one kernel each, for the usual case: one
factorisation for each source, under the stereo `Likelihood` or the `Targets` that it starts from.

The result is the same but for rounding. With no interpreter between the steps, a tile can be small
enough to stay in the cache from its power to its sums.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from unweave.arrays import Array
from unweave.methods.gem import stereo, targets
from unweave.methods.gem.likelihood import Likelihood, Moments
from unweave.methods.gem.product import FactorUpdate, Product
from unweave.methods.gem.tiles import Objective, SpectralModel, Update, UpdateGroup
from unweave.runtime.kernels import kernel
from unweave.runtime.small_products import add_product, aligned_zeros, multiply_rows
from unweave.runtime.threads import free_cores, parallel_map
from unweave.runtime.vectors import LANES, load, store

_TILE_BANDS = {UpdateGroup.SPECTRA: 8, UpdateGroup.ACTIVATIONS: 32}
"""The quickest that were measured. A sum over bands is read and written once for each tile, so it
wants as many as stay in the cache."""
_UNUSED = np.empty((0, 0, 0), np.float32)
_STRIP_COUNTS = (4, 2)
_STRIP_GRAIN = LANES
"""Strips meet between two lines of the cache, so that no two threads write to one."""
_GRADIENT_WORK = 64
"""A point's gradient takes as long as its products with so many components."""
_LEAST_STRIP_WORK = 8_000_000
"""In points times components. Under a millisecond, waking another thread loses time."""


def suits(models: Sequence[SpectralModel], objective: Objective) -> bool:
    is_stereo = isinstance(objective, Likelihood) and objective.channels == 2
    return (is_stereo or isinstance(objective, targets.Targets)) and all(
        isinstance(model, Product) and model.is_nmf and model.source == index
        for index, model in enumerate(models)
    )


def run_updates(
    models: Sequence[SpectralModel],
    objective: Objective,
    updates: Sequence[Update],
    *,
    with_cost: bool = False,
) -> float:
    """For models and an objective that it `suits`. Only a likelihood's cost is measured."""
    if isinstance(objective, targets.Targets):
        assert not with_cost
        data = (_UNUSED, objective.weight, _UNUSED, _UNUSED, _UNUSED, _UNUSED.ravel())
        guess = objective.power
    else:
        assert isinstance(objective, Likelihood)
        data = objective.stereo_data()
        guess = _UNUSED
    spectra, activations, starts = _factors(models)
    group = updates[0].group if updates else UpdateGroup.ACTIVATIONS
    over_frames = group is UpdateGroup.SPECTRA
    band_count, frames = objective.weight.shape
    rows = _TILE_BANDS[group]

    [sums] = aligned_zeros(1, 2, len(spectra), band_count if over_frames else frames)

    def sum_strip(strip: slice) -> float:
        bands, times = (strip, slice(0, frames)) if over_frames else (slice(0, band_count), strip)
        det = np.empty((bands.stop - bands.start, times.stop - times.start), np.float32)
        factors = (spectra, activations, starts)
        corner = (bands.start, times.start)
        trace = _sum_strip(*data, guess, *factors, *corner, rows, over_frames, sums, det)
        if not with_cost:
            return 0.0
        log_det = np.log(det, out=det)
        return trace + float(np.einsum("fn,fn->f", log_det, objective.weight[bands, times]).sum())

    count = _strip_count(band_count * frames, len(spectra), is_fixed=with_cost)
    costs = parallel_map(sum_strip, _strips(sums.shape[2], count))
    for update in updates:
        assert isinstance(update, FactorUpdate)
        update.sums = sums[:, starts[update.source] : starts[update.source + 1]]
        update.apply()
    return sum(costs)


def moments(models: Sequence[SpectralModel], likelihood: Likelihood) -> Moments:
    """`Likelihood.moments` without the pairs, for models and a likelihood that it `suits`."""
    spectra, activations, starts = _factors(models)
    band_count, frames = likelihood.weight.shape
    sources = len(models)
    terms = np.zeros((band_count, sources, 2, 4))
    no_pairs = np.zeros((0, sources, sources, 4))
    data = (likelihood.observed, likelihood.weight, likelihood.gate)
    model = (likelihood.packed, likelihood.noise, spectra, activations, starts)
    rows = _TILE_BANDS[UpdateGroup.SPECTRA]

    def add_strip(bands: slice) -> None:
        _moments_of_strip(*data, *model, bands.start, bands.stop, rows, terms, no_pairs)

    parallel_map(add_strip, _strips(band_count, _strip_count(band_count * frames, len(spectra))))
    return Moments.of_planes(terms, no_pairs, np.zeros((sources, band_count)))


def _factors(models: Sequence[SpectralModel]) -> tuple[Array, Array, Array]:
    """All sources' spectra and activations, and their ``starts``: source j has the components from
    ``starts[j]`` up to ``starts[j + 1]``."""
    pairs = [model.factor_pairs() for model in models]
    all_spectra = np.concatenate([spectra.values for spectra, _ in pairs])
    aligned = aligned_zeros(1, 1, len(all_spectra), pairs[0][1].values.shape[1])[0, 0]
    return (
        all_spectra,
        np.concatenate([activations.values for _, activations in pairs], out=aligned),
        np.array([0, *accumulate(len(spectra.values) for spectra, _ in pairs)]),
    )


def _strip_count(points: int, components: int, *, is_fixed: bool = False) -> int:
    """Strips lie across the axis that is not summed, so their number changes no sum but the cost.
    Where that is measured, the number ``is_fixed``, whatever cores are free."""
    work = points * (components + _GRADIENT_WORK)
    count = next((count for count in _STRIP_COUNTS if work >= count * _LEAST_STRIP_WORK), 1)
    return count if is_fixed else min(count, free_cores())


def _strips(length: int, count: int) -> list[slice]:
    """Each thread's bands or frames."""
    size = -(-length // (count * _STRIP_GRAIN)) * _STRIP_GRAIN
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


@kernel
def _power(spectra: Array, activations: Array, starts: Array, band: int, count: int) -> Array:
    """``(sources, count, frames)``, from this band on. The arrays are those of `_factors`."""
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
    for band in range(first_band, stop_band, rows):
        count = min(rows, stop_band - band)
        power = _power(spectra, activations, starts, band, count)
        for j in range(len(gate)):
            for row in range(count):
                for n in range(0, frames, LANES):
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

    ``spectra``, ``activations`` and ``starts`` are those of `_factors`. ``sums`` is
    ``(2, components, bands)`` over frames, and otherwise ``(2, components, frames)``. The other
    arguments and the result are `stereo.gradient`'s, unless there is a ``guess``, which is the
    power of the `Targets`.
    """
    sources = len(starts) - 1
    bands, frames = det.shape
    activations = activations[:, frame : frame + frames]
    trace = 0.0
    room = aligned_zeros(sources, 2, rows, frames)
    for offset in range(0, bands, rows):
        count = min(rows, bands - offset)
        band = first_band + offset
        w = spectra[:, band : band + count]
        power = _power(spectra, activations, starts, band, count)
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
                    multiply_rows(activations[own], terms[j, term], sums[term, own, band:])
                else:
                    add_product(w[own], terms[j, term], sums[term, own, frame:])
    return trace
