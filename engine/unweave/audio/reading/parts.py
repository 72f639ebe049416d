"""Decoded samples become a recording: checked, put in order, and joined where there are parts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from unweave.arrays import Array, even_slices, padded
from unweave.audio.recording import MAX_CHANNELS, MAX_HOURS, RATES, Recording
from unweave.audio.remix import to_stereo
from unweave.audio.resampling import resampled
from unweave.audio.speakers import arranged, usual_layout
from unweave.errors import UnweaveError
from unweave.runtime import mapped_arrays

BLOCK_FRAMES = 1 << 18
_LOUDEST = 1e12
_SHORTEST_PART_S = 0.25
"""The length under which a part with another format is damage, and does not decide the format."""

Check = Callable[[], object]
"""A callback for after each block. It may raise to stop the work."""


def collect(
    blocks: Iterable[Array], sample_rate: int, speakers: Sequence[str], check: Check
) -> Recording:
    """Make a recording from ``(frames, channels)`` blocks. ``speakers`` has a name, if only an
    empty one, for each of their channels."""
    if len(speakers) > MAX_CHANNELS:
        raise UnweaveError(f"has {len(speakers)} channels; at most {MAX_CHANNELS} are supported")
    if not RATES[0] <= sample_rate <= RATES[1]:
        raise UnweaveError(f"its rate of {sample_rate} Hz is not from {RATES[0]} to {RATES[1]}")
    layout, order = arranged(speakers)

    def checked() -> Iterator[Array]:
        frames = 0
        for block in blocks:
            _check_values(block, frames, sample_rate)
            frames += len(block)
            check_length(frames / sample_rate)
            check()
            yield block if order == sorted(order) else block[:, order]

    return Recording(mapped_arrays.gathered(checked(), len(speakers)), sample_rate, layout=layout)


def check_length(seconds: float) -> None:
    """Refuse a recording that is longer than `MAX_HOURS`."""
    if seconds > MAX_HOURS * 3600:
        raise UnweaveError(f"it is longer than the limit of {MAX_HOURS} hours")


def one_after_another(parts: Sequence[Recording], check: Check) -> Recording:
    """Join recordings end to end, at the highest rate among them and with the most channels."""
    if len(parts) == 1:
        return parts[0]
    lasting = [part for part in parts if part.duration >= _SHORTEST_PART_S] or parts
    sample_rate = max(part.sample_rate for part in lasting)
    widest = max(lasting, key=lambda part: part.channels)

    def blocks() -> Iterator[Array]:
        for part in parts:
            matrix = _channel_matrix(part, widest)
            samples = resampled(part, sample_rate).samples
            for span in even_slices(len(samples), BLOCK_FRAMES):
                yield samples[span] @ matrix

    notes = [note for part in parts for note in part.notes]
    if len({(part.sample_rate, part.channels, part.layout) for part in parts}) > 1:
        notes.append(
            "Its rate or its channels change midway; all of it was brought to "
            f"{sample_rate} Hz and {widest.channels} channel(s)."
        )
    whole = collect(blocks(), sample_rate, widest.layout or [""] * widest.channels, check)
    return replace(whole, origin=parts[0].origin, notes=tuple(notes))


def side_by_side(tracks: Sequence[Recording], check: Check) -> Recording:
    """Join the channels of recordings into one, each in its place on the file's clock."""
    if len(tracks) == 1:
        return tracks[0]
    sample_rate = max(track.sample_rate for track in tracks)
    earliest = min(tracks, key=lambda track: track.origin.sound_start_s).origin
    placed = [
        (
            resampled(track, sample_rate).samples,
            round((track.origin.sound_start_s - earliest.sound_start_s) * sample_rate),
        )
        for track in tracks
    ]
    length = max(start + len(samples) for samples, start in placed)
    blocks = (
        np.hstack(
            [
                padded(samples, span.start - start, span.stop - span.start)
                for samples, start in placed
            ]
        )
        for span in even_slices(length, BLOCK_FRAMES)
    )
    whole = collect(blocks, sample_rate, [""] * sum(track.channels for track in tracks), check)
    notes = tuple(note for track in tracks for note in track.notes)
    return replace(whole, origin=earliest, notes=notes)


def _check_values(block: Array, start: int, sample_rate: int) -> None:
    if block.size and not (block.min() > -_LOUDEST and block.max() < _LOUDEST):
        frame = start + int((np.abs(block) < _LOUDEST).all(axis=1).argmin())
        raise UnweaveError(
            f"the sample at {frame / sample_rate:.3f} s is NaN, infinite or absurdly large"
        )


def _channel_matrix(part: Recording, whole: Recording) -> Array:
    """The ``(part's channels, whole's channels)`` mix. Each keeps its speaker if the whole has them
    all, and otherwise the part is heard in stereo from the front."""
    if part.channels == whole.channels:
        return np.eye(part.channels, dtype=np.float32)
    given = part.layout or usual_layout(part.channels)
    wanted = whole.layout or usual_layout(whole.channels)
    if set(given) <= set(wanted):
        return np.equal.outer(given, wanted).astype(np.float32)
    stereo = to_stereo(part.channels, part.layout)
    if whole.channels == 1:
        return stereo.mean(axis=1, keepdims=True)
    return stereo @ np.eye(2, whole.channels, dtype=np.float32)
