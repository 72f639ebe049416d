"""Who speaks when, for those who want no stems."""

from msgspec.structs import replace

from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance.conversation import conversation_in, talkers_in
from unweave.pipeline.channel_correction import corrected_recording
from unweave.pipeline.result import Workspace
from unweave.project.base import TimeRange
from unweave.project.values import MAX_SOURCES, Project, Source
from unweave.runtime.steps import Steps


def with_talkers(
    project: Project, recording: Recording, count: int | None = None
) -> Steps[Project]:
    """The project with so many talkers as its sources, or with as many as are heard."""
    if count is not None and not 2 <= count <= MAX_SOURCES:
        raise UnweaveError(f"the number of talkers must be from 2 to {MAX_SOURCES}")
    count = count or max((yield from talkers_in(recording)), 2)
    talkers = (Source(name=f"talker {n}", kind="speech") for n in range(1, count + 1))
    return replace(project, sources=tuple(talkers))


def find_turns(project: Project, recording: Recording) -> Steps[dict[str, list[TimeRange]]]:
    """The turns of each of the project's sources, by its name."""
    project = project.only(project.groups()[None])
    corrected = yield from corrected_recording(project, recording, Workspace())
    conversation = yield from conversation_in(project, corrected)
    if conversation is None:
        raise UnweaveError(
            "turns are found only where all sources are of the kind `speech`, share one "
            "microphone and do not speak at once"
        )
    names = (source.name for source in project.sources)
    return dict(zip(names, conversation.turns, strict=True))
