"""The tasks, how each begins, and which suit a recording."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from msgspec.structs import replace

from unweave.project import Position, Project, Source, TaskName, shipped_setups
from unweave_app.document import edits
from unweave_app.document.described import GUIDES

if TYPE_CHECKING:
    from unweave.guidance import Impression

_MOSTLY_VOICE = 0.5
_SOME_VOICE = 0.12
"""Shares of `Impression.voice`. Speech alone has over 0.8, a song 0.15 to 0.4, and an instrumental
under 0.1."""
_SPOKEN = 0.18
_SUNG = 0.22
"""Of `Impression.steadiness`. Speech has up to 0.21, and most songs 0.3 to 0.7. Rap and shouting
pass for speech, so Karaoke stays on offer."""
_FEWEST_PLAYERS = 3
"""With this many places, a recording is likely a band."""


@dataclass(frozen=True, kw_only=True)
class Task:
    name: TaskName
    title: str
    about: str
    icon: str
    tool: str
    """The one to take in hand."""
    sources: Callable[["Impression | None"], tuple[Source, ...]] | None
    """None keeps those that there are."""
    needs_impression: bool = False
    export_stems: tuple[str, ...] = ()
    model: str | None = None
    """The neural separator that it offers."""

    def applied_to(self, project: Project, impression: "Impression | None") -> Project:
        project = replace(project, task=self.name)
        if self.sources is None:
            return project
        earlier = {s.name: s for s in project.sources if not (s.part_of or s.is_imported)}
        export = project.export.for_other_sources(self.export_stems)
        project = replace(project, sources=(), export=export)
        for source in self.sources(impression):
            project = edits.added(project, _with_guides(source, earlier.get(source.name)))
        return project


def _with_guides(source: Source, earlier: Source | None) -> Source:
    """A task's source, with the guides of the one that had its name."""
    if earlier is None:
        return source
    guides = {name: getattr(earlier, name) or getattr(source, name) for name in GUIDES}
    return replace(source, **guides, colour=earlier.colour)


def _band(impression: "Impression | None") -> tuple[Source, ...]:
    return impression.band if impression else shipped_setups()["band"].sources


def _talkers(impression: "Impression | None") -> tuple[Source, ...]:
    """With no places to go by, there are as many as were heard, and at least two."""
    places: list[Position | None] = list(impression.places) if impression else []
    heard = impression.talkers if impression else 0
    return tuple(
        Source(name=f"talker {number}", kind="speech", position=place)
        for number, place in enumerate(places or [None] * max(heard, 2), 1)
    )


_ALL = [
    Task(
        name="karaoke",
        title="Karaoke",
        about="The song without its singer",
        icon="microphone-variant",
        tool="brush",
        sources=lambda _: shipped_setups()["karaoke"].sources,
        export_stems=("backing",),
        model="scnet",
    ),
    Task(
        name="band",
        title="Band stems",
        about="A file for each player",
        icon="tune-vertical",
        tool="brush",
        sources=_band,
        needs_impression=True,
        model="scnet",
    ),
    Task(
        name="instrument",
        title="One instrument",
        about="Point at it, and get it alone",
        icon="guitar-acoustic",
        tool="box",
        sources=lambda _: (Source(name="instrument", kind="instrument"),),
    ),
    Task(
        name="parts",
        title="Parts",
        about="A quartet, a choir, two guitars",
        icon="music-clef-treble",
        tool="notes",
        sources=None,
    ),
    Task(
        name="remove",
        title="Remove a sound",
        about="A cough, a phone, hiss or hum",
        icon="delete-sweep-outline",
        tool="select",
        sources=None,
    ),
    Task(
        name="speech",
        title="Clean up speech",
        about="Less noise, music or echo",
        icon="account-voice",
        tool="brush",
        sources=lambda _: shipped_setups()["clean-speech"].sources,
        export_stems=("speech",),
        model="tiger",
    ),
    Task(
        name="talkers",
        title="Talkers",
        about="A file for each person",
        icon="account-multiple-outline",
        tool="box",
        sources=_talkers,
        needs_impression=True,
    ),
    Task(
        name="bleed",
        title="Remove bleed",
        about="One microphone for each",
        icon="microphone-settings",
        tool="brush",
        sources=None,
    ),
]
TASKS = {task.name: task for task in _ALL}


def suited(impression: "Impression") -> list[TaskName]:
    """The few that suit a recording, the best first."""
    if impression.voice > _MOSTLY_VOICE:
        are_several = impression.places or impression.talkers > 1
        return ["talkers", "speech"] if are_several else ["speech", "remove"]
    if len(impression.places) >= _FEWEST_PLAYERS:
        return ["band", "karaoke" if impression.voice > _SOME_VOICE else "instrument"]
    if impression.voice <= _SOME_VOICE:
        return ["parts", "instrument"] if impression.is_pitched else ["instrument", "band"]
    if impression.steadiness < _SPOKEN:
        return ["speech", "karaoke"]
    return ["karaoke", "band" if impression.steadiness > _SUNG else "speech"]
