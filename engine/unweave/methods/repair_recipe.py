"""Stems from another separator, changed only where the user's marks reach."""

import numpy as np

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.guidance.guess import normalised
from unweave.guidance.scene import Scene
from unweave.methods.recipe import Outcome
from unweave.steps import Steps, part
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_EXACT = 1e-11
"""Stems that miss the mixture by less than this share of its energy are left as they are."""


def holds_stems(scene: Scene) -> bool:
    """Whether the references are said to be stems, or plainly are, as they add up to the
    recording."""
    sources, rough = scene.project.sources, scene.evidence.references
    said = [source.reference.stem for source in sources if source.reference]
    if not rough or any(said) or len(rough) < len(sources):
        return bool(said) and all(said)
    whole = scene.recording
    if any(own.sound.samples.shape != whole.samples.shape for own in rough.values()):
        return False
    mixture = whole.excerpt(60).samples
    error = mixture - sum(own.sound.excerpt(60).samples for own in rough.values())
    return bool((error**2).sum() <= 1e-4 * (mixture**2).sum())


class RepairRecipe:
    title = "Imported stems, changed only where you marked them"
    settled = True

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        window_s = (scene.project.settings.window_ms or 93) / 1000
        self._bands = pooled(Stft.lasting(window_s, scene.recording.sample_rate), 0)

    def separate(self, clip: Recording) -> Steps[Outcome]:
        scene, bands, sources = self._scene, self._bands, self._scene.project.sources
        stems = np.zeros((len(sources), *clip.samples.shape), np.float32)
        for index, source in enumerate(sources):
            if source.reference:
                rough = scene.evidence.references[index]
                late = rough.late if source.reference.offset_s is not None else 0
                samples = padded(rough.sound.samples, clip.start + late, clip.frames) * np.float32(
                    rough.gain**0.5
                )
                stems[index] = (
                    samples
                    if samples.shape[1] == clip.channels
                    else samples.mean(axis=1, keepdims=True)
                )
        missing = clip.samples - stems.sum(axis=0)
        rest = next(
            (index for index, s in enumerate(sources) if s.is_rest and not s.reference), None
        )
        if rest is not None:
            stems[rest], missing = missing, np.zeros_like(missing)
        elif (missing**2).sum() <= _EXACT * (clip.samples**2).sum():
            missing[:] = 0
        times = clip.times(bands.stft.times(clip.frames))

        def change(spectrum: Array, frames: slice) -> Array:
            """From the stems and what they miss, side by side."""
            planes = spectrum.reshape(-1, clip.channels, *spectrum.shape[1:])
            images, power = planes[:-1], (np.abs(planes[:-1]) ** 2).sum(axis=1, keepdims=True)
            shared_out = normalised(power) * planes[-1]
            marks = scene.evidence.marks(bands, times[frames])[:, None]
            here, denied = np.maximum(marks, 0), np.maximum(-marks, 0)
            leaving = np.maximum(denied, here.max(axis=0) - here) * (images + shared_out)
            heirs = np.where(
                here.any(axis=0),
                here,
                (1 - denied) * (normalised(power) + 1e-6) * (denied == denied.min(axis=0)),
            )
            return shared_out - leaving + normalised(heirs) * leaving.sum(axis=0)

        side_by_side = np.concatenate([*stems, missing], axis=1)
        yield from part(add_filtered(stems, side_by_side, bands.stft, change), 0, 1, "Repairing")
        return Outcome(stems)
