"""All that a project asks for: the separation, if it has sources, and then its removals."""

from unweave.audio.recording import Recording
from unweave.pipeline.removal_cache import RemovalCache
from unweave.pipeline.removal_patches import work_out_removals
from unweave.pipeline.result import Separation, Workspace
from unweave.pipeline.separation import separate_recording
from unweave.pipeline.subtraction import unseparated, without_removed
from unweave.project.values import Project
from unweave.runtime.stages import Stage, Stages, nth
from unweave.runtime.steps import Steps


class _Removing(Stages):
    working_out = Stage(9)
    subtracting = Stage(1, "Removing")


def needs_separating(project: Project) -> bool:
    """With no sources, some are found, unless all that it asks for is removals or another pace."""
    is_paced = project.export.what == "mix" and not project.export.pace.is_natural
    return bool(project.sources) or not (project.removals or is_paced)


def run_project(
    project: Project, recording: Recording, workspace: Workspace | None = None
) -> Steps[Separation]:
    if not needs_separating(project):
        whole = unseparated(project, recording)
        return (yield from with_removals(whole, recording)) if project.removals else whole
    if not project.removals:
        return (yield from separate_recording(project, recording, workspace))
    separation = yield from nth(0, 2, separate_recording(project, recording, workspace))
    return (yield from nth(1, 2, with_removals(separation, recording)))


def with_removals(
    separation: Separation, recording: Recording, cache: RemovalCache | None = None
) -> Steps[Separation]:
    """The stems after the removals of ``separation.project``, if it has any."""
    if not separation.project.removals:
        return separation
    work = work_out_removals(separation, recording, cache)
    removed = yield from _Removing.working_out.run(work)
    return (yield from _Removing.subtracting.run(without_removed(separation, removed)))
