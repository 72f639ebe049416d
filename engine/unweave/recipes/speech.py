"""The recipe of `auto` for speech against anything else.

The evidence first turns the background down, under its long window and as the guides say. The
speech network then works on what is left, which gains 0.5 dB on the validation set over its working
alone. With several channels, its result is the evidence for a GEM fit.
"""

import numpy as np
import scipy  # its `signal` is slow to import, and loads at first use
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.guidance.masks import Masks
from unweave.guidance.scene import Scene
from unweave.networks.speech import speech_shares
from unweave.networks.speech_cues import HOP_S
from unweave.project.model import Model
from unweave.project.values import Project
from unweave.recipes.averaging import Filter, mean_stems
from unweave.recipes.base import Outcome
from unweave.recipes.gem import GemRecipe
from unweave.recipes.initialisation import shares_of_stems
from unweave.recipes.planning import speech_plan
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Steps
from unweave.spatial.space import Space

_LEFT_IN = 0.2
"""The share of the background that the evidence leaves for the speech network to judge."""
_HINT_LOG_GAIN = 1.0
_GEM_SHARE = 0.85
"""The share of that fit in the result. It gains 1.5 dB on the validation set."""
_FAINT_DB = (-24, -16)
"""The level of the background around a moment, against the speech. Under the first, no more is
taken than a steady floor; over the second, all."""
_RUMBLE_HZ = 120
_AROUND_S = 4
_PLOSIVE_S = 0.15
"""A burst no longer than this, as of breath on the microphone, makes no background loud."""
_MOMENT_S = 0.05
_ABOVE_THE_FLOOR = 2


class _Block(Stages):
    evidence = Stage(4, "Weighing the evidence")
    filtering = Stage(1, "Filtering")
    listening = Stage(4, "Listening for speech")
    fitting = Stage(3)


def only_speech(project: Project) -> int | None:
    """The index of the one source that is speech, if no other is a voice, and nothing but kinds,
    examples and marks tells the sources apart."""
    sources = project.sources
    kinds = [project.kind_of(source).like for source in sources]
    if kinds.count("speech") != 1 or "voice" in kinds or len(sources) < 2:
        return None
    if sum(s.is_rest and s.kind == "any" for s in sources) > 1:  # at other places in a room
        return None
    guides = [
        (s.position, s.pitch, s.score, s.reference, s.response, s.components, s.notes)
        for s in sources
    ]
    has_models = any(source.model != Model() for source in sources)
    return None if has_models or any(map(any, guides)) else kinds.index("speech")


class SpeechRecipe:
    settled = True

    def __init__(self, scene: Scene, speech: int) -> None:
        """``speech`` is the index of that source."""
        self._scene = scene
        self._speech = speech
        self._background = max(set(range(len(scene.project.sources))) - {speech})
        self._gem = None if scene.space is Space.MONO else GemRecipe(scene, speech_plan(scene))
        self.title = "Speech, by its own network" + (", then GEM" if self._gem else "")

    def separate(self, clip: Recording) -> Steps[Outcome]:
        masks = yield from _Block.evidence.run(self._scene.evidence(clip, will_be_refined=True))
        filtering = mean_stems(clip, [Filter.of_masks(masks, clip, 1)], len(masks.shares))
        stems = yield from _Block.filtering.run(filtering)
        rough = stems[self._speech] + _LEFT_IN * (clip.samples - stems[self._speech])
        self._replace_speech(stems, (yield from _Block.listening.run(self._cleaned(clip, rough))))
        model = None
        if self._gem:
            fit = yield from _Block.fitting.run(self._fit(self._gem, clip, stems))
            stems += _GEM_SHARE * (fit.stems - stems)
            model = fit.model
        self._replace_speech(stems, unharmed(stems[self._speech], clip))
        return Outcome(stems, model)

    def _cleaned(self, clip: Recording, rough: Array) -> Steps[Array]:
        sound = Recording(rough, clip.sample_rate)
        heard = yield from speech_shares(sound)
        shares = np.stack([heard.speech, 1 - heard.speech])
        times = clip.times(heard.bands.stft.times(clip.frames))
        if any(self._scene.guides.marks.near(times)):
            said = self._scene.guides.marks.painted(heard.bands, times)
            others = np.delete(said, self._speech, axis=0)
            against = others.max(axis=0).clip(0) + others.min(axis=0).clip(max=0)
            shares[0] *= np.exp(_HINT_LOG_GAIN * (said[self._speech] - against))
        filters = [Filter.of_shares(normalised(shares), heard.bands)]
        return np.asarray((yield from mean_stems(sound, filters, 2))[0])

    def _fit(self, gem: GemRecipe, clip: Recording, stems: Array) -> Steps[Outcome]:
        bands = self._scene.embedder.bands
        shares = yield from shares_of_stems(stems, bands)
        masks = Masks(bands, clip.times(bands.stft.times(clip.frames)), shares)
        return (yield from gem.separate(clip, masks))

    def _replace_speech(self, stems: Array, speech: Array) -> None:
        stems[self._background] += stems[self._speech] - speech
        stems[self._speech] = speech


def unharmed(speech: Array, clip: Recording) -> Array:
    """The speech with what was taken from it put back, where that is faint and does not last.

    In a quiet recording, such a sound is far more often a breath or a soft syllable than a noise.
    Faint rumble, which nobody hears, is put back too.
    """
    hop = max(round(HOP_S * clip.sample_rate), 1)
    starts = np.arange(0, clip.frames, hop)

    def power(samples: Array, seconds: float, *, ignored_s: float = 0) -> Array:
        of_frames = np.add.reduceat(np.square(samples, dtype=np.float64).sum(axis=1), starts)
        of_frames = median_filter(of_frames, 2 * round(ignored_s / HOP_S) + 1)
        return np.asarray(uniform_filter1d(of_frames, round(seconds / HOP_S)).clip(0) + 1e-300)

    taken = clip.samples - speech
    around = power(taken, _AROUND_S, ignored_s=_PLOSIVE_S) / power(speech, _AROUND_S).max()
    is_loud = np.interp(10 * np.log10(around), _FAINT_DB, (0, 1))
    above_rumble = scipy.signal.butter(4, _RUMBLE_HZ, "high", fs=clip.sample_rate, output="sos")
    audible = scipy.signal.sosfiltfilt(above_rumble, taken, axis=0, padtype=None)
    audible = audible.astype(np.float32)
    moments = power(audible, _MOMENT_S)
    floor = _ABOVE_THE_FLOOR * np.percentile(power(speech + audible, _MOMENT_S), 5)
    is_steady = np.sqrt(floor / maximum_filter1d(moments, 3).clip(floor))

    def gains(of_frames: Array) -> Array:
        of_samples = np.interp(np.arange(clip.frames), starts + hop / 2, of_frames)
        return np.asarray(of_samples, np.float32)[:, None]

    return np.asarray(
        clip.samples - gains(is_loud) * taken - gains((is_steady - is_loud).clip(0)) * audible
    )
