"""Sources that have microphones of their own, each of which also hears the others."""

from dataclasses import dataclass

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.audio.recording import Recording
from unweave.guidance.microphones import MicrophoneGuides, ownership
from unweave.methods.bleed.model import BleedModel, learn_model
from unweave.methods.bleed.room import ITERATIONS
from unweave.project.values import Project
from unweave.recipes.base import Outcome
from unweave.recipes.windows import chosen_stft
from unweave.runtime.mapped_arrays import read_frames
from unweave.runtime.stages import Stage, Stages, unmeasured
from unweave.runtime.steps import Step, Steps, map_in_steps
from unweave.runtime.work_cache import WorkCache
from unweave.transforms.stft import Stft

_WINDOW_S = 0.37
"""Long enough to hold most of a room's reverberation."""
_LEARNED_S = 60
_LEARNED_CHANNEL_S = 360
_LEAST_LEARNED_S = 20
"""How much the room is learned from: less with many channels, which bounds the memory."""
_PIECE_FRAMES = 24
_PROBE_FRAMES = 4096
_FRAMES_AT_ONCE = 12


class _Block(Stages):
    analysing = Stage(1)
    filtering = Stage(7)
    synthesising = Stage(2)


@dataclass(frozen=True, eq=False)
class BleedRecipe:
    recording: Recording
    stft: Stft
    model: BleedModel
    guides: MicrophoneGuides
    modelled: Array
    """For each of the model's sources, the index of the project's source that gets its sound."""
    sources: int
    title = "A microphone for each source: full-rank GEM, with the room learned once"
    settled = False
    """One block at a time has work for all cores, and takes less memory."""

    def leaks(self) -> Array:
        """``(sources, channels)``: about what share of each channel is each source's."""
        leaks = np.zeros((self.sources, self.recording.channels))
        np.add.at(leaks, self.modelled, self.model.energies.T)
        return leaks

    def separate(self, clip: Recording) -> Steps[Outcome]:
        """Each source as every microphone hears it."""
        layers = yield from self._layers(clip, only_own=False)
        stems = np.zeros((self.sources, clip.channels, clip.frames), np.float32)

        def fill(job: tuple[int, Array]) -> None:
            channel, sources = job
            *sounds, _ = self._sounds(layers[: len(sources), :, channel], clip)
            sounds.append(clip.samples[:, channel] - np.sum(sounds, axis=0))
            for source, sound in zip(self.modelled[sources], sounds, strict=True):
                stems[source, channel] += sound

        jobs = [(c, group.sources) for group in self.model.groups for c in group.served.tolist()]
        yield from _Block.synthesising.run(map_in_steps(fill, jobs, per_core=1))
        return Outcome(np.ascontiguousarray(stems.swapaxes(1, 2)))

    def own_sound(self, clip: Recording) -> Steps[Array]:
        """``(frames, channels)``: each microphone with only its own source."""
        [layer] = yield from self._layers(clip, only_own=True)
        working = map_in_steps(lambda c: self._sounds(layer[:, c], clip), range(clip.channels))
        return np.stack((yield from _Block.synthesising.run(working)), axis=1)

    def _layers(self, clip: Recording, *, only_own: bool) -> Steps[Array]:
        """`BleedModel.images` for all bins, on the whole recording's own frames."""
        frames = self.stft.covering(clip.place)
        spectrum = yield from _Block.analysing.run(_spectrum(self.recording, self.stft, [frames]))
        times = _times(self.stft, [frames])
        gate = yield from unmeasured(self.guides.gate(self.stft, times, clip))
        layers = np.empty((self.model.depth(only_own=only_own), *spectrum.shape), np.complex64)

        def fill(number: int) -> None:
            band = self.model.bands[number]
            layers[:, band.bins] = self.model.images(spectrum, band, gate, only_own=only_own)

        filtering = map_in_steps(fill, range(len(self.model.bands)), per_core=2)
        yield from _Block.filtering.run(filtering)
        return layers

    def _sounds(self, spectra: Array, clip: Recording) -> Array:
        first = clip.start - self.stft.first_sample(self.stft.covering(clip.place).start)
        return self.stft.synthesise(spectra)[..., first : first + clip.frames]


def bleed_recipe(project: Project, recording: Recording, cache: WorkCache) -> Steps[BleedRecipe]:
    """The room is kept in the cache, and is learned again only if the sources' microphones or
    silences change."""
    owns, modelled = ownership(project, recording)
    guides = yield from unmeasured(MicrophoneGuides.loaded(project, recording, cache, modelled))
    settings = project.settings
    stft = chosen_stft(settings, recording.sample_rate, window_s=_WINDOW_S, overlap=4)
    iterations = settings.iterations or ITERATIONS

    def learn() -> Steps[BleedModel]:
        pieces = yield from _telling_pieces(recording, stft, owns)
        spectrum = yield from unmeasured(_spectrum(recording, stft, pieces))
        gate = yield from guides.gate(stft, _times(stft, pieces), None)
        return (yield from learn_model(spectrum, stft.frequencies[1], owns, gate, iterations))

    silences = tuple(project.sources[index].silent for index in modelled)
    key = ("room", owns.tobytes(), owns.shape, stft, iterations, silences)
    model = yield from cache.recall(key, learn, lambda _: 10_000)  # it must outlast a long pass
    return BleedRecipe(recording, stft, model, guides, modelled, len(project.sources))


def _telling_pieces(recording: Recording, stft: Stft, owns: Array) -> Steps[list[slice]]:
    """The frames to learn from: all, or in turn for each source a piece where it stands out."""
    count = stft.count(recording.frames)
    seconds = np.clip(_LEARNED_CHANNEL_S / recording.channels, _LEAST_LEARNED_S, _LEARNED_S)
    wanted = max(round(seconds / stft.hop_s / _PIECE_FRAMES), 1)
    starts = np.arange(0, count - _PIECE_FRAMES + 1, _PIECE_FRAMES)
    if len(starts) <= wanted:
        return [slice(0, count)]
    powers = np.zeros((len(starts), recording.channels))
    for row, start in zip(powers, starts.tolist(), strict=True):
        yield Step(0)
        for frame in range(start, start + _PIECE_FRAMES, _PIECE_FRAMES // 4):
            probe = read_frames(recording.samples, frame * stft.hop, _PROBE_FRAMES)
            row += np.einsum("nc,nc->c", probe, probe, dtype=float)
    own = (powers / (powers.mean(axis=0) + 1e-20)) @ (owns / np.maximum(owns.sum(axis=0), 1))
    worth = (own**1.25 / (own.sum(axis=1, keepdims=True) + 1e-20))[:, owns.any(axis=0)]
    chosen: list[int] = []
    for turn in range(wanted):
        chosen.append(int(worth[:, turn % worth.shape[1]].argmax()))
        worth[chosen[-1]] = -1
    return [slice(start, start + _PIECE_FRAMES) for start in starts[sorted(chosen)].tolist()]


def _spectrum(recording: Recording, stft: Stft, pieces: list[slice]) -> Steps[Array]:
    """``(bins, channels, frames)``, with the pieces' frames end to end."""
    blocks = [
        block
        for piece in pieces
        for block in even_slices(piece.stop - piece.start, _FRAMES_AT_ONCE, start=piece.start)
    ]
    edges = np.cumsum([0, *(block.stop - block.start for block in blocks)])
    spectrum = np.empty((stft.bins, recording.channels, edges[-1]), np.complex64)

    def fill(n: int) -> None:
        part = stft.analyse(recording.samples, blocks[n])
        spectrum[..., edges[n] : edges[n + 1]] = part.swapaxes(0, 1)

    yield from map_in_steps(fill, range(len(blocks)), per_core=2)
    return spectrum


def _times(stft: Stft, pieces: list[slice]) -> Array:
    frames = np.concatenate([np.arange(piece.start, piece.stop) for piece in pieces])
    return np.asarray((frames + 1 - stft.overlap / 2) * stft.hop_s)
