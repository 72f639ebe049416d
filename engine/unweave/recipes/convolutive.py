"""The time-domain model as a method: started from another recipe's stems, or from responses."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.guidance.scene import Scene
from unweave.methods.convolutive import initialisation
from unweave.methods.convolutive.mixer import Mixer
from unweave.methods.convolutive.nmf import Nmf
from unweave.methods.convolutive.vem import INNER_STEPS, Vem
from unweave.recipes.base import Matrices, Outcome, Recipe
from unweave.recipes.postprocessing import share_out_residual
from unweave.recipes.windows import LONGEST_MDCT, chosen_stft
from unweave.runtime.stages import Stage, Stages, unmeasured
from unweave.runtime.steps import Step, Steps
from unweave.spatial.reverberation import reverberation_time
from unweave.transforms.mdct import Mdct
from unweave.transforms.stft import Stft

_WINDOW_S = 0.128
"""The paper's window."""
_ITERATIONS = 10
_LEAD_S = 0.008
"""The most by which a microphone may hear a source before the loudest one does."""
_INITIAL_NOISE = 1e-3
"""The initial noise, against the mixture's variance."""
_EXACT_E_STEP = 100
"""Inner steps of the first E-step when all filters were measured, and so reward an exact one."""


class _Block(Stages):
    first_stems = Stage(35)
    initialising = Stage(10, "Estimating the room")
    fitting = Stage(50, "Variational EM")
    filtering = Stage(5, "Filtering")


class ConvolutiveRecipe:
    """The time-domain recipe. The first block's filters are held, so that the dry sources join."""

    def __init__(self, scene: Scene, first: Recipe) -> None:
        """Start from the stems of the recipe ``first``."""
        self._scene = scene
        self._first = first
        self._settings = scene.project.settings
        self._measured = scene.guides.response.filters
        self._transforms = [self._transform(source.mdct_ms) for source in scene.project.sources]
        self._filters: Array | None = None
        """``(sources, channels, taps)``."""
        self.title = "Time-domain variational EM"

    @property
    def settled(self) -> bool:
        return self._filters is not None

    def separate(self, clip: Recording) -> Steps[Outcome]:
        rough = (yield from _Block.first_stems.run(self._first.separate(clip))).stems
        scale = np.float32(clip.samples.std())
        if not scale > 1e-20:
            return self._silent(rough)
        margin = max(transform.bins for transform in self._transforms)
        lead = margin + round(_LEAD_S * clip.sample_rate)
        images = [padded(stem / scale, -lead, lead + clip.frames + 2 * margin) for stem in rough]
        vem, mixer = yield from _Block.initialising.run(self._initialised(images))
        yield from _Block.fitting.run(self._fit(vem))
        self._filters = mixer.filters
        inside = slice(lead, lead + clip.frames)
        stems = np.ascontiguousarray(vem.images()[..., inside].swapaxes(1, 2)) * scale
        yield from _Block.filtering.run(share_out_residual(stems, clip))
        learned = Matrices([{"W": nmf.spectra.T, "H": nmf.activations.T} for nmf in vem.models])
        dry = vem.dry()[:, inside, None] * scale
        return Outcome(stems, learned, dry=dry, responses=self._filters)

    def _transform(self, window_ms: float | None) -> Mdct:
        sample_rate = self._scene.recording.sample_rate
        if window_ms:
            stft = Stft.lasting(window_ms / 1000, sample_rate)
        else:
            stft = chosen_stft(self._settings, sample_rate, window_s=_WINDOW_S)
        return Mdct(min(stft.size, LONGEST_MDCT) // 2)

    def _silent(self, stems: Array) -> Outcome:
        sources, frames, channels = stems.shape
        responses = np.zeros((sources, channels, 1)) if self._filters is None else self._filters
        return Outcome(stems, dry=np.zeros((sources, frames, 1), np.float32), responses=responses)

    def _initialised(self, images: Sequence[Array]) -> Steps[tuple[Vem, Mixer]]:
        """Initialise the model from each source's rough ``(frames, channels)`` image."""
        length, channels = images[0].shape
        sources, filters = yield from self._sources_and_filters(images)
        random = np.random.default_rng(self._settings.seed)
        options = self._settings.vem
        means = []
        models = []
        for transform, source in zip(self._transforms, sources, strict=True):
            means.append(mean := transform.analyse(source))
            models.append(Nmf.fitted(mean**2 + 1e-6 * np.mean(mean**2), options.components, random))
            yield Step(1)
        mixer = Mixer(self._transforms, length, filters)
        mixture = np.sum(images, axis=0).T
        noise = np.full(channels, _INITIAL_NOISE)
        steps = options.inner_steps or INNER_STEPS
        return Vem(mixture, mixer, means, models, noise, self._adaptive_filters(), steps), mixer

    def _adaptive_filters(self) -> list[int]:
        """The sources whose filters this block learns."""
        if self.settled:
            return []
        sources = enumerate(self._scene.project.sources)
        return [
            index for index, source in sources if not source.response or source.response.adaptive
        ]

    def _fit(self, vem: Vem) -> Steps[None]:
        if len(self._measured) == len(self._transforms) and not self._settings.vem.inner_steps:
            for _ in vem.expect(_EXACT_E_STEP):
                yield Step(0)
        yield from vem.fit(self._settings.iterations or _ITERATIONS)

    def _sources_and_filters(self, images: Sequence[Array]) -> Steps[tuple[list[Array], Array]]:
        """A dry source for each image, and ``(sources, channels, taps)`` filters to match."""
        recording = self._scene.recording
        sample_rate = recording.sample_rate
        given = dict(self._measured if self._filters is None else enumerate(self._filters))
        taps = max((response.shape[1] for response in given.values()), default=0)
        reverb_s = 0.0
        if len(given) < len(images):
            reverb_s = self._settings.reverb_s or (
                yield from unmeasured(reverberation_time(recording))
            )
            taps = max(taps, round((_LEAD_S + reverb_s) * sample_rate))
            self.title = f"Time-domain variational EM, in a room that rings for {reverb_s:.2f} s"
        sources = []
        filters = np.zeros((len(images), recording.channels, taps))
        for index, image in enumerate(images):
            if index in given:
                filters[index, :, : given[index].shape[1]] = given[index]
                source = initialisation.deconvolved(image, given[index])
            else:
                source = initialisation.dereverberated(image, sample_rate, reverb_s)
                lead = initialisation.earliest_lead(image, round(_LEAD_S * sample_rate))
                source = np.roll(source, -lead)  # so that the dry source is in time
                yield Step((index + 0.5) / len(images))
                filters[index] = initialisation.filters_between(source, image, taps)
            sources.append(source)
            yield Step((index + 1) / len(images))
        return sources, filters
