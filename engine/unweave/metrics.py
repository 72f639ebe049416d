"""BSS Eval for source images (Vincent et al. 2007), with filters of 512 taps.

A stem is projected on the delayed channels of its true source, and on those of all true sources.
The scores are ratios of energies, and those all follow from correlations, so the projections
themselves are never formed.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.linalg

from unweave.arrays import Array, best_pairs, even_slices, padded
from unweave.errors import UnweaveError
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Step, Steps

_TAPS = 512
_MOST_LAG = _TAPS - 1
"""The largest lag of a correlation, either way. It is also the index of lag zero."""
_FFT_SIZE = 1 << 15
"""The size that the pieces of a long sound must fit, to be correlated."""
_MOST_SIGNALS = 24
"""The most channels of all true stems. Their Gram matrix then takes 1.2 GB."""

_RIDGES = 10.0 ** np.arange(-14, -3)
"""The ridges to try, against the Gram matrix's diagonal, from about its rounding error up."""
_SILENT_CHANNEL_ENERGY = 1e-6
"""The energy, against the loudest channel's, that gives a silent channel a ridge too."""
_LEAST_RATIO = 1e-12
"""The least ratio of energies. Rounding ends the scale at 120 dB either way."""
_LEAST_ENERGY = 1e-300
"""A floor that keeps a logarithm finite."""


class _Scoring(Stages):
    correlating = Stage(5, "Scoring")
    projecting_on_all = Stage(4, "Scoring")
    projecting_on_each = Stage(1, "Scoring")


@dataclass(frozen=True, kw_only=True)
class Scores:
    """How close a stem is to its true source, in decibels. Higher is better."""

    sdr: float
    """The whole error."""
    isr: float
    """Filtering and misplacement of the source itself."""
    sir: float
    """Bleed from the other sources."""
    sar: float
    """Artefacts."""


@dataclass(frozen=True, eq=False)
class _Correlations:
    """The inner products that the scores need. A signal is one channel of a sound."""

    channels: int
    among_true: Array
    """``(true signals, true signals, lags)``."""
    with_stems: Array
    """``(true signals, stem signals, lags)``."""
    stem_signal_energies: Array

    def true_energies(self) -> Array:
        """The ``(sources,)`` energies of the true stems."""
        return self.sum_channels(self.among_true[:, :, _MOST_LAG].diagonal())

    def stem_energies(self) -> Array:
        """The ``(stems,)`` energies of the estimated stems."""
        return self.sum_channels(self.stem_signal_energies)

    def products(self) -> Array:
        """``(sources, stems)``: the inner product of each true source with each stem."""
        sources = len(self.with_stems) // self.channels
        at_lag_zero = self.with_stems[..., _MOST_LAG]
        by_channel = at_lag_zero.reshape(sources, self.channels, -1, self.channels)
        return np.einsum("jckc->jk", by_channel)

    def projected_energies(self, source: int | None = None) -> Array:
        """``(stems,)``: the energy that filtering one true source can explain, or all of them."""
        signals = slice(None)
        if source is not None:
            signals = slice(source * self.channels, (source + 1) * self.channels)
        among_true = self.among_true[signals, signals]
        unknowns = len(among_true) * _TAPS
        lags = np.subtract.outer(np.arange(_TAPS), np.arange(_TAPS)) + _MOST_LAG
        gram = among_true[:, :, lags].transpose(0, 2, 1, 3).reshape(unknowns, unknowns)
        products = self.with_stems[signals, :, _MOST_LAG:].swapaxes(1, 2).reshape(unknowns, -1)
        return self.sum_channels(_projection_energies(gram, products))

    def sum_channels(self, values: Array) -> Array:
        """Sum ``(signals,)`` to ``(sounds,)``."""
        return values.reshape(-1, self.channels).sum(axis=1)


def score(
    truth: Mapping[str, Array], stems: Mapping[str, Array]
) -> Steps[dict[str, tuple[str, Scores]]]:
    """Match a stem to each true source, and give that stem's name and scores.

    Sounds are ``(frames, channels)``, or ``(frames,)``. Stems are matched by name if all names
    agree, and otherwise for the best mean SDR. A silent true source has no scores, and is left out.
    """
    truth = _with_channel_axis(truth)
    stems = _with_channel_axis(stems)
    _check(truth, stems)
    all_names = set(truth)
    truth = {name: sound for name, sound in truth.items() if sound.any()}
    correlating = _correlate(list(truth.values()), list(stems.values()))
    correlations = yield from _Scoring.correlating.run(correlating)
    true_energies = correlations.true_energies()
    stem_energies = correlations.stem_energies()
    products = correlations.products()
    errors = true_energies[:, None] - 2 * products + stem_energies
    from_all_sources = correlations.projected_energies()
    yield _Scoring.projecting_on_each.step()

    stem_names = list(stems)
    if set(truth) <= set(stems) <= all_names:
        matches = [stem_names.index(name) for name in truth]
    else:
        matches = _best_matches(errors)
    result = {}
    for source, (name, stem) in enumerate(zip(truth, matches, strict=True)):
        from_source = correlations.projected_energies(source)[stem]
        spatial_error = from_source - 2 * products[source, stem] + true_energies[source]
        interference = from_all_sources[stem] - from_source
        artefacts = stem_energies[stem] - from_all_sources[stem]
        scores = Scores(
            sdr=_decibels(true_energies[source], errors[source, stem]),
            isr=_decibels(true_energies[source], spatial_error),
            sir=_decibels(from_source, interference),
            sar=_decibels(from_all_sources[stem], artefacts),
        )
        result[name] = (stem_names[stem], scores)
    return result


def unscored_notes(truth: Iterable[str], scored: Container[str]) -> list[str]:
    """What to tell the user of the true sources that `score` left out."""
    silent = [name for name in truth if name not in scored]
    return [f"The true stem {name!r} is silent, so it has no scores." for name in silent]


def read_stems(folder: Path, sample_rate: int | None = None) -> tuple[dict[str, Array], int]:
    """Read every audio file of a folder. Returns them by name, and their one sample rate."""
    from unweave.audio.decode import decode, sounds_in

    stems = {}
    for path in sounds_in(folder):
        recording = decode(path)
        sample_rate = sample_rate or recording.sample_rate
        if recording.sample_rate != sample_rate:
            raise UnweaveError(f"{path}: its rate is {recording.sample_rate} Hz, not {sample_rate}")
        stems[path.stem] = recording.samples
    return stems, sample_rate or 0


def _with_channel_axis(sounds: Mapping[str, Array]) -> dict[str, Array]:
    return {name: np.asarray(sound).reshape(len(sound), -1) for name, sound in sounds.items()}


def _check(truth: Mapping[str, Array], stems: Mapping[str, Array]) -> None:
    """Refuse ``(frames, channels)`` sounds that cannot be scored against each other."""
    sounding = sum(bool(sound.any()) for sound in truth.values())
    if not (truth and sounding <= len(stems) <= len(truth)):
        raise UnweaveError(f"there are {len(truth)} true stems, but {len(stems)} to score")
    shape = next(iter(truth.values())).shape
    for name, sound in [*truth.items(), *stems.items()]:
        if sound.shape != shape:
            raise UnweaveError(f"{name!r} has (frames, channels) {sound.shape}, not {shape}")
        if not np.isfinite([sound.min(), sound.max()]).all():
            raise UnweaveError(f"{name!r} holds NaN or infinite samples")
    if not sounding:
        raise UnweaveError("every true stem is silent, so there is nothing to score")
    if sounding * shape[1] > _MOST_SIGNALS:
        raise UnweaveError(f"at most {_MOST_SIGNALS} channels of true stems can be scored together")


def _correlate(truth: Sequence[Array], stems: Sequence[Array]) -> Steps[_Correlations]:
    """The correlations of each true channel with each channel of a true source or a stem."""
    frames, channels = truth[0].shape
    signals = len(truth) * channels
    stem_signals = len(stems) * channels
    cross_spectra = np.zeros((_FFT_SIZE // 2 + 1, signals, signals + stem_signals), complex)
    energies = np.zeros(stem_signals)
    spans = even_slices(frames, _FFT_SIZE - 2 * _MOST_LAG)
    for index, span in enumerate(spans):
        with_margins = _side_by_side([*truth, *stems], span)
        inner = with_margins[_MOST_LAG:-_MOST_LAG]
        true_spectra = scipy.fft.rfft(inner[:, :signals], _FFT_SIZE, axis=0)
        all_spectra = scipy.fft.rfft(with_margins, _FFT_SIZE, axis=0)
        cross_spectra += true_spectra.conj()[..., None] * all_spectra[:, None]
        energies += np.square(inner[:, signals:]).sum(axis=0)
        yield Step(index / len(spans))
    by_lag = scipy.fft.irfft(cross_spectra, _FFT_SIZE, axis=0)[: 2 * _MOST_LAG + 1]
    correlations = by_lag.transpose(1, 2, 0)
    return _Correlations(
        channels=channels,
        among_true=correlations[:, :signals],
        with_stems=correlations[:, signals:],
        stem_signal_energies=energies,
    )


def _side_by_side(sounds: Sequence[Array], span: slice) -> Array:
    """float64 ``(frames, signals)``: a span of all the sounds, and the most lag on either side."""
    start = span.start - _MOST_LAG
    length = span.stop - span.start + 2 * _MOST_LAG
    return np.hstack([padded(sound, start, length, np.float64) for sound in sounds])


def _projection_energies(gram: Array, products: Array) -> Array:
    """``p^T G^-1 p`` for each column p of ``products``, with the least ridge that factorises G."""
    diagonal = gram.diagonal() + _SILENT_CHANNEL_ENERGY * gram.diagonal().max()
    for ridge in _RIDGES:
        loaded = gram + np.diag(ridge * diagonal)
        try:
            lower = scipy.linalg.cholesky(loaded, lower=True, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            continue
        whitened = scipy.linalg.solve_triangular(lower, products, lower=True, check_finite=False)
        return np.square(whitened).sum(axis=0)
    raise UnweaveError("the true stems cannot be told apart")


def _best_matches(errors: Array) -> list[int]:
    """The index of each true source's stem, given the ``(sources, stems)`` error energies."""
    return [stem for _, stem in best_pairs(-np.log(np.maximum(errors, _LEAST_ENERGY)))]


def _decibels(signal: float, error: float) -> float:
    """The ratio of two energies, from -120 to 120 dB."""
    signal = max(signal, _LEAST_RATIO * error, _LEAST_ENERGY)
    error = max(error, _LEAST_RATIO * signal)
    return float(10 * np.log10(signal / error))
