"""BSS Eval for source images (Vincent et al. 2007), with filters of 512 taps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.linalg

from unweave.arrays import Array, even_slices, padded
from unweave.errors import UnweaveError
from unweave.runtime.steps import Step, Steps

_TAPS, _FFT = 512, 1 << 15
_MOST_SIGNALS = 24


@dataclass(frozen=True, kw_only=True)
class Scores:
    """In decibels; higher is better."""

    sdr: float
    """The whole error."""
    isr: float
    """Filtering and misplacement of the source itself."""
    sir: float
    """Bleed from the other sources."""
    sar: float
    """Artefacts."""


def score(
    truth: Mapping[str, Array], stems: Mapping[str, Array]
) -> Steps[dict[str, tuple[str, Scores]]]:
    """For each true source, the stem that goes with it, and its scores.

    Stems are matched by name if all names agree, and otherwise for the best mean SDR.
    """
    true, estimates = (
        [np.asarray(a).reshape(len(a), -1) for a in group.values()] for group in (truth, stems)
    )
    _check(truth, true, stems, estimates)
    channels = true[0].shape[1]
    own, cross, energies = yield from _correlations(true, estimates)
    lags = np.subtract.outer(np.arange(_TAPS), np.arange(_TAPS)) + _TAPS - 1
    gram = own[:, :, lags].transpose(0, 2, 1, 3).reshape(len(own) * _TAPS, -1)
    right = cross[..., _TAPS - 1 :].swapaxes(1, 2).reshape(len(gram), -1)

    def by_sound(values: Array) -> Array:
        return values.reshape(-1, channels).sum(axis=1)

    true_energy, energies = by_sound(own[:, :, _TAPS - 1].diagonal()), by_sound(energies)
    products = np.einsum(
        "jckc->jk", cross[..., _TAPS - 1].reshape(len(true), channels, -1, channels)
    )
    errors = true_energy[:, None] - 2 * products + energies
    explained = by_sound(_projected(gram, right))
    yield Step(0.9, "Scoring")
    result, names = {}, list(stems)
    for j, (name, k) in enumerate(zip(truth, _matching(list(truth), names, errors), strict=True)):
        rows = slice(j * channels * _TAPS, (j + 1) * channels * _TAPS)
        kept = by_sound(_projected(gram[rows, rows], right[rows]))[k]
        result[name] = (
            names[k],
            Scores(
                sdr=_decibels(true_energy[j], errors[j, k]),
                isr=_decibels(true_energy[j], kept - 2 * products[j, k] + true_energy[j]),
                sir=_decibels(kept, explained[k] - kept),
                sar=_decibels(explained[k], energies[k] - explained[k]),
            ),
        )
    return result


def read_stems(folder: Path, sample_rate: int | None = None) -> tuple[dict[str, Array], int]:
    """Every audio file of a folder, by its name, and their one sample rate."""
    from unweave.audio.decode import decode, sounds_in

    stems = {}
    for path in sounds_in(folder):
        recording = decode(path)
        sample_rate = sample_rate or recording.sample_rate
        if recording.sample_rate != sample_rate:
            raise UnweaveError(f"{path}: its rate is {recording.sample_rate} Hz, not {sample_rate}")
        stems[path.stem] = recording.samples
    return stems, sample_rate or 0


def _check(
    truth: Mapping[str, Array],
    true: Sequence[Array],
    stems: Mapping[str, Array],
    estimates: Sequence[Array],
) -> None:
    if len(true) != len(estimates) or not true:
        raise UnweaveError(f"there are {len(true)} true stems, but {len(estimates)} to score")
    for name, sound in zip([*truth, *stems], [*true, *estimates], strict=True):
        if sound.shape != true[0].shape:
            raise UnweaveError(
                f"{name!r} has (frames, channels) {sound.shape}, not {true[0].shape}"
            )
        if not np.isfinite([sound.min(), sound.max()]).all():
            raise UnweaveError(f"{name!r} holds NaN or infinite samples")
    for name, sound in zip(truth, true, strict=True):
        if not sound.any():
            raise UnweaveError(f"the true stem {name!r} is silent, so it has no scores")
    if len(true) * true[0].shape[1] > _MOST_SIGNALS:
        raise UnweaveError(f"at most {_MOST_SIGNALS} channels of true stems can be scored together")


def _correlations(
    true: Sequence[Array], estimates: Sequence[Array]
) -> Steps[tuple[Array, Array, Array]]:
    """Of each true channel with each true and each estimated one, at lags from 1 - taps on."""
    count, reach = len(true) * true[0].shape[1], _TAPS - 1
    total, energies = np.zeros((_FFT // 2 + 1, count, 2 * count), complex), np.zeros(count)
    spans = even_slices(len(true[0]), _FFT - 2 * reach)
    for index, span in enumerate(spans):
        length = span.stop - span.start
        wide = np.hstack(
            [
                padded(s, span.start - reach, length + 2 * reach, np.float64)
                for s in (*true, *estimates)
            ]
        )
        inner = wide[reach:-reach]
        total += (
            scipy.fft.rfft(inner[:, :count], _FFT, 0).conj()[..., None]
            * scipy.fft.rfft(wide, _FFT, 0)[:, None]
        )
        energies += np.square(inner[:, count:]).sum(axis=0)
        yield Step(0.5 * index / len(spans), "Scoring")
    table = scipy.fft.irfft(total, _FFT, 0)[: 2 * reach + 1].transpose(1, 2, 0)
    return table[:, :count], table[:, count:], energies


def _projected(gram: Array, right: Array) -> Array:
    """The energy of each estimate's projection. The ridge is the least that makes it solvable."""
    for ridge in 10.0 ** np.arange(-14, -3):
        loaded = gram + np.diag(ridge * (gram.diagonal() + 1e-6 * gram.diagonal().max()))
        try:
            lower = scipy.linalg.cholesky(loaded, lower=True, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            continue
        return np.square(
            scipy.linalg.solve_triangular(lower, right, lower=True, check_finite=False)
        ).sum(axis=0)
    raise UnweaveError("the true stems cannot be told apart")


def _matching(true_names: list[str], names: list[str], errors: Array) -> list[int]:
    from scipy.optimize import linear_sum_assignment

    if set(true_names) == set(names):
        return [names.index(name) for name in true_names]
    return linear_sum_assignment(np.log(np.maximum(errors, 1e-300)))[1].tolist()


def _decibels(signal: float, error: float) -> float:
    """Rounding ends the scale at 120 dB either way."""
    signal = max(signal, 1e-12 * error, 1e-300)
    return float(10 * np.log10(signal / max(error, 1e-12 * signal)))
