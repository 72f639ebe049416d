"""Stems from another separator, changed only where the user's marks reach."""

from collections.abc import Mapping

import numpy as np

from unweave.arrays import Array, normalised
from unweave.audio.recording import Recording
from unweave.guidance.scene import Scene
from unweave.recipes.base import USUAL_WINDOW_S, Outcome
from unweave.recipes.windows import chosen_stft
from unweave.runtime.stages import titled
from unweave.runtime.steps import Step, Steps
from unweave.separator.stems.placement import Placement
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered

_EXACT = 1e-11
"""The share of the mixture's energy that stems may miss, and still be left as they are."""
_PLAINLY_STEMS = 1e-4
"""The share that references may miss the mixture by, 40 dB down, and be taken for stems."""


def plain_stems(scene: Scene, whole: Recording) -> dict[int, Placement]:
    """The rough references by source, if they are plainly stems, as they add up to the
    ``whole`` recording."""
    sources = scene.project.sources
    references = scene.guides.reference.references
    if len(references) < len(sources) or any(source.is_imported for source in sources):
        return {}
    if any(stem.sound.samples.shape != whole.samples.shape for stem in references.values()):
        return {}
    mixture = whole.excerpt(60).samples
    error = mixture - sum(stem.sound.excerpt(60).samples for stem in references.values())
    if (error**2).sum() > _PLAINLY_STEMS * (mixture**2).sum():
        return {}
    moved = [source.reference and source.reference.offset_s is not None for source in sources]
    return {
        index: Placement(stem.sound, stem.delay if moved[index] else 0, stem.power_gain**0.5)
        for index, stem in references.items()
    }


class RepairRecipe:
    """A recipe that repairs imported stems. What they miss goes to `rest`. Without one, it is
    shared among them, unless they are known to be ``complete``."""

    settled = True

    def __init__(self, scene: Scene, stems: Mapping[int, Placement], *, complete: bool) -> None:
        self._scene = scene
        self._stems = stems
        self._complete = complete
        sources = scene.project.sources
        self._rest = next((n for n, source in enumerate(sources) if source.takes_the_missing), None)
        sample_rate = scene.recording.sample_rate
        stft = chosen_stft(scene.project.settings, sample_rate, window_s=USUAL_WINDOW_S)
        self._bands = pooled(stft, 0)

    @property
    def title(self) -> str:
        changes = []
        if any(stem.delay for stem in self._stems.values()):
            changes.append("aligned")
        if any(np.any(stem.gain != 1) for stem in self._stems.values()):
            changes.append("scaled")
        if self._rest is None and not self._complete:
            changes.append("made to add up")
        if any(source.marks or source.silent for source in self._scene.project.sources):
            changes.append("changed where you marked them")
        return ", ".join(["Imported stems", *(changes or ["as they were"])])

    def separate(self, clip: Recording) -> Steps[Outcome]:
        scene = self._scene
        bands = self._bands
        stems = np.zeros((len(scene.project.sources), *clip.samples.shape), np.float32)
        for index, stem in self._stems.items():
            stems[index] = stem.read(clip.start, clip.frames, clip.channels)
        missing = clip.samples - stems.sum(axis=0)
        if self._rest is not None:
            stems[self._rest] = missing
            missing[:] = 0
        elif self._complete or (missing**2).sum() <= _EXACT * (clip.samples**2).sum():
            missing[:] = 0
        times = clip.times(bands.stft.times(clip.frames))
        if not (missing.any() or scene.guides.marks.painted(bands, times).any()):
            yield Step(1, "Repairing")
            return Outcome(stems)

        def change(spectrum: Array, frames: slice) -> Array:
            planes = spectrum.reshape(-1, clip.channels, *spectrum.shape[1:])
            marks = scene.guides.marks.painted(bands, times[frames])
            return _correction(images=planes[:-1], missing=planes[-1], marks=marks[:, None])

        side_by_side = np.concatenate([*stems, missing], axis=1)
        yield from titled("Repairing", add_filtered(stems, side_by_side, bands.stft, change))
        return Outcome(stems)


def _correction(*, images: Array, missing: Array, marks: Array) -> Array:
    """What to add to the stems' ``(sources, channels, bins, frames)`` images.

    The ``missing`` sound is shared by power. Then what a mark denies to a source goes to the one
    that is marked as there, or else to the loudest of those that are least denied.
    """
    shares = normalised((np.abs(images) ** 2).sum(axis=1, keepdims=True))
    shared_out = shares * missing
    here = np.maximum(marks, 0)
    denied = np.maximum(-marks, 0)
    leaving = np.maximum(denied, here.max(axis=0) - here) * (images + shared_out)
    unmarked_claim = (1 - denied) * (shares + 1e-6) * (denied == denied.min(axis=0))
    claim = np.where(here.any(axis=0), here, unmarked_claim)
    return shared_out - leaving + normalised(claim) * leaving.sum(axis=0)
