"""Hum: a fundamental near 50 or 60 Hz that drifts, and harmonics whose levels hardly change.

Each harmonic's amplitude and phase are measured in every period, and a model is fitted to them. The
hum is then made anew and subtracted. So each notch is a fraction of a hertz wide, and a note that
lies on one keeps sounding.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its `signal` is slow to import, and loads at first use
import soxr
from scipy.ndimage import uniform_filter1d

from unweave.arrays import TINY, Array, padded
from unweave.audio.recording import Recording
from unweave.removal.headroom import limit_to_envelope
from unweave.removal.hum_fit import HARMONICS, PERIODS_PER_FRAME, HumModel, fit_hum
from unweave.removal.hum_search import MAINS_HZ, MAINS_TOLERANCE, find_hum
from unweave.removal.prediction import autocorrelation_of, error_filter
from unweave.removal.remainder import Sound
from unweave.runtime import mapped_arrays
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.blocks import Block, cut_into_blocks
from unweave.transforms.stft import Stft

_PERIOD = 160
"""The samples in a period, to which the sound is resampled."""
_WINDOW = Stft(PERIODS_PER_FRAME * _PERIOD, PERIODS_PER_FRAME, 1).window
_BLOCK_S = 30
_BLOCK_HOP_S = 0.2
_CONTEXT_S = 2
"""The context on either side of a block, so that hum which only reaches into it is still found."""
_LEAST_TAPE_SHARE = 1 / 3
_TAPE_SPREAD = 0.015
"""The spread within which hum off the mains' frequency must be in `_LEAST_TAPE_SHARE` of blocks."""
_EDIT_PERIODS = 8
"""How far an edit may lie from where the model has it."""
_WHITENING_ORDER = 24


class _Work(Stages):
    search = Stage(2)
    plain = Stage(6)
    masked = Stage(1)
    limit = Stage(1)


@dataclass(frozen=True, eq=False)
class FoundHum:
    samples: Array
    """The hum's ``(frames, channels)``, over the whole sound."""
    hertz: float
    """The hum's usual frequency."""


def hum(sound: Sound, candidates_hz: Sequence[float] = MAINS_HZ) -> Steps[FoundHum | None]:
    """The hum near one of these frequencies, or None if there is none."""
    rate = sound.sample_rate
    blocks = cut_into_blocks(slice(0, sound.frames), _BLOCK_S * rate, round(_BLOCK_HOP_S * rate))
    found = yield from _Work.search.run(_search(sound, blocks, candidates_hz))
    if not found:
        return None
    result = mapped_arrays.zeros((1, sound.frames, sound.channels))
    shapes: dict[int, Array] = {}

    def add(index: int) -> Array:
        """Add a block's hum. Where it was not plain, it is as in the nearest block where it was."""
        nearest = min(found, key=lambda other: abs(other - index))
        span = blocks[index].span
        clip = _with_context(sound, span)
        samples, shape = _hum_in(clip, found[nearest], shapes.get(nearest))
        blocks[index].add(result, samples[None, span.start - clip.start : span.stop - clip.start])
        return shape

    plain = yield from _Work.plain.run(map_in_steps(add, list(found)))
    shapes.update(zip(found, plain, strict=True))
    yield from _Work.masked.run(map_in_steps(add, sorted({*range(len(blocks))} - {*found})))
    yield from _Work.limit.run(limit_to_envelope(result[0], sound))
    return FoundHum(result[0], sorted(found.values())[len(found) // 2])


def _with_context(sound: Sound, span: slice) -> Recording:
    context = _CONTEXT_S * sound.sample_rate
    return sound.clip(slice(max(span.start - context, 0), min(span.stop + context, sound.frames)))


def _search(
    sound: Sound, blocks: Sequence[Block], candidates_hz: Sequence[float]
) -> Steps[dict[int, float]]:
    """The hum's frequency, by the index of each block in which it is plain."""

    def search(block: Block) -> float:
        return find_hum(_with_context(sound, block.span), candidates_hz) or 0.0

    found = np.array((yield from map_in_steps(search, blocks)))

    def is_hum(hertz: float) -> bool:
        is_mains = np.abs(hertz / np.array(candidates_hz) - 1).min() < 1.01 * MAINS_TOLERANCE
        return is_mains or np.mean(np.abs(found / hertz - 1) < _TAPE_SPREAD) >= _LEAST_TAPE_SHARE

    return {index: hertz for index, hertz in enumerate(found.tolist()) if hertz and is_hum(hertz)}


def _hum_in(clip: Recording, hertz: float, shape: Array | None) -> tuple[Array, Array]:
    """The ``(frames, channels)`` of the hum in a clip, and its `HumModel.shape`."""
    work_rate = _PERIOD * hertz
    stft = Stft(len(_WINDOW), PERIODS_PER_FRAME, round(work_rate))
    peak = np.float32(np.abs(clip.samples).max() + TINY)
    heard = soxr.resample(clip.samples / peak, clip.sample_rate, work_rate)
    measured = stft.analyse(heard, bins=PERIODS_PER_FRAME * HARMONICS) / (_WINDOW.sum() / 2)
    model = fit_hum(measured, None if shape is None else np.minimum(1 / peak, 1e12) * shape)
    samples = soxr.resample(_spliced(model, heard), work_rate, clip.sample_rate)
    return peak * padded(samples, 0, clip.frames), peak * model.shape()


def _spliced(model: HumModel, heard: Array) -> Array:
    """The hum of all segments, each taking over at the sample where it fits ``heard`` better."""
    reach = _EDIT_PERIODS * _PERIOD
    margin = _EDIT_PERIODS + PERIODS_PER_FRAME
    whole = np.zeros((len(heard) + 4 * margin * _PERIOD, heard.shape[1]), np.float32)
    origin = 2 * margin * _PERIOD
    for segment in model.segments:
        samples = _synthesised(model.amplitudes(segment, margin))
        start = origin + (segment.start - margin) * _PERIOD
        first = 0
        if segment.start:
            lead = (margin - PERIODS_PER_FRAME // 2) * _PERIOD + _PERIOD // 2 - reach
            near = padded(heard, start + lead - origin, 2 * reach, np.float64)
            before, after = whole[start + lead :][: 2 * reach], samples[lead:][: 2 * reach]
            first = lead + _best_splice(near - before, near - after)
        whole[start + first : start + len(samples)] = samples[first:]
    return whole[origin:]


def _synthesised(amplitudes: Array) -> Array:
    """``(frames, channels)``: the periods that lie under `PERIODS_PER_FRAME` of these frames."""
    channels, _, frames = amplitudes.shape
    coefficients = np.zeros((channels, _PERIOD // 2 + 1, frames), complex)
    coefficients[:, HARMONICS] = amplitudes * _PERIOD / 2
    periods = np.fft.irfft(coefficients, axis=1)
    count = frames - PERIODS_PER_FRAME + 1
    fades = _WINDOW.reshape(PERIODS_PER_FRAME, _PERIOD, 1)[::-1] / (PERIODS_PER_FRAME / 2)
    joined = np.sum([fade * periods[..., n : n + count] for n, fade in enumerate(fades)], axis=0)
    return joined.T.reshape(-1, channels)


def _best_splice(before: Array, after: Array) -> int:
    """The frame at which to go from one residual to the other, so that least is left.

    They are also compared whitened, as the programme may otherwise outweigh the hum.
    """
    half = len(before) // 2
    programme = np.concatenate([before[:half], after[half:]])
    autocorrelation = np.sum([autocorrelation_of(x, _WHITENING_ORDER) for x in programme.T], axis=0)
    taps = error_filter(autocorrelation, 1e-5)
    whitened = (scipy.signal.lfilter(taps, 1, residual, axis=0) for residual in (before, after))
    loss = _loss(before, after) + _loss(*whitened)
    return _WHITENING_ORDER + int(np.cumsum(loss[_WHITENING_ORDER:]).argmin()) + 1


def _loss(first: Array, second: Array) -> Array:
    """``(frames,)``: by how much the first residual is the larger, in a measure that the click of
    an edit cannot sway."""
    powers = np.square([first, second]).sum(axis=2)
    local = np.abs(uniform_filter1d(powers, _PERIOD // 2)).min(axis=0)
    logs = np.log(powers + local + 1e-3 * local.mean() + TINY)
    return logs[0] - logs[1]
