"""What the mixer's settings do to the stems: gain, a new pan, and stereo or 5.1 out."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.speakers import Layout
from unweave.project.values import Mix, Source
from unweave.runtime.mapped_arrays import read_frames

_SPEAKERS = {-110.0: 4, -30.0: 0, 0.0: 2, 30.0: 1, 110.0: 5}
"""Degrees from the front, and the channel of a 5.1 file: L, R, C, LFE, left and right surround."""
_PROBES = 64
_PROBE_FRAMES = 2048
_WIDEST_DEGREES = max(_SPEAKERS)


def _mixes_of(source: Source, sources: Sequence[Source]) -> list[Mix]:
    """The mixer's settings that apply to a source, nearest first.

    What is set for a source holds for its parts, and for the sources merged into it.
    """
    by_name = {other.name: other for other in sources}
    chain = [source]
    while (above := by_name.get(chain[-1].stem or chain[-1].part_of or "")) and above not in chain:
        chain.append(above)
    return [link.mix for link in chain]


def mix_gain(source: Source, sources: Sequence[Source]) -> float:
    """The factor on a source's stem. Any solo silences the rest, and is heard even if muted."""
    mixes = _mixes_of(source, sources)
    if any(other.mix.solo for other in sources):
        heard = any(mix.solo for mix in mixes)
    else:
        heard = not any(mix.mute for mix in mixes)
    if not heard:
        return 0.0
    return 10 ** (sum(mix.gain_db for mix in mixes) / 20)


def to_stereo(channels: int, layout: Layout = ()) -> Array:
    """The ``(channels, 2)`` downmix. Without a layout, six or more channels are taken as surround,
    and fewer as left, right, left..."""
    if channels == 1:
        return np.ones((1, 2), np.float32)
    if layout:
        matrix = np.array([_in_stereo(speaker) for speaker in layout], np.float32)
    else:
        matrix = np.eye(2, dtype=np.float32)[np.arange(channels) % 2]
        if channels >= 6:
            matrix[2:4] = 1
            matrix[2:] *= np.sqrt(0.5)
    return matrix / np.sqrt((matrix**2).sum(axis=0).max())


def heard_layout(sources: Sequence[Source], channels: int, layout: Layout) -> Layout:
    """The recording's layout, unless its channels are sources' microphones. Each of those is heard
    from the centre, and a pair from the left and the right."""
    if not any(source.microphones for source in sources):
        return layout
    speakers = dict.fromkeys(range(channels), "FC")
    for source in sources:
        if len(source.microphones) == 2:
            speakers |= dict(zip(source.microphones, ("FL", "FR"), strict=True))
    return tuple(speakers.values())[:channels]


def _in_stereo(speaker: str) -> tuple[float, float]:
    """A speaker's gains to the left and the right. All but the front pair are 3 dB down."""
    level = 1.0 if speaker in ("FL", "FR") else 0.5**0.5
    side = speaker.removesuffix("C")[-1]
    return level * (side != "R"), level * (side != "L")


def stereo_balance(stem: Array) -> Array:
    """The ``(2, 2)`` covariance of a stem in stereo, from short probes spread over it."""
    length = min(_PROBE_FRAMES, len(stem))
    starts = np.unique(np.linspace(0, len(stem) - length, _PROBES).astype(int))
    probes = np.concatenate([read_frames(stem, start, length) for start in starts.tolist()])
    stereo = (probes @ to_stereo(stem.shape[1])).astype(np.float64)
    return stereo.T @ stereo


def mix_matrix(
    source: Source,
    sources: Sequence[Source],
    channels: int,
    balance: Array,
    *,
    layout: Layout = (),
    surround: bool = False,
) -> Array:
    """``(channels, 2 or 6)``: how a stem whose `stereo_balance` is ``balance`` goes into the mix.

    A stem that is given a new pan is folded to its main direction and keeps its power. In 5.1,
    the pan runs from the left surround, through the front, to the right surround.
    """
    stereo = to_stereo(channels, heard_layout(sources, channels, layout))
    level = mix_gain(source, sources)
    pan = next((mix.pan for mix in _mixes_of(source, sources) if mix.pan is not None), None)
    if pan is None and not surround:
        return stereo * np.float32(level)
    powers, directions = np.linalg.eigh(balance + TINY * np.ones((2, 2)))
    signs = np.where(directions.sum(axis=0) < 0, -1, 1)
    side, main = (directions * signs).T
    if not surround:
        angle = ((pan or 0) + 1) * np.pi / 4
        placing = np.outer(main, [np.cos(angle), np.sin(angle)]) * np.sqrt(powers.sum() / powers[1])
    elif source.kind == "ambience" and pan is None:
        placing = np.eye(6)[4:]
    else:
        placing = _in_surround(main, side, pan)
    return (level * stereo @ placing).astype(np.float32)


def _in_surround(main: Array, side: Array, pan: float | None) -> Array:
    """``(2, 6)``: a stem's ``main`` direction goes to its angle, and its ``side`` to the back."""
    if pan is None:
        pan = float(np.degrees(np.arctan2(abs(main[1]), abs(main[0])))) / 45 - 1
    direct = np.outer(main, _towards(_WIDEST_DEGREES * pan * abs(pan)))
    diffuse = np.outer(side, [0, 0, 0, 0, 1, -1]) * np.sqrt(0.5)
    return direct + diffuse


def _towards(degrees: float) -> Array:
    """``(6,)`` gains, with constant power between the two nearest speakers."""
    place = np.interp(degrees, list(_SPEAKERS), range(len(_SPEAKERS)))
    gains = np.zeros(6)
    gains[list(_SPEAKERS.values())] = np.sqrt(
        np.maximum(1 - np.abs(place - np.arange(len(_SPEAKERS))), 0)
    )
    return gains
