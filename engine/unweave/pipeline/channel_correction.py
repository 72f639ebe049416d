"""The recording with its channels put right, which is made once for all who look at it."""

from functools import partial

from unweave.audio.recording import Recording
from unweave.guidance.channels import Corrected, correction_of
from unweave.guidance.placing import check_pair
from unweave.pipeline.result import Workspace
from unweave.project.values import Project
from unweave.runtime.stages import unmeasured
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.channel_faults import Faults, find_faults
from unweave.spatial.correction import Correction

_BYTES_OF_FAULTS = 1000


def channel_faults(recording: Recording, workspace: Workspace) -> Steps[Faults]:
    """What seems wrong with the channels. Only stereo is examined."""
    if recording.channels != 2:
        return Faults()
    finding = partial(find_faults, recording)
    cache = workspace.cache.within(None)
    return (yield from unmeasured(cache.recall("faults", finding, lambda _: _BYTES_OF_FAULTS)))


def corrected_recording(
    project: Project, recording: Recording, workspace: Workspace
) -> Steps[Corrected]:
    """The recording as this project's separation sees it: itself, if nothing is wrong."""
    check_pair(project, recording)
    correction = correction_of(
        project, recording, (yield from channel_faults(recording, workspace))
    )
    return (yield from with_correction(recording, correction, workspace))


def with_correction(
    recording: Recording, correction: Correction, workspace: Workspace
) -> Steps[Corrected]:
    """The recording with this correction, which the workspace keeps until another is needed."""
    known = workspace.corrected
    if known is None or known.correction != correction:
        cache = workspace.cache.within(None)
        known = workspace.corrected = yield from corrected_sound(recording, correction, cache)
    return known


def corrected_sound(sound: Recording, correction: Correction, cache: WorkCache) -> Steps[Corrected]:
    """The recording or one of its stems, given with the cache of its samples as they are."""
    recording = yield from unmeasured(correction.applied_to(sound))
    return Corrected(recording, correction, cache.within(correction) if correction else cache)
