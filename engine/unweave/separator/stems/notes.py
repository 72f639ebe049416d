"""What was done to imported stems, in words."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from unweave.audio.recording import Recording
from unweave.project.values import Source
from unweave.separator.stems.delays import MOST_DELAY_S
from unweave.separator.stems.importing import ImportedStems
from unweave.separator.stems.placement import Placement

_ROUNDING = 1e-6
"""The share of a recording's energy under which the rounding of 16-bit files stays."""
_PADDING_S = 0.2
"""A bound on what encoders add to a file."""
_AUDIBLE = 1e-3


def describe(imported: ImportedStems, sources: Sequence[Source], recording: Recording) -> list[str]:
    """Notes, the gravest first. ``sources`` are all that divide the recording."""
    stems = [source for source in sources if source.is_imported]
    match = imported.match
    placed = {stems[index].name: stem for index, stem in match.placements.items()}
    given = {s.name for s in stems if s.reference and s.reference.offset_s is not None}
    shifts = {name: _shift(stem) * (name not in given) for name, stem in placed.items()}
    foreign = [stems[index].name for index in match.foreign]
    cuts = {name: _cut(stem, recording) * (name not in foreign) for name, stem in placed.items()}
    rest = next((source.name for source in sources if source.takes_the_missing), None)
    return [
        *_foreign(foreign, len(placed)),
        *(
            _left_out(stems[whole], [stems[index].name for index in parts])
            for whole, parts in match.left_out.items()
        ),
        *_grouped(shifts),
        *_grouped({name: _level(stem) for name, stem in placed.items()}),
        *_grouped(cuts),
        *_missing(imported, rest),
    ]


def _listed(names: Sequence[str]) -> str:
    *first, last = (f"“{name}”" for name in names)
    return f"{', '.join(first)} and {last}" if first else last


def _grouped(changes: Mapping[str, str]) -> Iterator[str]:
    """A sentence for each change, about all the stems that had it."""
    for change in dict.fromkeys(filter(None, changes.values())):
        names = [name for name in changes if changes[name] == change]
        if len(names) == 1:
            yield f"{_listed(names)} was {change}."
        else:
            yield f"{'The stems' if len(names) == len(changes) else _listed(names)} were {change}."


def _foreign(names: Sequence[str], count: int) -> Iterator[str]:
    if not names:
        return
    subject = "The stems" if len(names) == count > 1 else _listed(names)
    verb = "does" if len(names) == 1 else "do"
    pronoun = "it" if len(names) == 1 else "them"
    yield (
        f"{subject} {verb} not seem to belong to this recording: nothing in it matches within "
        f"{MOST_DELAY_S:g} s. Remove {pronoun}, or give the offset."
    )


def _left_out(whole: Source, parts: Sequence[str]) -> str:
    cause = f"it repeats the sound of {_listed(parts) if parts else 'other stems'}"
    if whole.left_out:
        return f"“{whole.name}” is left out and gets no file, as {cause}."
    return f"“{whole.name}” is left out and holds only what you mark, as {cause}."


def _shift(stem: Placement) -> str:
    if not stem.delay:
        return ""
    samples = f"{abs(stem.delay)} sample{'s' * (abs(stem.delay) > 1)}"
    milliseconds = 1000 * abs(stem.delay) / stem.sound.sample_rate
    side = "late" if stem.delay > 0 else "early"
    return f"{samples} ({milliseconds:.1f} ms) {side}, and moved into place"


def _level(stem: Placement) -> str:
    gains = np.atleast_1d(stem.gain)
    if (gains == 1).all():
        return ""
    levels = [f"{20 * np.log10(max(abs(gain), 1e-5)):+.2f} dB" for gain in gains]
    changes = ["inverted"] * bool(gains[np.abs(gains).argmax()] < 0)
    if len(set(levels)) > 1:
        changes.append(f"panned (by channel {', '.join(levels)})")
    elif not changes or levels[0][1:] != "0.00 dB":
        changes.append(f"{'raised' if abs(gains[0]) > 1 else 'lowered'} by {levels[0][1:]}")
    return f"{' and '.join(changes)} to match the recording"


def _cut(stem: Placement, recording: Recording) -> str:
    padding = round(_PADDING_S * recording.sample_rate)
    before = stem.sound.samples[: max(stem.delay - padding, 0)]
    after = stem.sound.samples[max(stem.delay + recording.frames + padding, 0) :]
    sounds = any(np.abs(outside[::31]).max(initial=0) > _AUDIBLE for outside in (before, after))
    return "cut where the recording begins or ends" * sounds


def _missing(imported: ImportedStems, rest: str | None) -> Iterator[str]:
    if imported.complete:
        return
    size = f"{10 * np.log10(imported.missing):+.0f} dB against the recording"
    if imported.missing < _ROUNDING:
        size = f"no more than rounding noise, {size}"
    elif 0.01 <= imported.missing < 1:
        size = f"{imported.missing:.0%} of the recording's energy"
    if rest is None:
        yield f"What the stems miss ({size}) was shared among them, as there is no “rest”."
    elif imported.match.foreign:
        yield f"“{rest}” holds what the stems miss, and cancels what does not belong ({size})."
    else:
        yield f"“{rest}” holds what the stems miss ({size})."
