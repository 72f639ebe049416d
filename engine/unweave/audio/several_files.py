"""Several files as the channels of one recording, and the way back to each."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.audio.lining_up import Clock, confirmed, searched
from unweave.audio.reading.parts import BLOCK_FRAMES, Check, check_length, collect
from unweave.audio.recording import MAX_CHANNELS, Input, Origin, Recording
from unweave.audio.resampling import at_speed
from unweave.errors import UnweaveError
from unweave.runtime.mapped_arrays import read_frames


def check_channels(sounds: Sequence[Recording]) -> None:
    if (channels := sum(sound.channels for sound in sounds)) > MAX_CHANNELS:
        raise UnweaveError(
            f"the files have at least {channels} channels; at most {MAX_CHANNELS} are supported"
        )


def line_up(
    paths: Sequence[Path], sounds: Sequence[Recording], given: Sequence[Clock | None], check: Check
) -> tuple[list[Clock], list[str]]:
    """Each sound's clock on the first's, where that is not ``given``, and notes for the user.

    Time references, or else a common start, are tried first, and hold if the sound agrees.
    """
    groups = [{index: clock for index, clock in enumerate(given) if clock}]
    while waiting := [n for n in range(len(sounds)) if not any(n in group for group in groups)]:
        if match := next(_matches(sounds, waiting, groups[-1], check), None):
            groups[-1][match[0]] = match[1]
        else:
            groups.append({waiting[0]: Clock()})
    clocks, *strays = sorted(groups, key=len, reverse=True)
    main, notes = list(clocks), []
    for group in strays:
        first = min(group)
        stated = [(n, clock) for n in main if (clock := _stated_clock(sounds[first], sounds[n]))]
        alike = [(n, Clock()) for n in main if sounds[n].frames == sounds[first].frames]
        if not (stated or (alike and len(main) > 1)):
            raise UnweaveError(
                f"{paths[first].name} and {paths[main[0]].name} have no sound in common, and no "
                "time references that overlap, so they do not seem to be of one performance"
            )
        beside, clock = (stated or alike)[0]
        clocks |= {n: each.within(clock.within(clocks[beside])) for n, each in group.items()}
        how = "by its time reference" if stated else "at the start"
        notes.append(f"{paths[first].name} has no sound of the others, and was placed {how}.")
    return [clocks[n].within(clocks[0].inverse()) for n in range(len(sounds))], notes


def _matches(
    sounds: Sequence[Recording], waiting: list[int], clocks: dict[int, Clock], check: Check
) -> Iterator[tuple[int, Clock]]:
    for index, placed in product(waiting, clocks):
        stated = _stated_clock(sounds[index], sounds[placed]) or Clock()
        if clock := confirmed(sounds[index], sounds[placed], stated, check):
            yield index, clock.within(clocks[placed])
    for index, placed in product(waiting, list(clocks)[:3]):
        if clock := searched(sounds[index], sounds[placed], check):
            yield index, clock.within(clocks[placed])


def _stated_clock(sound: Recording, other: Recording) -> Clock | None:
    """By their time references, if both have one and they overlap. Zero stands for none."""
    references = [each.tags.get("time_reference", "")[:20] for each in (sound, other)]
    if not (all(map(str.isdecimal, references)) and any(map(int, references))):
        return None
    start_s = int(references[0]) / sound.sample_rate - int(references[1]) / other.sample_rate
    return Clock(start_s) if -sound.duration < start_s < other.duration else None


def joined(
    paths: Sequence[Path], sounds: Sequence[Recording], clocks: Sequence[Clock], check: Check
) -> Recording:
    """From the earliest start to the latest end, at the highest rate."""
    rate = max(sound.sample_rate for sound in sounds)
    earliest_s = min(clock.start_s for clock in clocks)
    check_length(max(c.time(s.duration) for c, s in zip(clocks, sounds, strict=True)) - earliest_s)
    inputs, placed, first = [], [], 0
    for path, sound, clock in zip(paths, sounds, clocks, strict=True):
        check()
        stretch = rate / sound.sample_rate * (1 + clock.drift)
        start = round((clock.start_s - earliest_s) * rate)
        inputs.append(Input(path, sound, range(first, first + sound.channels), start, stretch))
        placed.append((at_speed(sound.samples, 1 / stretch), start))
        first += sound.channels
    length = max(start + len(samples) for samples, start in placed)
    blocks = (
        np.hstack(
            [read_frames(x, span.start - start, span.stop - span.start) for x, start in placed]
        )
        for span in even_slices(length, BLOCK_FRAMES)
    )
    whole = collect(blocks, rate, [""] * first, check)
    whole.samples.flags.writeable = False
    digest = hashlib.sha256(ascii([clocks, *(s.origin.digest for s in sounds)]).encode())
    origin = Origin(digest=digest.hexdigest()[:16], bits=max(s.origin.bits or 24 for s in sounds))
    notes = tuple(note for sound in sounds for note in sound.notes)
    return replace(whole, origin=origin, inputs=tuple(inputs), notes=notes)


def on_its_own_clock(samples: Array, file: Input) -> Array:
    """A sound of the whole recording's rate and length, from a file's start on and at its rate."""
    return at_speed(samples[file.start :], file.stretch)
