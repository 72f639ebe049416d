"""Notes: the parts that were followed from those that the user pointed at."""

from dataclasses import replace

import numpy as np

from unweave.arrays import normalised
from unweave.audio.recording import Recording
from unweave.events.notes.note import as_pitches
from unweave.events.notes.partials import Partials, heard_in
from unweave.guidance.guides.base import Context, Guide
from unweave.guidance.masks import Masks
from unweave.networks.inputs import NetworkInputs
from unweave.project.marks import is_hint
from unweave.runtime.steps import Steps


class NotesGuide(Guide):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.parts = context.parts
        self.notes += self.parts.warnings if self.parts else []

    @property
    def describes_moments(self) -> bool:
        return self.explains_all or bool(self.parts and any(self.parts.is_followed))

    @property
    def explains_all(self) -> bool:
        """Whether the sound is nothing but its notes."""
        return bool(self.parts and self.parts.explain_all)

    @property
    def replaces_the_network(self) -> bool:
        return self.explains_all and not any(s.marks or s.examples for s in self.sources)

    @property
    def _network_share(self) -> float:
        """What the network's division counts for, against that by the notes."""
        if self.replaces_the_network:
            return 0
        if not self.explains_all:
            return 0.5
        has_hints = any(s.examples or any(map(is_hint, s.marks)) for s in self.sources)
        return 0.25 if has_hints else 0.15

    def inform(self, inputs: NetworkInputs) -> None:
        """A painted source that was not pointed at is left to its marks, so that the network gives
        a second opinion. In a band, nothing is known of a source between its notes."""
        parts, pitches = self.parts, list(inputs.pitches)
        for index, source in enumerate(self.sources[: len(parts.kinds)] if parts else ()):
            assert parts
            is_unpainted = self.explains_all and not source.marks and index != parts.rest
            if (parts.is_followed[index] or is_unpainted) and pitches[index] is None:
                own = parts.of(index)
                near = [own.notes[n] for n in own.within((inputs.times[0], inputs.times[-1]))]
                pitches[index] = voices = as_pitches(near).at(inputs.times)
                if not self.explains_all:
                    voices[0, voices[0] == 0] = np.nan
        inputs.pitches = pitches

    def refine(self, masks: Masks, inputs: NetworkInputs, clip: Recording) -> Steps[Masks]:
        """Divide by their notes what sources of one class have together, and blend that with the
        network's division. Whatever the class, a note goes where the user has said."""
        parts = self.parts
        if not (parts and self.describes_moments):
            return masks
        heard = [n for n in heard_in(clip, parts.notes) if parts.owners[n] >= 0]
        owners, stated = parts.owners[heard], parts.stated[heard]
        groups = self._groups()
        if not (groups or stated.any()):
            return masks
        model = Partials(clip, [parts.notes.notes[n] for n in heard], parts.players[heard])
        yield from model.fit()
        shares = normalised(masks.on(model.bands, model.times))
        for group in groups:
            weights = [model.weights(owners == n, with_background=n == parts.rest) for n in group]
            divided = shares[group].sum(axis=0) * normalised(np.stack(weights))
            shares[group] = divided + self._network_share * (shares[group] - divided)
        for index, column in enumerate(() if self.replaces_the_network else stated.T):
            if (column > 0).any():
                given = model.share(column > 0)
                shares *= 1 - given
                shares[index] += given
            if (is_denied := (column < 0) & ~(stated > 0).any(axis=1)).any():
                shares[index] *= 1 - model.share(is_denied)
        return replace(masks, bands=model.bands, times=model.times, shares=shares)

    def _groups(self) -> list[list[int]]:
        """The sources that the network cannot tell apart, and of which one is followed."""
        assert self.parts
        kinds = self.parts.kinds
        if self.explains_all:
            return [list(range(len(kinds)))]
        groups = (
            [index for index, kind in enumerate(kinds) if kind in alike]
            for alike in (("any", "pitched"), ("voice",), ("bass",))
        )
        return [g for g in groups if len(g) > 1 and any(self.parts.is_followed[n] for n in g)]
