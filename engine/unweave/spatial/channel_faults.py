"""Finding what tape heads, cables and recorders do to a stereo recording.

A mix has its main sounds in the centre: in time, in phase and equally loud in both channels. Where
that centre has moved, the channels are at fault. A room has no such centre, so each finding comes
with the evidence for a room.
"""

from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
import scipy.fft
from msgspec import structs
from scipy.ndimage import maximum_filter1d

from unweave.arrays import TINY, Array
from unweave.audio.recording import Recording
from unweave.project.guides import Position
from unweave.runtime.steps import Steps
from unweave.spatial.clusters import Clusters
from unweave.spatial.correction import Correction
from unweave.spatial.dead_channel import Balance, balance_of, copy_gain
from unweave.spatial.directions import Directions, measure_directions
from unweave.spatial.panmap import PANS, pan_profile
from unweave.spatial.space import explanations
from unweave.spatial.steering import pan_angle
from unweave.transforms.stft import Stft

MOST_OFFSET_MS = 25.0
"""The longest delay of a channel that is sought, either way."""

_EXCERPT_S = 20
_WINDOW_S = 0.093
_JUDGED_HZ = (150, 8000)
_OVERSAMPLING = 8
_PEAK_WIDTH_MS = 2.0
"""The width over which a peak of the correlation is the highest, so side lobes do not count."""
_RIVAL_SHARE = 0.5
"""The share of the highest peak from which one may be the centre; the nearest to no fault is taken.
The highest may be a doubled guitar, or an instrument that is panned."""
_LEAST_CORRELATION = 0.15
"""The least correlation of channels with sound in common. Mixes have from 0.25 to 0.9."""
_REFINING_STEPS_MS = (0.012, 0.001)
_WORTH_OF_OTHER_SOURCES = 0.3
"""What other sources must add, in nats for each point. Faulty records had under 0.04."""
_MOST_PANNING_MS = 2.0
"""The longest delay that a mix pans with. The phases of a longer one fit almost anything."""
_LEAST_DELAY_MS = 0.01
_LEAST_GAIN_DB = 4.0
"""The least faults. Smaller ones cost a separation under 0.1 dB, and good records have them."""
_CENTRED_DB = 1.0
_AGREEING_DB = 3.0
"""How far the centre's level difference may be from that of the whole sound."""
_MOST_GAIN_DB = 36
_PEAK_PANS = 9
"""The columns of which a peak of the pan map is the highest."""


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What seems wrong with a stereo recording. The first three are of the right channel."""

    delay_ms: float = 0.0
    inverted: bool = False
    gain_db: float = 0.0
    room_lead: float = -inf
    """The `Explanations.room_lead` once the timing is put right. In a room it needs no mending."""
    balance: Balance = field(default_factory=Balance)
    copy_gains: tuple[float, float] = (0.0, 0.0)
    """The gains with which the right holds the left, and the left the right."""


def find_faults(recording: Recording) -> Steps[Faults]:
    """Find the faults of a recording of two channels."""
    excerpt = recording.excerpt(_EXCERPT_S)
    if not excerpt.samples.any():
        return Faults()
    balance = yield from balance_of(recording, excerpt)
    gains = (copy_gain(excerpt.samples, 0), copy_gain(excerpt.samples, 1))
    faults = Faults(balance=balance, copy_gains=gains)
    if not balance.has_own_sound:
        return faults

    stft = Stft.lasting(_WINDOW_S, recording.sample_rate)
    bins = np.flatnonzero(stft.frequencies <= _JUDGED_HZ[1])
    spectrum = stft.analyse(excerpt.samples / np.abs(excerpt.samples).max(), bins=bins)
    power = spectrum.real**2 + spectrum.imag**2
    delay_ms, inverted = _timing(spectrum, power, stft)
    imbalance_db = _imbalance_db(power, stft)
    if not (abs(delay_ms) > _LEAST_DELAY_MS or inverted or abs(imbalance_db) > _LEAST_GAIN_DB):
        return faults

    rough = Correction(delay_ms=delay_ms, inverted=inverted, gain_db=imbalance_db)
    points = yield from measure_directions((yield from rough.applied_to(excerpt)))
    if not len(points.pan):
        return faults
    residual_ms = _residual_delay_ms(points)
    points = replace(points, phase=points.phase_error(Position(0, residual_ms)))
    delay_ms += residual_ms
    delay_ms = round(delay_ms, 3) if abs(delay_ms) > _LEAST_DELAY_MS else 0.0
    if delay_ms or inverted:
        unmoved = Position(0, -delay_ms, inverted=inverted)
        if abs(delay_ms) < _MOST_PANNING_MS and _has_sources_at(points, unmoved):
            points = replace(points, phase=points.phase_error(unmoved))
            delay_ms, inverted = 0.0, False
    fits = explanations(points)
    return replace(
        faults,
        delay_ms=delay_ms,
        inverted=inverted,
        gain_db=0.0 if fits.has_no_centre else _gain_db(points, imbalance_db),
        room_lead=fits.room_lead,
    )


def _timing(spectrum: Array, power: Array, stft: Stft) -> tuple[float, bool]:
    """The right channel's rough delay in ms, and whether it is inverted."""
    lags_ms, correlation = _correlation(spectrum, power, stft)
    step_ms = lags_ms[1] - lags_ms[0]
    peaks = _high_peaks(np.abs(correlation), round(_PEAK_WIDTH_MS / step_ms))
    peak = peaks[np.abs(lags_ms[peaks]).argmin()]
    if abs(correlation[peak]) < _LEAST_CORRELATION:
        return 0.0, False
    return float(lags_ms[peak]), bool(correlation[peak] < 0)


def _residual_delay_ms(points: Directions) -> float:
    """The delay that is left at the centre, by the pure points. Wide sounds ripple the
    correlation, and can move its peak by a few samples."""
    clusters = Clusters(points)
    [centre] = next(clusters.growing()).places

    def likelihood(delay_ms: float) -> float:
        return clusters.fit([Position(centre.pan, delay_ms)]).likelihood

    best_ms = 0.0
    for step_ms in _REFINING_STEPS_MS:
        best_ms = max((best_ms + step_ms * steps for steps in range(-6, 7)), key=likelihood)
    return best_ms


def _has_sources_at(points: Directions, timing: Position) -> bool:
    """Whether some sources have this delay and polarity, and not those of the centre.

    A fault moves every source. If some were in time as recorded, the mix delayed the others.
    """
    shifted = replace(points, phase=points.phase_error(timing))
    others = explanations(shifted).places
    in_time = [*explanations(points).places, *others]
    timed = [structs.replace(timing, pan=place.pan) for place in others]
    clusters = Clusters(points)
    gain = clusters.fit(in_time + timed).likelihood - clusters.fit(in_time).likelihood
    return gain > _WORTH_OF_OTHER_SOURCES


def _correlation(spectrum: Array, power: Array, stft: Stft) -> tuple[Array, Array]:
    """Lags in ms, and the channels' correlation at each, from -1 to 1.

    It is the mean cosine of the points' phase error. Loud points count a little more, and so do
    low frequencies. Those that the recording lacks do not count.
    """
    levelled = power / (power.mean(axis=(1, 2), keepdims=True) + np.float32(TINY))
    total = levelled.sum(axis=0) + np.float32(TINY)
    loudness = np.sqrt(np.sqrt(total))
    cross = spectrum[0] * spectrum[1].conj()
    weight = loudness * 2 * np.sqrt(levelled[0]) * np.sqrt(levelled[1]) / total
    by_bin = (weight * cross / (np.abs(cross) + np.float32(TINY))).sum(axis=1).conj()
    heard = loudness.sum(axis=1)
    hertz = stft.frequencies[: len(heard)]
    counted = (hertz > _JUDGED_HZ[0]) / np.sqrt(hertz + 300) / np.maximum(heard, 0.05 * heard.max())
    size = _OVERSAMPLING * stft.size
    correlation = scipy.fft.irfft(by_bin * counted, size) * (size / 2 / (counted @ heard + TINY))
    step_ms = 1000 / (_OVERSAMPLING * stft.sample_rate)
    most = int(MOST_OFFSET_MS / step_ms)
    lags = np.arange(-most, most + 1)
    return lags * step_ms, correlation[lags]


def _imbalance_db(power: Array, stft: Stft) -> float:
    """How much louder the right channel is: the median over the half octaves that have sound."""
    hertz = stft.frequencies[1 : power.shape[1]]
    rows = (2 * np.log2(np.maximum(hertz / 50, 1))).astype(np.intp)
    left, right = (np.bincount(rows, channel[1:].sum(axis=1)) + TINY for channel in power)
    is_heard = left + right >= 1e-4 * (left + right).max()
    median_db = np.median(10 * np.log10(right / left)[is_heard])
    return float(np.clip(median_db, -_MOST_GAIN_DB, _MOST_GAIN_DB))


def _gain_db(points: Directions, imbalance_db: float) -> float:
    """How much louder the right channel is at the centre. Zero unless the whole sound agrees.

    The ``points`` were measured with the imbalance of the whole sound taken out.
    """
    peaks = _high_peaks(pan_profile(points), _PEAK_PANS)
    offsets_db = 20 * np.log10(np.tan(pan_angle(PANS[peaks].clip(-0.99, 0.99))))
    offset_db = float(offsets_db[np.abs(offsets_db).argmin()])
    is_centred = np.abs(imbalance_db + offsets_db).min() < _CENTRED_DB
    if is_centred or abs(offset_db) > _AGREEING_DB or abs(imbalance_db) <= _LEAST_GAIN_DB:
        return 0.0
    return round(imbalance_db + offset_db, 1)


def _high_peaks(values: Array, width: int) -> Array:
    """The indices of the peaks that have at least `_RIVAL_SHARE` of the highest."""
    is_peak = values == maximum_filter1d(values, width)
    return np.flatnonzero(is_peak & (values >= _RIVAL_SHARE * values.max()))
