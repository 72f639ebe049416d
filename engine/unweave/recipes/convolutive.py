"""The time-domain model as a method: started from another recipe's stems, or from responses."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array, normalised, padded
from unweave.audio.recording import Recording
from unweave.guidance.scene import Scene
from unweave.methods.convolutive import start
from unweave.methods.convolutive.mixer import Mixer
from unweave.methods.convolutive.vem import Nmf, Vem
from unweave.recipes.base import Outcome, Recipe
from unweave.runtime.steps import Step, Steps, part
from unweave.spatial.reverberation import reverberation_time
from unweave.transforms.filtering import add_filtered
from unweave.transforms.mdct import Mdct
from unweave.transforms.stft import Stft

_WINDOW_MS, _MOST_BINS = 128.0, 4096
_COMPONENTS, _ITERATIONS = 16, 10
_LEAD_S = 0.008
"""An estimated filter starts this long before its direct sound, for the nearer microphones."""
_NOISE = 1e-3


class ConvolutiveRecipe:
    def __init__(self, scene: Scene, first: Recipe) -> None:
        self._scene, self._first, self._settings = scene, first, scene.project.settings
        rate, usual = scene.recording.sample_rate, self._settings.window_ms or _WINDOW_MS
        sizes = [
            Stft.lasting((source.mdct_ms or usual) / 1000, rate).size
            for source in scene.project.sources
        ]
        self._transforms = [Mdct(min(size // 2, _MOST_BINS)) for size in sizes]
        self._filters: Array | None = None
        self.title = "Time-domain variational EM"

    @property
    def settled(self) -> bool:
        return self._filters is not None

    def separate(self, clip: Recording) -> Steps[Outcome]:
        """Filters are learned in the first block and then held, so that the dry sources join."""
        rough = (yield from part(self._first.separate(clip), 0, 0.35)).stems
        scale, edge = (
            float(clip.samples.std()),
            max(transform.bins for transform in self._transforms),
        )
        if not scale > 1e-20:
            responses = (
                np.zeros((len(rough), clip.channels, 1)) if self._filters is None else self._filters
            )
            return Outcome(
                rough, dry=np.zeros((*rough.shape[:2], 1), np.float32), responses=responses
            )
        lead = edge + round(_LEAD_S * clip.sample_rate)
        length = lead + clip.frames + 2 * edge
        images = [padded(stem / np.float32(scale), -lead, length) for stem in rough]
        free = (
            []
            if self._filters is not None
            else [
                n
                for n, s in enumerate(self._scene.project.sources)
                if not s.response or s.response.adaptive
            ]
        )
        sources, filters = yield from part(self._start(images), 0.35, 0.4, "Estimating the room")
        random = np.random.default_rng(self._settings.seed)
        means = [
            transform.analyse(source)
            for transform, source in zip(self._transforms, sources, strict=True)
        ]
        models = []
        for mean in means:
            models.append(Nmf.fitted(mean**2 + 1e-6 * np.mean(mean**2), _COMPONENTS, random))
            yield Step(0.45, "Estimating the room")
        mixer = Mixer(self._transforms, length, filters)
        vem = Vem(
            np.sum(images, axis=0).T, mixer, means, models, np.full(clip.channels, _NOISE), free
        )
        if len(self._scene.responses) == len(models):  # exact filters reward an exact first E-step
            for _ in vem.expect(100):
                yield Step(0.45, "Variational EM")
        yield from part(
            vem.fit(self._settings.iterations or _ITERATIONS), 0.45, 0.95, "Variational EM"
        )
        self._filters, inside = mixer.filters, slice(lead, lead + clip.frames)
        stems = np.ascontiguousarray(vem.images()[..., inside].swapaxes(1, 2)) * np.float32(scale)
        yield from part(_share_out(stems, clip), 0.95, 1, "Filtering")
        return Outcome(
            stems, dry=vem.dry()[:, inside, None] * np.float32(scale), responses=self._filters
        )

    def _start(self, images: Sequence[Array]) -> Steps[tuple[list[Array], Array]]:
        scene, rate = self._scene, self._scene.recording.sample_rate
        known = dict(scene.responses if self._filters is None else enumerate(self._filters))
        taps, reverb_s = max((own.shape[1] for own in known.values()), default=0), 0.0
        if len(known) < len(images):
            reverb_s = self._settings.reverb_s or (yield from reverberation_time(scene.recording))
            taps = max(taps, round((_LEAD_S + reverb_s) * rate))
            self.title = f"Time-domain variational EM, in a room that rings for {reverb_s:.2f} s"
        sources, filters = [], np.zeros((len(images), scene.recording.channels, taps))
        for index, image in enumerate(images):
            if index in known:
                filters[index, :, : known[index].shape[1]] = known[index]
                sources.append(start.source_behind(image, known[index]))
            else:
                sources.append(np.roll(start.drier(image, rate, reverb_s), -round(_LEAD_S * rate)))
                yield Step((index + 0.5) / len(images))
                filters[index] = start.filters_between(sources[-1], image, taps)
            yield Step((index + 1) / len(images))
        return sources, filters


def _share_out(stems: Array, clip: Recording) -> Steps[None]:
    """Give what the model leaves over to whichever stems are loud there."""

    def split(spectrum: Array, _: slice) -> Array:
        planes = spectrum.reshape(-1, clip.channels, *spectrum.shape[1:])
        return normalised((np.abs(planes[:-1]) ** 2).sum(axis=1, keepdims=True)) * planes[-1]

    side_by_side = np.concatenate([*stems, clip.samples - stems.sum(axis=0)], axis=1)
    return add_filtered(stems, side_by_side, Stft.lasting(0.093, clip.sample_rate), split)
