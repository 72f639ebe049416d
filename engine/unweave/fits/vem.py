"""The time-domain variational EM (Leglaive, Badeau and Richard 2017) on the caller's matrices."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import Array, padded
from unweave.errors import UnweaveError, about
from unweave.fits import checks
from unweave.fits.iterating import Callback, Fit, iterate
from unweave.fits.levels import FURTHEST_START, Units, level_of, rescaled
from unweave.fits.mixtures import checked_samples, given_or_random, match_level
from unweave.methods.convolutive.mixer import Mixer
from unweave.methods.convolutive.nmf import Nmf
from unweave.methods.convolutive.vem import INNER_STEPS, Vem
from unweave.recipes.windows import LONGEST_MDCT
from unweave.runtime.steps import run_to_end
from unweave.transforms.mdct import MdctSpan

_INITIAL_NOISE = 1e-3
_INITIAL_VARIANCE = 0.3
"""The initial variance of the noise and of a random source, against the mixture's."""
_POWER_FLOOR = 1e-6
"""The floor, against the mean power, for an NMF of a signal that has digital silence."""
_NMF_ITERATIONS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class VemSource:
    """One source of VEM. A W and H left out are fitted to ``signal``, or else start at random."""

    filters: ArrayLike
    """``(taps, channels)``: its impulse responses."""
    signal: ArrayLike | None = None
    """``(samples,)``: a guess at the dry source. Left out, it starts silent."""
    W: ArrayLike | None = None
    """``(window_samples / 2, K)``: the spectra of its MDCT coefficients' variances."""
    H: ArrayLike | None = None
    """``(K, frames)``: their activations. There are ``ceil(samples / bins) + 1`` frames,
    whatever the other sources' windows are."""
    components: int = 10
    """K, if no matrix tells it."""
    window_samples: int = 2048
    """The window length of this source's MDCT. Each source may have another."""
    fixed: Collection[str] = ()
    """Which of `filters`, `W` and `H` are to be held."""


def fit_vem(
    mixture: ArrayLike,
    sources: Sequence[VemSource],
    *,
    iterations: int = 100,
    inner_steps: int = INNER_STEPS,
    noise: ArrayLike | None = None,
    seed: int = 0,
    callback: Callback[VemSource] | None = None,
) -> Fit[VemSource]:
    """Raise the free energy of real ``(samples, channels)``. The images leave out the noise.

    ``inner_steps`` are of conjugate gradients, in each E-step and each update of the filters.
    ``noise`` is the variance to start from, for all channels or for each.
    """
    checks.check_sources(sources, VemSource)
    checks.check_count("inner_steps", inner_steps)
    samples = checked_samples("mixture", mixture)
    length, channels = samples.shape
    level = level_of(samples)
    bins = []
    signal_units = []
    free = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            bins.append(_bins(source.window_samples))
            fixed = checks.fixed_names(source.fixed, source, ("filters", "W", "H"))
            signal_units.append(_signal_units(source, samples, level, fixed))
            if "filters" not in fixed:
                free.append(index)
    # The atoms span only what is zero for half a window at either end.
    lead = max(bins)
    transforms = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            transforms.append(_transform(source, bins[index], lead, length))
    source_length = max(each.start + (each.frames + 1) * each.bins for each in transforms)
    responses = [cast(Array, units.start["filters"]) for units in signal_units]
    taps = max(map(len, responses))
    filters = np.array([padded(response, 0, taps, np.float64).T for response in responses])
    mixer = Mixer(transforms, source_length, filters)
    random = np.random.default_rng(seed)
    power = float(np.mean((samples / level) ** 2)) or 1.0
    means = []
    nmf_units = []
    models = []
    for index, (source, units) in enumerate(zip(sources, signal_units, strict=True)):
        with about(f"sources[{index}]"):
            signal = np.zeros(length) if units.start["signal"] is None else units.start["signal"]
            means.append(transforms[index].analyse(padded(signal, -lead, source_length)))
            nmf_units.append(_nmf_units(source, transforms[index], units.units["signal"] ** 2))
            models.append(_nmf(source, nmf_units[-1].start, means[-1], power, random))
    variances = np.full(channels, _INITIAL_NOISE * power)
    if noise is not None:
        variances[:] = checks.non_negative("noise", noise, (), (channels,))
        if not variances.all():
            raise UnweaveError("noise must be above zero")
        variances = np.clip(variances / level**2, 1 / FURTHEST_START, FURTHEST_START)
    delayed = padded(samples / level, -lead, mixer.length).T
    vem = Vem(delayed, mixer, means, models, variances, free, inner_steps)

    def outcome() -> Fit[VemSource]:
        inside = slice(lead, lead + length)
        images = rescaled(vem.images()[..., inside].swapaxes(1, 2), level)
        signals = zip(signal_units, vem.dry()[:, inside], strict=True)
        dry = np.array([units.restored("signal", signal) for units, signal in signals])
        learned = tuple(
            replace(
                source,
                filters=signal_units[n].restored("filters", mixer.filters[n].T),
                signal=dry[n],
                W=nmf_units[n].restored("W", models[n].spectra.T),
                H=nmf_units[n].restored("H", models[n].activations.T),
            )
            for n, source in enumerate(sources)
        )
        images = images.reshape(len(sources), *np.shape(mixture))
        return Fit(images=images, sources=learned, dry=dry, noise=vem.noise * level**2)

    def step(_: int) -> None:
        run_to_end(vem.fit(1))

    return iterate(iterations, callback, step=step, cost=vem.cost, outcome=outcome)


def _bins(window_samples: int) -> int:
    checks.check_count("window_samples", window_samples, least=4)
    if window_samples % 4 or window_samples > LONGEST_MDCT:
        raise UnweaveError(f"window_samples must be a multiple of 4, up to {LONGEST_MDCT}")
    return window_samples // 2


def _transform(source: VemSource, bins: int, lead: int, length: int) -> MdctSpan:
    """The frames that touch the ``length`` samples after ``lead``, whatever the others' windows.

    An H that has frames for all that the longest window covers keeps them.
    """
    widest = (-(-length // lead) + 2) * lead // bins - 1
    if source.H is not None and checks.non_negative("H", source.H, (None, None)).shape[1] == widest:
        return MdctSpan(bins, 0, widest)
    return MdctSpan(bins, lead - bins, -(-length // bins) + 1)


def _signal_units(source: VemSource, samples: Array, level: float, fixed: set[str]) -> Units[str]:
    """The source's checked signal and filters."""
    length, channels = samples.shape
    filters = checks.checked_array("filters", source.filters, (None, channels))
    if np.iscomplexobj(filters) or not filters.any():
        raise UnweaveError("filters must be real, and not all zero")
    signal = None
    if source.signal is not None:
        signal = checks.checked_array("signal", source.signal, (length,)).real
    return Units({"signal": signal, "filters": filters}, level, fixed=fixed)


def _nmf_units(source: VemSource, transform: MdctSpan, unit: float) -> Units[str]:
    """The source's checked W and H."""
    fixed = checks.fixed_names(source.fixed, source, ("filters", "W", "H"))
    h = checks.if_given("H", source.H, (None, transform.frames))
    w = checks.if_given("W", source.W, (transform.bins, None if h is None else len(h)))
    return Units({"W": w, "H": h}, unit, fixed=fixed)


def _nmf(
    source: VemSource,
    start: Mapping[str, Array | None],
    mean: Array,
    mixture_power: float,
    random: np.random.Generator,
) -> Nmf:
    """The prior for these ``(frames, bins)`` coefficients."""
    frames, bins = mean.shape
    h = start["H"]
    w = given_or_random(
        start["W"], (bins, None if h is None else len(h)), source.components, random
    )
    h = given_or_random(h, (w.shape[1], frames), 1, random)
    if source.W is None or source.H is None:
        match_level(w, h, _INITIAL_VARIANCE * mixture_power, scales_left=source.W is None)
    model = Nmf(np.array(h.T, np.float32, order="C"), np.array(w.T, np.float32, order="C"))
    if mean.any():
        power = mean**2 + _POWER_FLOOR * np.mean(mean**2)
        model.learns_spectra = source.W is None
        model.learns_activations = source.H is None
        model.fit(power, _NMF_ITERATIONS)
    fixed = checks.fixed_names(source.fixed, source, ("filters", "W", "H"))
    model.learns_spectra = "W" not in fixed
    model.learns_activations = "H" not in fixed
    return model
