"""Following the sources' parts, and whether a project is separated by its notes."""

from functools import partial
from itertools import compress

import numpy as np
from msgspec.structs import replace

from unweave.arrays import TINY, Array
from unweave.events.notes.editing import edited
from unweave.events.notes.finding import find_notes
from unweave.events.notes.note import NoteTable
from unweave.events.notes.parts import MOST_SPARE, SURE, follow_parts, polyphony
from unweave.formats.times import INLINE_ADVICE, Extent, misfit
from unweave.guidance.guides.base import Context
from unweave.guidance.note_claims import claims, hummed_claims
from unweave.guidance.note_evidence import with_classes
from unweave.guidance.parts import Parts
from unweave.guidance.placing import survey
from unweave.networks import inputs
from unweave.networks.note_cues import CLASSES
from unweave.project.values import Project, Source
from unweave.runtime.stages import nth, unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.space import Space

_TONAL = ("any", "pitched", "voice", "bass")
"""The kinds that have notes."""
_MOST_UNPITCHED = 0.1
"""The share of drums and noise in a sound above which its notes do not explain it."""
_HARDLY_SUNG = 0.04
_SUNG = 0.15
"""The sung shares of the notes above which there may be a singer, and there is one."""
_PLAINLY = 0.3
"""The share of a kindless source's notes that must be sung, or a bass's, for it to be one."""


def parts_to_follow(context: Context) -> Steps[Parts | None]:
    """The parts, if the user has pointed at notes or hummed, or if the sound is an ensemble and
    they have asked for its players. Otherwise None, as its notes would not help."""
    project = context.project
    if not project.settings.uses_evidence:
        return None
    if any(source.notes or _hums(source) for source in project.sources):
        return (yield from parts_of(context))
    if not (yield from _asks_for_players(context)):
        return None
    parts = yield from parts_of(context)
    return parts if parts.explain_all and polyphony(parts.notes) > 1 else None


def parts_of(context: Context) -> Steps[Parts]:
    """Find the notes, and follow each source's part through them."""
    project, sources = context.project, context.project.sources
    pair = project.settings.pair_indices
    found = yield from context.cache.recall(
        ("classed notes", pair), partial(_notes, context), NoteTable.size
    )
    notes = edited(found, (mark for source in sources for mark in source.notes))
    said, mended = yield from claims(context, notes)
    stated = np.trunc(said / SURE)
    is_followed = [bool(source.notes) for source in sources]
    warnings = _stray_marks(context)
    for index, source in enumerate(sources):
        if source.reference and _hums(source):
            hummed = yield from hummed_claims(context, source.reference, found)
            for note, odds in zip(compress(found.notes, hummed), hummed[hummed > 0], strict=True):
                if (same := notes.at(note.middle)) is not None:
                    said[same, index] += odds
            is_followed[index] |= bool(hummed.any())
            if not hummed.any():
                warnings.append(no_match(source.name))

    kinds = [project.kind_of(source).like for source in sources]
    rest = _rest_of(project)
    named = [n for n, kind in enumerate(kinds) if n != rest and (kind in _TONAL or is_followed[n])]
    spare = 0 if rest is None else min(max(round(polyphony(notes)) - len(named), 1), MOST_SPARE)
    players, doubling = follow_parts(notes, said[:, named], spare=spare, mended=mended[:, named])
    for index in named:
        if is_followed[index] and kinds[index] == "any":
            kind = _kind_of(notes, said[:, index].clip(0))
            kinds[index] = "any" if kind in kinds else kind
    is_said = any(is_followed) or not warnings
    explain_all = is_said and (yield from _explain_all(context, notes.sure(), kinds, rest))
    source_of = np.array([*named, *[rest] * spare, -1], int)
    kept = np.flatnonzero((players >= 0) | notes.are_sure | stated.any(axis=1))
    rows = np.concatenate([kept, np.flatnonzero(doubling >= 0)])
    order = np.argsort(rows, kind="stable")
    players = np.concatenate([players[kept], doubling[doubling >= 0]])[order]
    table = NoteTable([notes.notes[row] for row in rows[order]])
    stated = stated[rows[order]]
    owners = source_of[players]
    if rest is not None:
        owners[(stated[:, rest] > 0) | ((owners < 0) & (stated < 0).any(axis=1))] = rest
    return Parts(table, owners, players, stated, kinds, is_followed, rest, explain_all, warnings)


def _notes(context: Context) -> Steps[NoteTable]:
    pair = context.project.settings.pair_indices
    found = yield from nth(0, 2, find_notes(context.recording, context.cache, pair))
    if _sung_share(found.sure()) < _HARDLY_SUNG and (yield from _sounds_pitched(context)):
        return found
    return (yield from nth(1, 2, with_classes(context.embedder, found)))


def _sung_share(notes: NoteTable) -> float:
    """Of their loudness, so that a singer counts for more than each note of a chord."""
    if not len(notes):
        return 0.0
    weights = (notes.stops - notes.starts) * 10 ** (notes.column("level_db") / 20)
    return float(np.average(notes.column("classes")[:, CLASSES.index("voice")], weights=weights))


def no_match(name: str) -> str:
    return (
        f"The tune that was hummed for “{name}” matches no part of the recording, so it changes "
        "nothing. Hum a longer or more distinctive phrase, or click some of its notes."
    )


def _hums(source: Source) -> bool:
    return bool(source.reference and source.reference.hummed)


def _rest_of(project: Project) -> int | None:
    """The source that is called `rest`, or else the last of no kind that has no notes given."""
    candidates = [
        (source.is_rest, index)
        for index, source in enumerate(project.sources)
        if source.is_rest
        or (source.kind == "any" and not (source.notes or source.pitch or _hums(source)))
    ]
    return max(candidates)[1] if candidates else None


def _stray_marks(context: Context) -> list[str]:
    extent = Extent(context.recording.duration, context.recording.sample_rate)
    warnings = []
    for source in context.project.sources:
        times = np.array([[mark.at[0]] * 2 for mark in source.notes], float)
        warnings.append(misfit(f"The notes of {source.name!r}", times, extent, INLINE_ADVICE))
    return [warning for warning in warnings if warning]


def _asks_for_players(context: Context) -> Steps[bool]:
    """Whether the sources are several instruments or several singers, or one painted instrument,
    and nothing tells them apart better than their notes would."""
    project = context.project
    named = [source for n, source in enumerate(project.sources) if n != _rest_of(project)]
    kinds = {project.kind_of(source).like for source in named}
    are_painted = all(source.marks or source.pitch for source in named)
    are_alike = kinds in ({"pitched"}, {"voice"}) and len(named) > 1
    if project.settings.method != "auto" or not named or not all(map(_is_plain, project.sources)):
        return False
    if all(source.pitch for source in project.sources):
        return False
    if not (are_alike or (are_painted and kinds <= {"pitched", "any"})):
        return False
    blind = replace(project, sources=tuple(named))
    surveying = survey(blind, context.recording, context.cache, described=are_painted)
    space, _ = yield from unmeasured(surveying)
    if space not in (Space.MONO, Space.CROWDED):
        return False
    return not any(source.marks for source in named) or (yield from _sounds_pitched(context))


def _is_plain(source: Source) -> bool:
    guides = (source.position, source.score, source.reference, source.response, source.examples)
    return not (any(guides) or source.components) and source.model == Source(name="any").model


def _kind_of(notes: NoteTable, weights: Array) -> str:
    if not weights.any():
        return "any"
    shares = np.average(notes.column("classes"), axis=0, weights=weights)
    share, kind = max((shares[CLASSES.index(kind)], kind) for kind in ("voice", "bass"))
    return kind if share > _PLAINLY else "any"


def _explain_all(
    context: Context, notes: NoteTable, kinds: list[str], rest: int | None
) -> Steps[bool]:
    """Not with drums, nor with a lone singer, whom the network tells from instruments better."""
    if not len(notes) or not set(kinds) <= set(_TONAL):
        return False
    sung = NoteTable(
        [note for note in notes.notes if note.classes.argmax() == CLASSES.index("voice")]
    )
    has_a_singer = kinds.count("voice") == 1 or (rest is not None and _sung_share(notes) > _SUNG)
    if has_a_singer and polyphony(sung) < 2:
        return False
    return rest is None or (yield from _sounds_pitched(context))


def _sounds_pitched(context: Context) -> Steps[bool]:
    """Whether the middle of the sound `is_pitched`."""
    tiles = context.embedder.tiles
    embedding = yield from context.embedder.at(tiles[len(tiles) // 2])
    return is_pitched((embedding.classes * embedding.loudness).sum(axis=(0, 1)))


def is_pitched(sound: Array) -> bool:
    """Whether a sound with so much of each of the U-Net's classes has next to no drums or noise."""
    unpitched = sum(sound[inputs.CLASSES.index(kind)] for kind in ("drums", "noise"))
    return bool(unpitched / (sound.sum() + TINY) < _MOST_UNPITCHED)
