"""Pinned takes. The project holds their names and guides, and the cache on disk their stems."""

from collections.abc import Sequence

from msgspec.structs import replace

from unweave.errors import UnweaveError
from unweave.project import MAX_KEPT_TAKES, KeptTake, Project
from unweave_app.document.changes import give_same_stems
from unweave_app.document.document import Document
from unweave_app.document.takes import Take

_MOST_TAKES = 12
_FEWEST_TAKES = 2
"""Kept whatever their size, so that there is one to compare with."""
_MOST_BYTES = 4 * 2**30
"""Of all takes. Long stems are on disk, so this is mostly disk space."""


def pins_of(takes: Sequence[Take], project: Project) -> dict[Take, KeptTake]:
    """For each of the project's pinned takes, the newest of ``takes`` that has its stems."""
    pins = {}
    for kept in project.takes:
        then = kept.applied_to(project)
        if same := [take for take in takes if give_same_stems(take.state.project, then)]:
            pins[same[-1]] = kept
    return pins


def pin(document: Document, take: Take, name: str) -> None:
    """Keep a take under this name. If it is pinned already, it is renamed."""
    project = document.project
    then = take.state.project
    name = name.strip()
    others = [kept for kept in project.takes if not give_same_stems(kept.applied_to(project), then)]
    if not name:
        raise UnweaveError("A take needs a name.")
    if any(kept.name == name for kept in others):
        raise UnweaveError(f"Another take is already called “{name}”.")
    if len(others) >= MAX_KEPT_TAKES:
        raise UnweaveError(f"A project holds at most {MAX_KEPT_TAKES} pinned takes.")
    kept = KeptTake(name=name, sources=then.sources, settings=then.settings)
    document.edit("Pin a take", replace(project, takes=(*others, kept)))


def unpin(document: Document, kept: KeptTake) -> None:
    others = tuple(other for other in document.project.takes if other != kept)
    document.edit("Unpin a take", replace(document.project, takes=others))


def worth_keeping(takes: Sequence[Take], project: Project) -> list[Take]:
    """The pinned ones, the newest full ones, and quick ones in what room those leave. So a quick
    take never pushes out a full one. The newest of all always stays."""
    size = sum(audio.nbytes for audio in takes[-1].separation.audio)
    room = min(max(_FEWEST_TAKES, _MOST_BYTES // size), _MOST_TAKES)
    pins = pins_of(takes, project)
    others = [take for take in reversed(takes) if take not in pins]
    kept = sorted(others, key=lambda take: take.separation.is_draft)[:room]
    return [take for take in takes if take in pins or take in kept or take is takes[-1]]
