"""A separator's stems for a recording, worked out in overlapping pieces, each of them once.

The pieces lie on one grid for the whole recording, so the stems do not depend on which part was
asked for first.
"""

import hashlib
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import partial
from typing import Protocol

import numpy as np

from unweave.arrays import Array, padded
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.runtime.disk_cache import DiskCache
from unweave.runtime.stages import nth, titled, unmeasured
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache
from unweave.separator.cards import Output
from unweave.separator.opening import Separator
from unweave.separator.pieces import Scale, peak_of, through_model
from unweave.separator.process import Stop
from unweave.separator.running import run_model
from unweave.separator.session import Session

STAGE = "First guess"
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


class ModelGuess:
    is_imported = False

    def __init__(
        self, separator: Separator, recording: Recording, pair: tuple[int, int], cache: WorkCache
    ) -> None:
        """Set up a guess, for which the channels go through the model in twos, ``pair`` first."""
        card = separator.card
        self.outputs = card.all_outputs
        self.title = card.title or separator.file.name
        self._separator = separator
        self._recording = recording
        self._cache = cache
        self._length = max(card.piece_frames * recording.sample_rate // card.sample_rate, 1)
        self._starts = _piece_starts(recording.frames, self._length, card.overlap)
        self._scale = Scale.of(card, recording)
        first = list(pair) if recording.channels > 2 else []
        order = first + [each for each in range(recording.channels) if each not in first]
        self._pairs = [order[index : index + 2] for index in range(0, len(order), 2)]
        self.key: tuple[Hashable, ...] = (
            _FORMAT,
            separator.digest,
            card.sample_rate,
            card.piece_frames,
            tuple(order),
        )
        if card.spectrogram or card.remainder:
            self.key += (card.spectrogram, len(self.outputs), self._scale)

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
            weight = triangle[inside] / total[target] * peak_of(self._samples(start))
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
        """One float16 ``(outputs, length, channels)`` piece. Its samples are divided by their peak,
        so that half precision serves any recording."""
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

    def _separate(self, start: int, name: str, session: Session, stop: Stop) -> Array:
        """Separate a piece on the model's thread, which keeps it even if no job waits for it."""
        samples = self._samples(start)
        piece = np.zeros((len(self.outputs), *samples.shape), np.float16)
        level = peak_of(samples)
        for channels in self._pairs:
            if samples[:, channels].any():
                sound = Recording(samples[:, channels], self._recording.sample_rate)
                stems = through_model(sound, self._scale, session, stop) / level
                piece[..., channels] = stems.clip(-_MOST_SAMPLE, _MOST_SAMPLE)
        with (
            suppress(OSError, UnweaveError),
            _KEPT.writing(name, piece.nbytes) as path,
            path.open("wb") as file,
        ):
            np.save(file, piece)
        return piece


def _piece_starts(frames: int, length: int, overlap: float) -> list[int]:
    """The pieces' starts, evenly spread. A shorter recording is centred in its one piece."""
    if frames <= length:
        return [(frames - length) // 2]
    steps = int(np.ceil((frames - length) / (length * (1 - overlap))))
    return [(frames - length) * index // steps for index in range(steps + 1)]
