"""A separator's stems for a recording, worked out in overlapping pieces, each of them once.

The pieces lie on one grid for the whole recording, so the stems do not depend on which part was
asked for first.
"""

import hashlib
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import soxr

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.runtime.disk_cache import DiskCache
from unweave.runtime.stages import nth, titled, unmeasured
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache
from unweave.separator.cards import (
    Card,
    Output,
    card_beside,
    model_digest,
    separator_file,
    shipped_cards,
)
from unweave.separator.running import run_model
from unweave.separator.session import Session

STAGE = "First guess"
_OVERLAP = 0.25
"""The least share of a piece that the next one covers too. HT-Demucs is published with this."""
_FORMAT = 1
_MOST_SAMPLE = float(np.finfo(np.float16).max)
_KEPT = DiskCache("guesses", most_bytes=8 * 2**30)
"""The guesses on disk. HT-Demucs's four stems take 57 MB for a minute of stereo at 44.1 kHz."""


class Guess(Protocol):
    """Stems to start from. They need not add up to the recording."""

    @property
    def outputs(self) -> Sequence[Output]: ...

    @property
    def title(self) -> str: ...

    @property
    def is_imported(self) -> bool: ...

    @property
    def key(self) -> Hashable:
        """A key that is equal for two guesses at one recording whose stems are."""

    def is_ready(self, span: slice) -> bool:
        """Whether `stems` has little to do for these samples."""

    def prepare(self, span: slice) -> Steps[None]:
        """Do the slow part of `stems`, with progress."""

    def stems(self, span: slice) -> Steps[Array]:
        """The float32 ``(outputs, frames, channels)`` stems."""


@dataclass(frozen=True, eq=False)
class Separator:
    """A model that has been found and checked."""

    file: Path
    digest: str
    own_card: Card | None
    """The card beside the model's file, or that of its name. Without either, its shapes decide."""
    card: Card


def open_separator(first_guess: str, cache: WorkCache) -> Steps[Separator]:
    """Open the separator that `Settings.first_guess` names."""
    file = separator_file(first_guess)
    digest = model_digest(file)
    own_card = card_beside(file) or shipped_cards().get(first_guess)
    key = ("card", digest, own_card)
    loading = partial(run_model, file, own_card, key, lambda session, _: session.card)
    card = yield from unmeasured(cache.recall(key, loading, lambda _: 1000), "Loading the model")
    return Separator(file, digest, own_card, card)


class ModelGuess:
    is_imported = False

    def __init__(
        self, separator: Separator, recording: Recording, pair: tuple[int, int], cache: WorkCache
    ) -> None:
        """Set up a guess, for which the channels go through the model in twos, ``pair`` first."""
        card = separator.card
        self.outputs = card.outputs
        self.title = card.title or separator.file.name
        self._separator = separator
        self._recording = recording
        self._cache = cache
        self._length = max(card.piece_frames * recording.sample_rate // card.sample_rate, 1)
        self._starts = _piece_starts(recording.frames, self._length)
        first = list(pair) if recording.channels > 2 else []
        order = first + [each for each in range(recording.channels) if each not in first]
        self._pairs = [order[index : index + 2] for index in range(0, len(order), 2)]
        self.key = (_FORMAT, separator.digest, card.sample_rate, card.piece_frames, tuple(order))

    def is_ready(self, span: slice) -> bool:
        return all(map(self._is_kept, self._starts_over(span)))

    def prepare(self, span: slice) -> Steps[None]:
        starts = [start for start in self._starts_over(span) if not self._is_kept(start)]
        for index, start in enumerate(starts):
            yield from nth(index, len(starts), self._piece(start))

    def stems(self, span: slice) -> Steps[Array]:
        frames = span.stop - span.start
        stems = np.zeros((len(self.outputs), frames, self._recording.channels), np.float32)
        total = np.zeros(frames, np.float32)
        rise = np.arange(1, self._length + 1, dtype=np.float32)
        triangle = np.minimum(rise, rise[::-1])
        starts = self._starts_over(span)
        for start in starts:
            total += padded(triangle, span.start - start, frames)
        for start in starts:
            piece = yield from unmeasured(self._piece(start))
            inside = slice(max(span.start - start, 0), min(span.stop - start, self._length))
            target = slice(start + inside.start - span.start, start + inside.stop - span.start)
            weight = triangle[inside] / total[target] * _level(self._samples(start))
            stems[:, target] += piece[:, inside] * np.repeat(weight[:, None], stems.shape[2], 1)
        return stems

    def _is_kept(self, start: int) -> bool:
        name = self._name(start)
        return _KEPT.holds(name) or self._cache.get(name) is not None

    def _starts_over(self, span: slice) -> list[int]:
        return [start for start in self._starts if span.start - self._length < start < span.stop]

    def _samples(self, start: int) -> Array:
        return padded(self._recording.samples, start, self._length)

    def _name(self, start: int) -> str:
        """The name of a piece's file, made of all that decides the piece."""
        key = ("piece name", self.key, start)
        if (name := self._cache.get(key)) is None:
            digest = hashlib.sha256(ascii((self.key, self._recording.sample_rate)).encode())
            digest.update(self._samples(start).data)
            name = f"{digest.hexdigest()[:32]}.npy"
            self._cache.put(key, name, len(name))
        return name

    def _piece(self, start: int) -> Steps[Array]:
        """One float16 ``(outputs, length, channels)`` piece, of samples over their `_level`."""
        name = self._name(start)
        piece = self._cache.get(name)
        if piece is None:
            piece = self._recalled(name)
        if piece is None:
            separator = self._separator
            work = partial(self._separate, start, name)
            running = run_model(separator.file, separator.own_card, name, work)
            piece = yield from titled(STAGE, running)
            if not _KEPT.holds(name):
                self._cache.put(name, piece, piece.nbytes)
            yield Step(1, STAGE)
        return piece

    def _recalled(self, name: str) -> Array | None:
        with suppress(OSError, ValueError, EOFError):
            piece: Array = np.load(_KEPT.used(name))
            if piece.shape == (len(self.outputs), self._length, self._recording.channels):
                return piece
        return None

    def _separate(self, start: int, name: str, session: Session, options: Any) -> Array:
        """Separate a piece on the model's thread, which keeps it even if no job waits for it."""
        samples = self._samples(start)
        piece = np.zeros((len(self.outputs), *samples.shape), np.float16)
        level = _level(samples)
        for channels in self._pairs:
            if samples[:, channels].any():
                sound = Recording(samples[:, channels] / level, self._recording.sample_rate)
                stems = _through_model(sound, session, options)
                piece[..., channels] = stems.clip(-_MOST_SAMPLE, _MOST_SAMPLE)
        with (
            suppress(OSError, UnweaveError),
            _KEPT.writing(name, piece.nbytes) as path,
            path.open("wb") as file,
        ):
            np.save(file, piece)
        return piece


def _piece_starts(frames: int, length: int) -> list[int]:
    """The pieces' starts, evenly spread. A shorter recording is centred in its one piece."""
    if frames <= length:
        return [(frames - length) // 2]
    steps = int(np.ceil((frames - length) / (length * (1 - _OVERLAP))))
    return [(frames - length) * index // steps for index in range(steps + 1)]


def _level(samples: Array) -> np.float32:
    """The peak, by which a piece is divided so that half precision serves any recording."""
    return np.float32(max(samples.max(), -samples.min()) or 1)


def _through_model(sound: Recording, session: Session, options: Any) -> Array:
    """The ``(outputs, frames, channels)`` stems of one or two channels, at the sound's own rate."""
    card = session.card
    samples = _at_rate(sound.samples, sound.sample_rate, card.sample_rate, card.piece_frames).T
    if session.channels == 1:
        parts = [session.separate(np.ascontiguousarray(row[None]), options) for row in samples]
        stems = np.concatenate(parts, axis=1)
    elif sound.channels == 1:
        stems = session.separate(np.repeat(samples, 2, axis=0), options).mean(1, keepdims=True)
    else:
        stems = session.separate(np.ascontiguousarray(samples), options)
    return np.stack(
        [_at_rate(s.T, card.sample_rate, sound.sample_rate, sound.frames) for s in stems]
    )


def _at_rate(samples: Array, given: int, wanted: int, frames: int) -> Array:
    if given != wanted:
        samples = soxr.resample(np.ascontiguousarray(samples), given, wanted)
    return padded(samples, 0, frames)
