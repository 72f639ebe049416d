"""The sources of Remove bleed: one for each microphone, and changes to whose each is."""

from itertools import groupby

from msgspec.structs import replace

from unweave.audio.names import channel_names, inputs_of
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.project.values import BLEED, Mix, Project, Source

_GREY = "#78808c"


def with_microphones(project: Project, recording: Recording) -> Project:
    """The project with a source for each microphone, and one for the bleed, in place of its own.
    Channels of one file that have one name are one source's."""
    if recording.channels == 1:
        raise UnweaveError(
            f"{project.audio.name} is mono, and bleed is told by comparing microphones; open the "
            "other microphones' files with it"
        )
    names = channel_names(recording, project.audio)
    export = replace(project.export, what="microphones", stems=(), format="source", time=None)
    project = replace(project, sources=(), task="bleed", export=export)
    for file in inputs_of(recording, project.audio):
        for name, channels in groupby(file.channels, names.__getitem__):
            first, *more = (channel + 1 for channel in channels)
            source = Source(name=project.free_name(name), channel=(first, *more) if more else first)
            project = project.with_source(len(project.sources), source)
    bleed = Source(name=project.free_name(BLEED), kind=BLEED, colour=_GREY, mix=Mix(mute=True))
    return project.with_source(len(project.sources), bleed)


def with_owner(project: Project, channel: int, owner: int | None) -> Project:
    """The project in which a channel, counted from 0, is the microphone of the source at an index,
    or of none."""
    sources = []
    for index, source in enumerate(project.sources):
        own = {*source.microphones} - {channel} | ({channel} if index == owner else set())
        numbers = tuple(each + 1 for each in sorted(own))
        sources.append(replace(source, channel=numbers[0] if len(own) == 1 else numbers or None))
    if not any(source.microphones for source in sources):
        raise UnweaveError("At least one microphone must have a source.")
    return replace(project, sources=tuple(sources))
