"""The time-domain variational EM (Leglaive, Badeau and Richard 2017) on the caller's matrices."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from unweave.arrays import Array, padded
from unweave.errors import UnweaveError, about
from unweave.fits import checks
from unweave.fits.iterating import Callback, Fit, iterate
from unweave.fits.mixtures import checked_samples, given_or_random, level_of
from unweave.methods.convolutive.mixer import Mixer
from unweave.methods.convolutive.nmf import Nmf
from unweave.methods.convolutive.vem import INNER_STEPS, Vem
from unweave.recipes.windows import LONGEST_MDCT
from unweave.runtime.steps import run_to_end
from unweave.transforms.mdct import Mdct

_INITIAL_NOISE = 1e-3
"""Against the mixture's variance."""
_POWER_FLOOR = 1e-6
"""Against the mean power, for an NMF of a signal that has digital silence."""
_NMF_ITERATIONS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class VemSource:
    """One source. W and H that are left out are fitted to ``signal``, or else start at random."""

    filters: ArrayLike
    """``(taps, channels)``: its impulse responses."""
    signal: ArrayLike | None = None
    """``(samples,)``: a guess at the dry source. Left out, it starts silent."""
    W: ArrayLike | None = None
    """``(window_samples / 2, K)``: the spectra of its MDCT coefficients' variances."""
    H: ArrayLike | None = None
    """``(K, frames)``: their activations. There are ``ceil(samples / bins) + 1`` frames."""
    components: int = 10
    """K, if no matrix tells it."""
    window_samples: int = 2048
    """Of its MDCT. Each source may have another."""
    fixed: Collection[str] = ()
    """Those of `filters`, `W` and `H` that are to be held."""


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
    transforms = []
    responses = []
    free = []
    for index, source in enumerate(sources):
        with about(f"sources[{index}]"):
            transforms.append(_transform(source.window_samples))
            responses.append(_filters(source.filters, channels))
            if "filters" not in checks.fixed_names(source.fixed, source, ("filters", "W", "H")):
                free.append(index)
    # The atoms span only what is zero for half a window at either end.
    lead = max(transform.bins for transform in transforms)
    if any(lead % transform.bins for transform in transforms):
        raise UnweaveError("the longest window_samples must be a multiple of the others")
    source_length = (-(-length // lead) + 2) * lead
    taps = max(map(len, responses))
    filters = np.array([padded(response, 0, taps, np.float64).T for response in responses])
    mixer = Mixer(transforms, source_length, filters)
    random = np.random.default_rng(seed)
    means = []
    models = []
    for index, (source, transform) in enumerate(zip(sources, transforms, strict=True)):
        with about(f"sources[{index}]"):
            given = np.zeros(length) if source.signal is None else source.signal
            signal = checks.checked_array("signal", given, (length,)).real / level
            means.append(transform.analyse(padded(signal, -lead, source_length)))
            models.append(_nmf(source, means[-1], level**2, random))
    variances = np.full(channels, _INITIAL_NOISE)
    if noise is not None:
        variances[:] = checks.non_negative("noise", noise, (), (channels,)) / level**2
        if not variances.all():
            raise UnweaveError("noise must be above zero")
    delayed = padded(samples / level, -lead, mixer.length).T
    vem = Vem(delayed, mixer, means, models, variances, free, inner_steps)

    def outcome() -> Fit[VemSource]:
        inside = slice(lead, lead + length)
        images = vem.images()[..., inside].swapaxes(1, 2) * level
        dry = vem.dry()[:, inside] * level
        learned = tuple(
            replace(
                source,
                filters=mixer.filters[n].T.copy(),
                signal=dry[n],
                W=models[n].spectra.T * level**2,
                H=models[n].activations.T.copy(),
            )
            for n, source in enumerate(sources)
        )
        images = images.reshape(len(sources), *np.shape(mixture))
        return Fit(images=images, sources=learned, dry=dry, noise=vem.noise * level**2)

    def step(_: int) -> None:
        run_to_end(vem.fit(1))

    return iterate(iterations, callback, step=step, cost=vem.cost, outcome=outcome)


def _transform(window_samples: int) -> Mdct:
    checks.check_count("window_samples", window_samples, least=4)
    if window_samples % 4 or window_samples > LONGEST_MDCT:
        raise UnweaveError(f"window_samples must be a multiple of 4, up to {LONGEST_MDCT}")
    return Mdct(window_samples // 2)


def _filters(given: ArrayLike, channels: int) -> Array:
    filters = checks.checked_array("filters", given, (None, channels))
    if np.iscomplexobj(filters) or not filters.any():
        raise UnweaveError("filters must be real, and not all zero")
    return filters


def _nmf(source: VemSource, mean: Array, unit: float, random: np.random.Generator) -> Nmf:
    """The prior for these ``(frames, bins)`` coefficients. W is divided by ``unit``."""
    frames, bins = mean.shape
    h = None if source.H is None else checks.non_negative("H", source.H, (None, frames))
    w = given_or_random(
        "W", source.W, (bins, None if h is None else len(h)), source.components, random
    )
    w /= w.shape[1] if source.W is None else unit
    h = given_or_random("H", h, (w.shape[1], frames), 1, random)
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
