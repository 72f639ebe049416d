"""Lay imported stems over a recording."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from unweave.arrays import TINY, Array, even_slices
from unweave.audio.recording import Recording
from unweave.project.guides import Reference
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Step, Steps, map_in_steps
from unweave.separator.stems import delays, gains
from unweave.separator.stems.overlaps import find_overlaps
from unweave.separator.stems.placement import Placement, residual
from unweave.separator.stems.probes import Probes, agreement, energy, envelope

COMPLETE = 10 ** (-92 / 10)
"""The share of the recording's energy that stems may leave, and still add up to it."""
_ROUNDING = 1e-7
"""The share left on the probes under which stems need no better delays."""
_FAINT = 10 ** (-35 / 10)
"""The share of the energy under which a stem may be nothing but bleed or dither."""
_AGREES = 0.35
"""The `agreement` above which a stem is in the recording. In eleven songs, their own stems had
0.64 or more, and those of another song 0.13 or less."""
_NUDGE_S = 0.03
"""How far a stem that was found may move when its delay is refined."""
_BETTER = 0.95
"""The share to which what is left over must fall, for a stem to leave a delay that it shares."""
_FULL_SCALE = (0.98, 1.0)
"""The range of peaks of a stem that may have been turned down so as not to clip."""


@dataclass(frozen=True, eq=False)
class Match:
    """Where stems lie in a recording. They are counted in the order in which they were given."""

    placements: Mapping[int, Placement]
    """The placements of the stems that are kept, with the gains that were found."""
    left_out: Mapping[int, Sequence[int]]
    """The kept stems whose sound each left-out stem holds."""
    foreign: Sequence[int]
    """Kept stems that were not found in the recording."""


class _Match(Stages):
    measuring = Stage(1)
    placing = Stage(9)


class _Place(Stages):
    finding_delays = Stage(5)
    refining_delays = Stage(4)
    finding_gains = Stage(1)


def match_stems(
    sounds: Sequence[Recording], references: Sequence[Reference], recording: Recording
) -> Steps[Match]:
    """Each stem's delay and gain in the recording, and which stems repeat others.

    ``sounds`` are those of the ``references``, at the recording's rate.
    """
    levels = yield from _Match.measuring.run(map_in_steps(envelope, sounds))
    matcher = _Matcher(sounds, levels, references, recording)
    return (yield from _Match.placing.run(matcher.steps()))


def missing_share(stems: Sequence[Placement], recording: Recording) -> Steps[float]:
    """The energy that the stems leave over, as a share of the recording's.

    Every sample counts, as probes would pass over a missing stem that plays for a moment.
    """

    def energies(span: slice) -> list[float]:
        left_over = residual(recording, stems, span.start, span.stop - span.start)
        return [float(np.vdot(sound, sound)) for sound in (left_over, recording.samples[span])]

    by_span = yield from map_in_steps(energies, even_slices(recording.frames, 1 << 17))
    missing, whole = np.sum(by_span, axis=0)
    return float(missing / (whole + TINY))


class _Matcher:
    """The search for a `Match`, on probes of the recording. ``levels`` are the stems' envelopes."""

    def __init__(
        self,
        sounds: Sequence[Recording],
        levels: Sequence[Array],
        references: Sequence[Reference],
        recording: Recording,
    ) -> None:
        self._recording = recording
        self._levels = levels
        self._stems = [
            Placement(sound, round((reference.offset_s or 0) * recording.sample_rate))
            for sound, reference in zip(sounds, references, strict=True)
        ]
        self._movable = [n for n, reference in enumerate(references) if reference.offset_s is None]
        self._reach = min(
            round(delays.MOST_DELAY_S * recording.sample_rate),
            max(sound.frames for sound in (recording, *sounds)),
        )
        self._left_out: dict[int, list[int]] = {}
        self._found: list[int] = []
        """The kept stems that are known to be in the recording."""
        self._probe()

    def steps(self) -> Steps[Match]:
        if self._left_over(self._spectra) <= COMPLETE * energy(self._probes.mixture):
            return Match(dict(enumerate(self._stems)), {}, [])
        yield from _Place.finding_delays.run(self._find_delays())
        self._leave_out_sums()
        yield from _Place.refining_delays.run(self._refine_delays())
        self._find_gains()
        lost = [index for index in self._kept if index not in self._found]
        self._follow_the_others(lost)
        return Match(
            {index: self._stems[index] for index in self._kept},
            self._left_out,
            [index for index in lost if not self._faint[index]],
        )

    @property
    def _kept(self) -> list[int]:
        return [index for index in range(len(self._stems)) if index not in self._left_out]

    def _probe(self) -> None:
        """Take the stems' spectra at their present delays, and mark the faint stems."""
        self._probes = Probes(self._recording, zip(self._stems, self._levels, strict=True))
        self._spectra = [self._probes.spectra(stem) for stem in self._stems]
        totals = np.array([levels.sum(dtype=np.float64) for levels in self._levels])
        energies = np.array([energy(spectra) for spectra in self._spectra])
        usual = min(energy(self._probes.mixture), energies.max())
        self._faint = (energies <= _FAINT * usual) & (totals <= _FAINT * totals.max())

    def _left_over(self, spectra: Sequence[Array]) -> float:
        return energy(self._probes.mixture - sum(spectra))

    def _find_delays(self) -> Steps[None]:
        """Move each stem to its best match with the whole recording, in which a quiet one may
        not show."""
        target = partial(residual, self._recording, ())
        sounding = [index for index in self._movable if self._levels[index].any()]
        curves = yield from map_in_steps(
            lambda n: delays.correlation(self._stems[n], self._levels[n], target, self._reach),
            sounding,
        )
        self._likely = (delays.common_delay(curves), 0)
        for index, curve in zip(sounding, curves, strict=True):
            delay = delays.best_delay(curve, self._likely)
            self._stems[index] = replace(self._stems[index], delay=delay)
        self._probe()
        self._found = [
            index
            for index, stem in enumerate(self._stems)
            if self._agrees(stem, self._spectra[index], self._probes.mixture)
        ]

    def _agrees(self, stem: Placement, spectra: Array, target: Array) -> bool:
        """Whether a stem is in ``target``. A match of no more than its ends counts for less."""
        frames = self._recording.frames
        overlap = min(stem.sound.frames - stem.delay, frames) - max(-stem.delay, 0)
        return agreement(spectra, target) * overlap > _AGREES * min(stem.sound.frames, frames)

    def _leave_out_sums(self) -> None:
        clear = [index for index in self._found if not self._faint[index]]
        overlaps = find_overlaps([self._spectra[index] for index in clear], self._probes.mixture)
        self._left_out = {clear[n]: [clear[m] for m in parts] for n, parts in overlaps.items()}
        self._found = [index for index in self._found if index not in self._left_out]

    def _refine_delays(self) -> Steps[None]:
        """Move each stem to its best match with what the others leave, until none moves."""
        waiting = [index for index in self._kept if self._levels[index].any()]
        for _ in range(3):
            before = [stem.delay for stem in self._stems], list(self._found)
            fit = gains.fit([self._spectra[n] for n in self._found], self._probes.mixture)
            levels = dict(zip(self._found, fit.gains.tolist(), strict=True))
            exact = fit.left_over <= _ROUNDING * energy(self._probes.mixture)
            for done, index in enumerate(waiting):
                if not (exact and index in levels):
                    self._refine(index, {n: gain for n, gain in levels.items() if n != index})
                yield Step(done / len(waiting))
            if before == ([stem.delay for stem in self._stems], self._found):
                return
            waiting = [index for index in waiting if index in self._found]

    def _refine(self, index: int, others: Mapping[int, float]) -> None:
        """Move one stem to where it best meets what the ``others``, at those gains, leave."""
        target = self._probes.mixture - sum(gain * self._spectra[n] for n, gain in others.items())
        stem = self._stems[index]
        if index in self._movable:
            stem = replace(stem, delay=self._search(index, others))
        spectra = self._probes.spectra(stem)
        if index not in self._found:
            if not self._agrees(stem, spectra, target):
                return
            self._found.append(index)
        elif self._stems[index].delay in self._likely:
            before = _unexplained(self._spectra[index], target)
            if _unexplained(spectra, target) >= _BETTER * before:
                return
        self._stems[index] = stem
        self._spectra[index] = spectra

    def _search(self, index: int, others: Mapping[int, float]) -> int:
        """A stem's delay: near the one that it has if it was found there, or else anywhere."""
        placed = [replace(self._stems[n], gain=gain) for n, gain in others.items()]
        target = partial(residual, self._recording, placed)
        stem = self._stems[index]
        if index not in self._found:
            unmoved = replace(stem, delay=0)
            curve = delays.correlation(unmoved, self._levels[index], target, self._reach)
            return delays.best_delay(curve, self._likely)
        reach = round(_NUDGE_S * self._recording.sample_rate)
        curve = delays.correlation(stem, self._levels[index], target, reach)
        return stem.delay + int(curve.argmax()) - reach

    def _find_gains(self) -> None:
        found = self._found
        if not found:
            return

        def at_full_scale(place: int) -> bool:
            samples = self._stems[found[place]].sound.samples
            return bool(_FULL_SCALE[0] <= max(samples.max(), -samples.min()) <= _FULL_SCALE[1])

        spectra = [self._spectra[index] for index in found]
        rows = gains.find_gains(spectra, self._probes.mixture, self._faint[found], at_full_scale)
        for index, row in zip(found, rows, strict=True):
            self._stems[index] = replace(self._stems[index], gain=row)

    def _follow_the_others(self, lost: Sequence[int]) -> None:
        """Give stems that were not found the delay that most of the others have."""
        found_delays = [self._stems[index].delay for index in self._found if index in self._movable]
        delay = max(found_delays, key=found_delays.count, default=0)
        for index in set(lost) & set(self._movable):
            self._stems[index] = replace(self._stems[index], delay=delay)


def _unexplained(stem: Array, target: Array) -> float:
    """The energy that is left of ``target`` without the stem, at its best gain."""
    gain = np.vdot(stem, target).real / (energy(stem) + TINY)
    return energy(target - np.float32(gain) * stem)
