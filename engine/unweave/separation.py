"""From a project and its recording to stems."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.blocks import cut
from unweave.guidance.placing import find_sources
from unweave.guidance.scene import study
from unweave.methods.choosing import choose
from unweave.project.values import Project
from unweave.steps import Steps, part


@dataclass(frozen=True, eq=False)
class Separation:
    project: Project
    """With the sources that were added or found."""
    audio: Array
    """float32 ``(sources, frames, channels)``."""
    sample_rate: int
    method: str
    notes: Sequence[str]
    model: Any = None
    """What the method learned in the first block that it fitted."""

    def stems(self) -> dict[str, Array]:
        """By name, with merged sources summed."""
        stems: dict[str, Array] = {}
        for source, audio in zip(self.project.sources, self.audio, strict=True):
            name = source.stem_name
            stems[name] = stems[name] + audio if name in stems else audio
        return stems


def prepared(project: Project, recording: Recording) -> Steps[Project]:
    """The project with all the sources that will get a stem."""
    if project.sources:
        return project.completed()
    sources = yield from part(find_sources(project, recording), 0, 1, "Finding sources")
    return replace(project, sources=tuple(sources))


def run(project: Project, recording: Recording) -> Steps[Separation]:
    project = yield from part(prepared(project, recording), 0, 0.01)
    scene = yield from part(study(project, recording), 0.01, 0.05, "Reading the guides")
    recipe = choose(scene)
    audio = np.zeros((len(project.sources), *recording.samples.shape), np.float32)
    blocks = cut(slice(0, recording.frames), recording.sample_rate, project.settings.block_s)
    marks = np.linspace(0.05, 1, len(blocks) + 1).tolist()
    model = None
    for index, block in enumerate(blocks):
        outcome = yield from part(
            recipe.separate(recording.clip(block.span)), *marks[index : index + 2]
        )
        block.add(audio, outcome.stems)
        model = model or outcome.model
    return Separation(project, audio, recording.sample_rate, recipe.title, scene.notes, model)
