"""What the mixer's settings do to the stems: gain, a new pan, and stereo or 5.1 out."""

from collections.abc import Sequence

import numpy as np

from unweave.arrays import TINY, Array
from unweave.audio.speakers import Layout
from unweave.project.values import Mix, Source

_SPEAKERS = {-110.0: 4, -30.0: 0, 0.0: 2, 30.0: 1, 110.0: 5}
"""Degrees from the front, and the channel of a 5.1 file: L, R, C, LFE, left and right surround."""
_PROBES, _PROBE_FRAMES = 64, 2048


def _chain(source: Source, sources: Sequence[Source]) -> list[Mix]:
    """What is set for a source holds for its parts, and for the sources merged into it."""
    by_name, chain = {own.name: own for own in sources}, [source]
    while (above := by_name.get(chain[-1].stem or chain[-1].part_of or "")) and above not in chain:
        chain.append(above)
    return [link.mix for link in chain]


def mix_gain(source: Source, sources: Sequence[Source]) -> float:
    """Any solo silences the rest, and is heard even if it is muted."""
    mixes, soloing = _chain(source, sources), any(own.mix.solo for own in sources)
    heard = any(mix.solo for mix in mixes) if soloing else not any(mix.mute for mix in mixes)
    return heard * 10 ** (sum(mix.gain_db for mix in mixes) / 20)


def to_stereo(channels: int, layout: Layout = ()) -> Array:
    """``(channels, 2)``. Without a layout, six or more channels are taken as surround, and fewer
    as left, right, left..."""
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


def _in_stereo(speaker: str) -> tuple[float, float]:
    """Its gains to the left and the right. All but the front pair are 3 dB down."""
    level = 1.0 if speaker in ("FL", "FR") else 0.5**0.5
    side = speaker.removesuffix("C")[-1]
    return level * (side != "R"), level * (side != "L")


def stereo_balance(stem: Array) -> Array:
    """The ``(2, 2)`` covariance of a stem in stereo, from short probes spread over it."""
    starts = np.unique(np.linspace(0, max(len(stem) - _PROBE_FRAMES, 0), _PROBES).astype(int))
    probes = np.concatenate([stem[start : start + _PROBE_FRAMES] for start in starts])
    stereo = (probes @ to_stereo(stem.shape[1])).astype(np.float64)
    return stereo.T @ stereo


def mix_matrix(
    source: Source,
    sources: Sequence[Source],
    channels: int,
    own: Array,
    *,
    layout: Layout = (),
    surround: bool = False,
) -> Array:
    """``(channels, 2 or 6)``: how a stem whose `stereo_balance` is ``own`` goes into the mix.

    A stem that is given a new pan is folded to its main direction and keeps its power. In 5.1,
    the pan runs from the left surround, through the front, to the right surround.
    """
    stereo = to_stereo(channels, layout)
    level = mix_gain(source, sources)
    pan = next((mix.pan for mix in _chain(source, sources) if mix.pan is not None), None)
    if pan is None and not surround:
        return stereo * np.float32(level)
    values, vectors = np.linalg.eigh(own + TINY * np.ones((2, 2)))
    main, side = (vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)).T[::-1]
    if not surround:
        angle = ((pan or 0) + 1) * np.pi / 4
        placing = np.outer(main, [np.cos(angle), np.sin(angle)]) * np.sqrt(values.sum() / values[1])
    elif source.kind == "ambience" and pan is None:
        placing = np.eye(6)[4:]
    else:  # the direct sound goes to its angle, and what is left over to the back
        at = np.degrees(np.arctan2(abs(main[1]), abs(main[0]))) / 45 - 1 if pan is None else pan
        placing = np.outer(main, _towards(110 * at * abs(at))) + np.outer(
            side, [0, 0, 0, 0, 1, -1]
        ) * np.sqrt(0.5)
    return (level * stereo @ placing).astype(np.float32)


def _towards(degrees: float) -> Array:
    """Constant power between the two nearest speakers."""
    place = np.interp(degrees, list(_SPEAKERS), range(len(_SPEAKERS)))
    gains = np.zeros(6)
    gains[list(_SPEAKERS.values())] = np.sqrt(
        np.maximum(1 - np.abs(place - np.arange(len(_SPEAKERS))), 0)
    )
    return gains
