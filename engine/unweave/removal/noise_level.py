"""The level of steady noise over time, which changes at an edit, in a fade, or with the gain.

The noise cannot be louder than what is heard in any band. That it has grown louder is believed only
if many bands lie at one height above its spectrum, as a programme seldom does.

Levels are in dB, and planes are ``(bands, frames)`` of a few wide bands and long frames.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import grey_closing, uniform_filter1d

from unweave.arrays import TINY, Array, even_slices
from unweave.audio.recording import Recording
from unweave.removal.remainder import Sound
from unweave.runtime.steps import Steps, map_in_steps
from unweave.transforms.bands import Bands, erb
from unweave.transforms.paths import viterbi
from unweave.transforms.stft import Stft

_WINDOW_S = 0.032
_BANDS = 28
_HOPS_PER_FRAME = 6
_BLOCK_FRAMES = 300
_EMPTY_DB = 80
"""How far under the noise's strongest band another holds only rounding errors."""

_LEVELS = np.arange(-60.0, 37.0)
_SHAPE_ERROR_DB = 0.8
_PROGRAMME_RANGE_DB = 25
_PLAIN_SHARE = 0.4
"""The chance that a band shows the noise alone, and is not anywhere in `_PROGRAMME_RANGE_DB`."""
_BELOW_LIKELIHOOD = 0.05
_CHANCE_EVIDENCE = 12.0
"""What a frame of programme alone may give for some level."""
_STEP_COST = 2.0
_JUMP_COST = 30.0
_PULL = 0.05
"""The cost for each frame and dB, so that without evidence the level returns to the usual one."""
_CHANGE_DB = (2, 5)
"""A smaller change than the first is chance, and following it would make the noise uneven."""

_SILENT_DB = -450
"""A level under the faintest sound in float32."""
_PAUSE_S = 1.5
_STARTS_DB = (np.inf, 40, 25, 10)
"""How far below the loud passages those may be from which each estimate starts."""
_QUIET_QUANTILE = 0.1
_FAINT_DB = -20
"""The level under which the noise's spectrum is not estimated."""
_HEARD_DB = 3
_MARGINS = (1.0, 7.0)
"""The gain in mean evidence that it takes to replace an estimate. The second holds if the loud
passages come within `_HEARD_DB` of that estimate in some band."""
_MOST_ESTIMATED_FRAMES = 3000


@dataclass(frozen=True, eq=False)
class NoiseLevel:
    """The level against the usual one, at these seconds."""

    times: Array
    db: Array
    is_usual: Array
    """Whether the noise's spectrum may be estimated there."""

    def gain_at(self, times: Array) -> Array:
        """The factor on the noise's magnitude at any seconds."""
        return (10 ** (np.interp(times, self.times, self.db) / 20)).astype(np.float32)

    def is_usual_at(self, times: Array) -> Array:
        return np.interp(times, self.times, self.is_usual) > 0.5


def noise_level(sound: Sound, alone: Recording | None) -> Steps[NoiseLevel]:
    """Follow the noise that is ``alone`` in a clip, or else the noise under the programme."""
    bands = erb(Stft.lasting(_WINDOW_S, sound.sample_rate), _BANDS)
    length = _HOPS_PER_FRAME * bands.stft.hop

    def powers_in(frames: slice) -> Array:
        span = slice(frames.start * length, min(frames.stop * length, sound.frames))
        return _powers(sound.clip(span), bands)

    blocks = even_slices(-(-sound.frames // length), _BLOCK_FRAMES)
    heard = _db(np.concatenate((yield from map_in_steps(powers_in, blocks)), axis=1))
    frame_s = length / sound.sample_rate
    if alone:
        tracker = _Tracker(_db(_powers(alone, bands).mean(axis=1)), bands)
        is_counted = np.ones(heard.shape[1], bool)
    else:
        tracker, is_counted = _estimated(heard, bands, frame_s)
    db, _ = tracker.track(heard)
    db = db * np.interp(np.abs(db), _CHANGE_DB, (0, 1))
    times = (np.arange(len(db)) + 0.5) * frame_s
    return NoiseLevel(times, db, is_counted & (db > _FAINT_DB))


def _powers(clip: Recording, bands: Bands) -> Array:
    hops = -(-clip.frames // (_HOPS_PER_FRAME * bands.stft.hop)) * _HOPS_PER_FRAME
    extended = np.pad(
        clip.samples, ((0, (hops + 1) * bands.stft.hop - clip.frames), (0, 0)), "symmetric"
    )
    spectrum = bands.stft.analyse(extended, slice(1, hops + 1))
    power = bands.average(np.square(np.abs(spectrum), dtype=np.float64).mean(axis=0))
    return power.reshape(len(bands), -1, _HOPS_PER_FRAME).mean(axis=2)


def _db(power: Array) -> Array:
    return 10 * np.log10(power + TINY**2)


@dataclass(frozen=True, eq=False)
class _Tracker:
    spectrum: Array
    """``(bands,)``: the noise at its usual level."""
    bands: Bands

    def track(self, heard: Array) -> tuple[Array, Array]:
        """The level in each frame, and the evidence that the noise is heard there."""
        blocks = even_slices(heard.shape[1], _BLOCK_FRAMES)
        evidence = np.concatenate([self._evidence(heard[:, block]) for block in blocks])
        moves = np.minimum(_STEP_COST * np.abs(np.subtract.outer(_LEVELS, _LEVELS)), _JUMP_COST)
        path = viterbi(_PULL * np.abs(_LEVELS) - evidence, moves)
        return _LEVELS[path], np.maximum(evidence[np.arange(len(path)), path], 0)

    @cached_property
    def _spread(self) -> Array:
        """``(bands, 1, 1)``: the standard deviation of a band of the noise alone."""
        chance = 10 / np.log(10) / np.sqrt(_HOPS_PER_FRAME * self.bands.sizes)
        return np.hypot(chance, _SHAPE_ERROR_DB)[:, None, None].astype(np.float32)

    def _evidence(self, heard: Array) -> Array:
        """``(frames, levels)``: the log likelihood of each level, against one that is masked."""
        above = ((heard - self.spectrum[:, None])[..., None] - _LEVELS).astype(np.float32)
        deviation = above / self._spread
        alone = np.exp(-np.minimum(deviation**2 / 2, 50)) / (self._spread * np.sqrt(2 * np.pi))
        masked = np.where(deviation > -1, np.float32(1), np.float32(_BELOW_LIKELIHOOD))
        likelihood = _PLAIN_SHARE / (1 - _PLAIN_SHARE) * _PROGRAMME_RANGE_DB * alone + masked
        total = np.log(likelihood[self.spectrum > self.spectrum.max() - _EMPTY_DB]).sum(axis=0)
        return np.minimum(total, 0) + np.maximum(total - _CHANCE_EVIDENCE, 0)


def _estimated(heard: Array, bands: Bands, frame_s: float) -> tuple[_Tracker, Array]:
    """The noise that is heard under the programme, and the frames that it was estimated from.

    The quietest moments may be a lead-in or a fade. So estimates are made without ever more of the
    quiet passages, and judged by how well they explain the loud ones.
    """
    total = _db((10 ** (heard / 10)).T @ bands.sizes)
    passage = grey_closing(total, round(_PAUSE_S / frame_s) | 1)
    under = np.quantile(passage, 0.95) - passage
    is_sounding = total > _SILENT_DB
    tried = _excerpt(heard.shape[1])
    sample = heard[:, tried]
    is_loud = under[tried] <= max(_STARTS_DB[-1], under[tried].min())
    floor = np.quantile(sample[:, is_loud], _QUIET_QUANTILE, axis=1)
    best, needed = (_Tracker(floor, bands), is_sounding), -np.inf
    for start_db in _STARTS_DB:
        is_counted = is_sounding & (under < start_db)
        if is_counted[tried].any():
            tracker, evidence = _refined(sample, is_counted[tried], bands)
            if (score := evidence[is_loud].mean()) > needed:
                is_heard = (floor - tracker.spectrum).min() < _HEARD_DB
                best, needed = (tracker, is_counted), score + _MARGINS[int(is_heard)]
    return best


def _excerpt(frames: int) -> Array:
    """The indices of all frames, or of stretches from all over a long recording."""
    step = -(-frames // _MOST_ESTIMATED_FRAMES)
    return np.flatnonzero(np.arange(frames) // 50 % step == 0)


def _refined(heard: Array, is_counted: Array, bands: Bands) -> tuple[_Tracker, Array]:
    """Estimate the spectrum and the level in turn. Also returns each frame's evidence."""
    db = np.zeros(heard.shape[1])
    for _ in range(3):
        is_used = is_counted & (db > _FAINT_DB)
        even = uniform_filter1d(10 ** ((heard - db)[:, is_used] / 10), 3, axis=1)
        tracker = _Tracker(_db(np.abs(np.quantile(even, _QUIET_QUANTILE, axis=1))), bands)
        db, evidence = tracker.track(heard)
        usual = np.quantile(db[is_counted], 0.5, method="higher")
        db = db - usual
    return _Tracker(tracker.spectrum + usual, bands), evidence
