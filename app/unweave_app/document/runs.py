"""The jobs that `Results` gives to its workers.

The first use of these names of `pipeline` loads the compiler. So each is looked up on the worker's
thread, after a first step has shown that the work has begun.
"""

from unweave import pipeline
from unweave.audio import Recording
from unweave.pipeline import Separation, Workspace
from unweave.project import Project, TimeRange
from unweave.runtime import Step, Steps


def separate(
    project: Project, recording: Recording, workspace: Workspace, focus: TimeRange | None
) -> Steps[Separation]:
    yield Step(0, "Starting")
    return (yield from pipeline.separate_recording(project, recording, workspace, focus=focus))


def prepare(project: Project, recording: Recording, workspace: Workspace) -> Steps[Project]:
    yield Step(0, "Starting")
    return (yield from pipeline.with_all_sources(project, recording, workspace))


def warm_up(project: Project, recording: Recording, workspace: Workspace) -> Steps[None]:
    yield Step(0)
    yield from pipeline.warm_up(project, recording, workspace)
