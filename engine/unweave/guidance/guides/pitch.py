"""Pitches: a source's notes, from a pitch track or a score."""

from dataclasses import replace

import numpy as np

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.errors import about
from unweave.events.notes.finding import notes_along
from unweave.events.notes.note import NoteTable
from unweave.events.notes.partials import Partials, heard_in
from unweave.events.pitch.drums import drum_gain, drum_parts
from unweave.events.pitch.reading import Pitches, pitches_of, voices_at
from unweave.guidance.guides.base import Context, Guide
from unweave.guidance.masks import Masks
from unweave.networks.inputs import NetworkInputs
from unweave.networks.melody import combs_along
from unweave.project.pitches import Curve
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.transforms.bands import Bands

_MOMENTS_IN_A_FRAME = {-1.2: 0.04, -0.5: 0.25, 0: 0.46, 0.5: 0.25}
"""The weight of the pitch at each distance from a frame's centre, in hops. A pitch glides within a
window; the first is a note that rings on."""
_BETWEEN_PARTIALS = 5e-4
_WHILE_UNPITCHED = 0.01
"""What is left to a source away from its partials, and where it has no pitch but may still have
breath or consonants."""


class PitchGuide(Guide):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.pitches: list[list[Pitches]] = []
        """What each pitch guide of each source says."""
        self.tracked: list[NoteTable] = []
        """Each source's notes, if all have a pitch track that is known throughout."""

    @property
    def describes_moments(self) -> bool:
        return any(source.pitch or source.score for source in self.sources)

    def load(self) -> Steps[None]:
        recording = self.context.recording
        cache = self.context.cache
        for source in self.sources:
            with about(f"source {source.name!r}"):
                reading = pitches_of(source, recording, cache, self.notes.append)
                self.pitches.append((yield from unmeasured(reading)))
        curves = [own[0] for own in self.pitches if own and isinstance(own[0], Curve)]
        if len(curves) == len(self.sources):
            tracked = [notes_along(curve, recording.duration) for curve in curves]
            self.tracked = [NoteTable(notes) for notes in tracked if notes] * all(tracked)

    def identify(self, kinds: list[str]) -> Steps[None]:
        for index, pitches in enumerate(self.pitches):
            if kinds[index] == "any" and drum_parts(pitches):
                kinds[index] = "drums"
        yield from ()

    def inform(self, inputs: NetworkInputs) -> None:
        inputs.pitches = [voices_at(pitches, inputs.times) for pitches in self.pitches]

    def refine(self, masks: Masks, inputs: NetworkInputs, clip: Recording) -> Steps[Masks]:
        """Apply the hits of a drum score, of which the network knows nothing. If every note is
        known, average with the masks of their partials."""
        if self.tracked:
            return (yield from self._with_partials(masks, clip))
        shares = masks.shares
        for index, pitches in enumerate(self.pitches):
            for hits in drum_parts(pitches):
                shares = shares.copy()
                shares[index] *= drum_gain(hits, masks.bands, masks.times)
        return replace(masks, shares=shares)

    def _with_partials(self, masks: Masks, clip: Recording) -> Steps[Masks]:
        heard = [[own.notes[n] for n in heard_in(clip, own)] for own in self.tracked]
        players = np.repeat(range(len(heard)), [len(notes) for notes in heard])
        model = Partials(clip, [note for notes in heard for note in notes], players)
        yield from model.fit()
        shares = normalised(np.stack([model.weights(players == n) for n in range(len(heard))]))
        shares += normalised(masks.on(model.bands, model.times))
        return replace(masks, bands=model.bands, times=model.times, shares=shares)

    def gate(self, bands: Bands, times: Array) -> Array:
        """``(sources, bands, frames)``: a factor for each source's power that keeps it near the
        partials of its pitches. It is one where they are not known."""
        gate = np.ones((len(self.pitches), len(bands), len(times)), np.float32)
        for plane, pitches in zip(gate, self.pitches, strict=True):
            if (voices := voices_at(pitches, times)) is not None:
                floor = np.where(voices[0] > 0, _BETWEEN_PARTIALS, _WHILE_UNPITCHED)
                is_known = ~np.isnan(voices[0])
                plane[:, is_known] = (_partials(pitches, bands, times) + floor)[:, is_known]
        return gate


def _partials(pitches: list[Pitches], bands: Bands, times: Array) -> Array:
    """``(bands, frames)``: about one on the partials of every voice."""
    combs = np.zeros((len(bands), len(times)), np.float32)
    for hops, weight in _MOMENTS_IN_A_FRAME.items():
        voices = voices_at(pitches, times + hops * bands.stft.hop_s)
        for hertz in () if voices is None else voices:
            combs += weight * combs_along(np.nan_to_num(hertz), bands)
    return combs
