"""A rough version of a source as evidence. Only its power is used, so its phase may be anything."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft

from unweave.arrays import TINY, Array, normalised, padded
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance.sounds import guide_sound
from unweave.project.guides import Reference
from unweave.runtime.steps import Steps, part
from unweave.runtime.work_cache import WorkCache, file_key
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import Bands, pooled
from unweave.transforms.patterns import bumps
from unweave.transforms.stft import Stft

MOST_OFFSET_S = 1.0
_PROBE_S, _PROBES = 20.0, 6


@dataclass(frozen=True, eq=False)
class AlignedReference:
    sound: Recording
    late: int
    """In samples."""
    gain: float

    def beside(self, clip: Recording) -> Recording:
        samples = padded(self.sound.samples, clip.start + self.late, clip.frames)
        return Recording(samples, clip.sample_rate, clip.start)


def load_reference(
    reference: Reference, recording: Recording, cache: WorkCache
) -> Steps[AlignedReference]:
    sound, offset_s = (
        guide_sound(reference.audio, recording.sample_rate, cache),
        reference.offset_s,
    )
    if not (reference.stem or sound.excerpt(600).samples.any()):
        raise UnweaveError(f"the reference {reference.audio.name} is silent")
    if offset_s is None and not reference.stem:
        search = partial(find_offset, sound, recording)
        offset_s = yield from cache.recall(
            ("offset", file_key(reference.audio)), search, lambda _: 8
        )
    return AlignedReference(
        sound, round((offset_s or 0) * recording.sample_rate), 10 ** (reference.gain_db / 10)
    )


def find_offset(sound: Recording, recording: Recording) -> Steps[float]:
    """How late a sound is: the lag at which its attacks best meet the recording's."""
    bands = pooled(Stft.lasting(0.023, recording.sample_rate, overlap=4), 0.1)
    length, lags = round(_PROBE_S * recording.sample_rate), round(MOST_OFFSET_S / bands.stft.hop_s)
    starts = range(0, min(sound.frames, recording.frames), length)
    loudest = sorted(
        starts, key=lambda start: -np.abs(sound.samples[start : start + length : 97]).mean()
    )
    match = np.zeros(2 * lags + 1)
    for start in loudest[:_PROBES]:
        changes = []
        for whole in (sound, recording):
            piece = Recording(
                padded(whole.samples, start, min(length, recording.frames - start)),
                whole.sample_rate,
            )
            level = (yield from part(analyse(piece, bands), 0, 0)).power ** 0.25
            change = level[:, 2:] - level[:, :-2]
            size = scipy.fft.next_fast_len(level.shape[1] + 2 * lags, real=True)
            changes.append(scipy.fft.rfft(change, size))
        match += scipy.fft.irfft((changes[0] * changes[1].conj()).sum(axis=0), size)[
            np.arange(-lags, lags + 1)
        ]
    return float((match.argmax() - lags) * bands.stft.hop_s) if match.max() > 0 else 0.0


def with_references(
    shares: Array, references: Mapping[int, AlignedReference], clip: Recording, bands: Bands
) -> Steps[Array]:
    """Better ``shares``, on the clip's own frames.

    Each reference gets a smooth equaliser, fitted so that all the sources explain the mixture.
    Where a reference has nothing, such as above its cut-off, the earlier shares stand.
    """
    mixture = np.sqrt((yield from part(analyse(clip, bands), 0, 0.2)).power) + np.float32(1e-9)
    known, sizes = list(references), bands.sizes[:, None]
    planes = []
    for rough in references.values():
        planes.append(
            np.sqrt((yield from part(analyse(rough.beside(clip), bands), 0.5, 0.5)).power)
        )
    own = np.stack(planes) + np.float32(1e-9)
    curves, others = bumps(bands.frequencies, 10), 1 - shares[known].sum(axis=0)
    fitted = np.stack([plane * _under(plane, mixture, sizes) for plane in own])
    rest = np.maximum(mixture**2 - (fitted**2).sum(axis=0), 0) * (len(known) < len(shares))
    for iteration in range(20):
        explained = fitted**2 / ((fitted**2).sum(axis=0) + rest + TINY) * sizes
        falls, rises = (
            (explained * mixture).sum(axis=2),
            (explained * np.sqrt((fitted**2).sum(axis=0) + rest)).sum(axis=2),
        )
        whole = (falls.sum(axis=1, keepdims=True) + TINY) / (
            rises.sum(axis=1, keepdims=True) + TINY
        )
        tie = 0.05 * rises.sum(axis=1, keepdims=True) + TINY
        step = (
            whole
            if iteration < 12
            else (falls @ curves.T + tie * whole) / (rises @ curves.T + tie) @ curves
        )
        fitted *= step[..., None].astype(np.float32)
    power = (
        np.maximum(mixture**2 - (fitted**2).sum(axis=0), 0.05 * mixture**2)
        * shares
        / (others + 1e-6)
    )
    power[known] = (
        fitted**2 * np.array([rough.gain for rough in references.values()], "f4")[:, None, None]
    )
    heard = (fitted**2).mean(axis=2, keepdims=True) / (
        (shares[known] * mixture**2).mean(axis=2, keepdims=True) + TINY
    )
    power[known] += shares[known] * mixture**2 * np.maximum(1 - heard / 0.003, 1e-3)
    return normalised(power * shares**0.15)


def _under(magnitude: Array, mixture: Array, sizes: Array) -> np.float32:
    """The gain at which a reference just fits under the mixture, in the points where it is loud."""
    ratios, weights = (mixture / magnitude).ravel(), (magnitude**2 * sizes).ravel()
    return np.float32(np.quantile(ratios, 0.3, method="inverted_cdf", weights=weights))
