"""Trying a separator on a few seconds of the demo, before it is trusted with a recording.

The demo is a guitar, a bass, drums and a flute. Nearly all of its top octaves are the cymbals. It
has no singer, so this shows that a vocal model leaves instruments alone, but not that it finds one.
"""

import numpy as np

from unweave.arrays import TINY, Array, padded
from unweave.audio.decode import decode
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.runtime.app_folders import shipped_path
from unweave.separator.cards import Card
from unweave.separator.pieces import Scale, through_model
from unweave.separator.process import Stop
from unweave.separator.session import Session

_START_S = 4
_LONGEST_S = 12
_CYMBALS_HZ = 7000
_BASS_HZ = 500
_MOST_MISSED = 0.25
_MOST_SUNG = 0.6
_FAINT = 0.003
"""Shares of the demo's energy."""


class UnfitModelError(UnweaveError):
    """A separator has the wrong bytes, or failed its self-test."""


def run_self_test(session: Session, stop: Stop) -> None:
    """Raise `UnfitModelError` unless the stems are finite, add up roughly, and fit their names."""
    card, demo = session.card, decode(shipped_path("demo") / "demo.flac")
    rate = demo.sample_rate
    length = card.piece_frames * rate // card.sample_rate
    samples = padded(demo.samples[: (_START_S + _LONGEST_S) * rate], _START_S * rate, length)
    if session.channels == 1:
        samples = samples.mean(axis=1, keepdims=True)
    sound = Recording(samples, rate)
    try:
        stems = through_model(sound, Scale.of(card, sound), session, stop)
    except UnweaveError as error:
        raise UnfitModelError(str(error).rpartition(": ")[2]) from None
    if fault := _fault(card, sound, stems):
        raise UnfitModelError(f"on the demo, {fault}")


def _fault(card: Card, sound: Recording, stems: Array) -> str:
    hertz = np.fft.rfftfreq(sound.frames, 1 / sound.sample_rate)
    heard = hertz < 0.45 * card.sample_rate
    whole, missed, *own = (
        np.square(np.abs(np.fft.rfft(x, axis=0))).sum(axis=1) * heard
        for x in (sound.samples, sound.samples - stems.sum(axis=0), *stems)
    )
    if missed.sum() > _MOST_MISSED * whole.sum() or max(x.sum() for x in own) > 2 * whole.sum():
        return "its stems do not add up to the sound"
    cymbals = np.array([x[hertz > _CYMBALS_HZ].sum() for x in own])
    for index, (output, power) in enumerate(zip(card.all_outputs, own, strict=True)):
        has_cymbals = bool(cymbals.any()) and cymbals.argmax() == index
        share, low = power.sum() / whole.sum(), power[hertz < _BASS_HZ].sum() / (power.sum() + TINY)
        if output.kind == "drums" and cymbals.any() and not has_cymbals:
            return f"the drums are not in “{output.name}”"
        if output.kind == "bass" and share > _FAINT and (has_cymbals or low < 0.5):
            return f"“{output.name}” is no bass"
        if output.kind in ("voice", "speech") and (has_cymbals or share > _MOST_SUNG):
            return f"“{output.name}” holds the instruments"
    return ""
