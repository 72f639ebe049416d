"""The recipe of `auto` for talkers on one microphone: a cut, and an NMF where one follows another.

Each talker's spectra in that NMF are frames of their own turns.
"""

import numpy as np
from scipy.ndimage import distance_transform_edt, maximum_filter1d, uniform_filter1d

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.events.turns.talkers import LEAST_DIVERGENCE, divergences
from unweave.guidance.conversation import Conversation
from unweave.project.values import Project
from unweave.recipes.averaging import Filter, mean_stems
from unweave.recipes.base import Outcome
from unweave.runtime.steps import Step, Steps
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_WINDOW_S = 0.064
_BAND_WIDTH = 0.015
_PAUSE_S = 0.25
"""A gap in the speech of this length ends an overlap."""
_LONGEST_OVERLAP_S = 1.5
_FADE_S = 0.5
"""Over this time, the odds that a talker is still heard beyond their turn fall by e."""
_SPECTRA = 500
_ITERATIONS = 15
_COMPRESSION = 0.7
"""The power of the magnitudes that are fitted."""
_SHARPNESS = 2
"""The power of a talker's part of the fit that is their weight."""
_SMOOTHED_FRAMES = 5
"""A talker also weighs by how much of so many whole frames is theirs."""


class TurnsRecipe:
    title = "Talkers in turns, parted where they overlap"
    settled = True

    def __init__(self, conversation: Conversation, recording: Recording) -> None:
        self.conversation = conversation
        self._bands = pooled(Stft.lasting(_WINDOW_S, recording.sample_rate), _BAND_WIDTH)
        self._odds = _odds(conversation)
        self._spectra = [self._own_spectra(recording, n) for n in range(len(self._odds))]

    def notes(self, project: Project) -> list[str]:
        """A warning of the two talkers who are most alike, if they may be one."""
        apart = divergences(self.conversation.cepstra, self.conversation.assignment)
        if apart.min() >= LEAST_DIVERGENCE:
            return []
        first, second = (project.sources[n].name for n in divmod(int(apart.argmin()), len(apart)))
        return [
            f"“{first}” and “{second}” could hardly be told apart. If they are two people, put a "
            "box around a few words of each. Otherwise delete one."
        ]

    def separate(self, clip: Recording) -> Steps[Outcome]:
        times = clip.times(self._bands.stft.times(clip.frames))
        odds = np.stack([np.interp(times, self.conversation.cepstra.times, n) for n in self._odds])
        shares = np.repeat(odds[:, None], len(self._bands), axis=1).astype(np.float32)
        if len(shared := np.flatnonzero(np.count_nonzero(odds, axis=0) > 1)):
            yield Step(0)
            sizes = self._sizes(self._bands.stft.analyse(clip.samples)[..., shared])
            shares[..., shared] = parted(sizes, self._spectra, shares[:, 0, shared])
        filters = [Filter.of_shares(normalised(shares), self._bands)]
        return Outcome((yield from mean_stems(clip, filters, len(shares))))

    def _sizes(self, spectrum: Array) -> Array:
        """``(bands, frames)``: what is fitted, with a peak of one."""
        magnitude = np.abs(spectrum).sum(axis=0)
        sizes = self._bands.average(magnitude / (magnitude.max() + 1e-30)) ** _COMPRESSION
        return np.asarray(sizes * self._bands.sizes[:, None] ** 0.5 + 1e-9, np.float32)

    def _own_spectra(self, recording: Recording, talker: int) -> Array:
        """``(bands, spectra)`` that add up to one: evenly from where the talker is surely alone."""
        cepstra, stft = self.conversation.cepstra, self._bands.stft
        is_alone = (self._odds[talker] == 1) & (self._odds.sum(axis=0) < 1.1)
        frames = np.unique(np.rint(cepstra.times[is_alone & cepstra.is_speech] / stft.hop_s))
        chosen = frames[:: len(frames) // _SPECTRA + 1].astype(int).tolist() or [0]
        spectra = [stft.analyse(recording.samples, slice(n, n + 1)) for n in chosen]
        return normalised(self._sizes(np.concatenate(spectra, axis=2)))


def parted(sizes: Array, spectra: list[Array], odds: Array) -> Array:
    """``(talkers, bands, frames)`` weights for ``(bands, frames)`` sizes.

    Each talker has ``(bands, spectra)`` that are held, and ``(talkers, frames)`` odds of being
    heard. The activations take the multiplicative updates for the Kullback-Leibler divergence.
    """
    activations = [
        np.tile(odd / own.shape[1], (own.shape[1], 1))
        for own, odd in zip(spectra, odds, strict=True)
    ]
    for _ in range(_ITERATIONS):
        parts = [own @ each for own, each in zip(spectra, activations, strict=True)]
        ratio = sizes / (np.sum(parts, axis=0) + np.float32(1e-12))
        for own, each in zip(spectra, activations, strict=True):
            each *= own.T @ ratio
    powers = np.stack([own @ each for own, each in zip(spectra, activations, strict=True)])
    held = uniform_filter1d(powers.sum(axis=1), _SMOOTHED_FRAMES, axis=1).clip(0)
    presence = np.sqrt(normalised(held) * odds)[:, None]
    return np.asarray(normalised(powers) ** _SHARPNESS * presence + 1e-12 * odds[:, None])


def _odds(conversation: Conversation) -> Array:
    """``(talkers, frames)``: one in a talker's own turns. Beyond them it fades, until a pause."""
    cepstra, assignment = conversation.cepstra, conversation.assignment
    hop_s = cepstra.stft.hop_s
    reach = max(round(_PAUSE_S / hop_s), 1)
    is_pause = ~maximum_filter1d(cepstra.is_speech, reach)
    phrases = np.cumsum(is_pause)
    odds = np.eye(assignment.count, dtype=np.float32)[:, assignment.talkers]
    for own in odds:
        if (is_heard := (own > 0) & cepstra.is_speech).any():
            apart_s, [nearest] = distance_transform_edt(~is_heard, hop_s, return_indices=True)
            is_near = (apart_s < _LONGEST_OVERLAP_S) & (phrases[nearest] == phrases)
            np.maximum(own, is_near * np.exp(-apart_s / _FADE_S), out=own, casting="unsafe")
    return odds
