"""A project's removals, worked out as patches that lie over the recording and its stems.

They need no fit, and no fit needs them. Passing sounds go last, so that a new one never makes
work for the whole recording, and none depends on another unless their times overlap. Otherwise,
those of the whole recording go before those of a stem, and clicks before hum before noise.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.pipeline.microphone_stems import as_array
from unweave.pipeline.removal_cache import RemovalCache
from unweave.pipeline.result import Separation
from unweave.pipeline.subtraction import Outcome, Removed
from unweave.project.removals import Clicks, Hum, PassingSound, Removal, SteadyNoise
from unweave.project.values import Project
from unweave.recipes.removal_shares import shared_among
from unweave.removal import clicks, hum, noise, notes, passing
from unweave.removal.hum_search import MAINS_HZ
from unweave.removal.places import neighbours_of, places_of
from unweave.removal.remainder import Patch, Patches, Remainder
from unweave.removal.similar import Match, find_similar
from unweave.runtime.stages import nth, titled, unmeasured
from unweave.runtime.steps import Step, Steps

_LEAST_SHARE = 0.03
_LITTLE_TAKEN = (
    "Little in the selection differs from what surrounds it. If the sound goes on outside it, "
    "select all of it, or remove it as steady noise."
)
_NO_CLICKS = "No clicks were found{}, so none were mended. A higher sensitivity finds fainter ones."
_NO_NOISE = "Next to no steady noise was found, so next to nothing was removed."
_TURNED_OFF = "A removal takes nothing, because its {} is zero."
_ORDER = (Clicks, Hum, SteadyNoise, PassingSound)


def work_out_removals(
    separation: Separation, recording: Recording, cache: RemovalCache | None = None
) -> Steps[Removed]:
    """Compute the project's removals. One that cannot be done is left out, with its problem."""
    return titled("Removing", _Run(separation, recording, cache or RemovalCache()).steps())


def similar_to(
    removal: PassingSound, separation: Separation, recording: Recording
) -> Steps[list[Match]]:
    """The other places where a removal's sound may come, in whatever it is taken from."""
    parts = [recording.samples]
    if removal.of is not None:
        parts = [as_array(separation.audio[n]) for n in _sources_of(removal, separation.project)]
    places = places_of(removal.marks, recording.duration)
    return find_similar(Remainder(recording, parts, Patches()), places)


def _sources_of(removal: Removal, project: Project) -> list[int]:
    if not (sources := project.leaves_of(removal.of)):
        raise UnweaveError(f"{removal.of!r} has no stem yet; separate first")
    return sources


@dataclass(frozen=True, eq=False)
class _Cut:
    """One stretch that a removal takes."""

    number: int
    patch: Patch
    is_passing: bool
    parts: dict[int, Array] = field(default_factory=dict)
    """The parts by the index of their source. They add up to the patch's samples."""

    def of(self, source: int) -> Patch:
        return replace(self.patch, samples=self.parts[source])


class _Run:
    def __init__(self, separation: Separation, recording: Recording, cache: RemovalCache) -> None:
        self._project = separation.project
        self._stems = separation.audio
        self._recording = recording
        self._cache = cache
        self._stems_number = cache.number_of(separation.audio)
        self._cuts: list[_Cut] = []

    def steps(self) -> Steps[Removed]:
        yield Step(0)
        removals = self._project.removals
        outcomes = [Outcome()] * len(removals)

        def rank(index: int) -> tuple[bool, bool, int]:
            removal = removals[index]
            order = _ORDER.index(type(removal))
            return isinstance(removal, PassingSound), removal.of is not None, order

        for done, index in enumerate(sorted(range(len(removals)), key=rank)):
            try:
                outcomes[index] = yield from nth(done, len(removals), self._remove(removals[index]))
            except UnweaveError as error:
                outcomes[index] = Outcome(problem=str(error))
        self._cache.end_run()
        by_source = {
            source: Patches([cut.of(source) for cut in self._cuts if source in cut.parts])
            for source in self._project.leaves_of(None)
        }
        return Removed(Patches([cut.patch for cut in self._cuts]), by_source, outcomes)

    def _remove(self, removal: Removal) -> Steps[Outcome]:
        if isinstance(removal, PassingSound):
            outcome = yield from self._remove_passing(removal)
        elif isinstance(removal, Clicks):
            outcome = yield from self._remove_clicks(removal)
        elif isinstance(removal, Hum):
            outcome = yield from self._remove_hum(removal)
        else:
            outcome = yield from self._remove_noise(removal)
        return outcome if removal.amount else Outcome(note=_TURNED_OFF.format("amount"))

    def _remove_clicks(self, removal: Clicks) -> Steps[Outcome]:
        span = self._recording.span(removal.time or (0, self._recording.duration))
        if span.start == span.stop:
            raise self._outside_error()
        before = [self._cuts[n] for n in Patches([cut.patch for cut in self._cuts]).touching(span)]
        key, sound = self._sound_before(removal, before)
        make = partial(clicks.clicks_in, sound, span, removal.sensitivity)
        number, mended = yield from self._cache.recall(
            ("clicks", key, removal.time, removal.sensitivity), make
        )
        if not mended.clicks:
            where = " from {:.1f} to {:.1f} s".format(*removal.time) if removal.time else ""
            return Outcome(note=_NO_CLICKS.format(where))
        patch = Patch(span.start, mended.samples, removal.amount)
        yield from self._add(removal, number, patch, before)
        return Outcome(clicks=len(mended.clicks))

    def _outside_error(self) -> UnweaveError:
        return UnweaveError(
            f"it marks no time within the recording's {self._recording.duration:.1f} s"
        )

    def _remove_hum(self, removal: Hum) -> Steps[Outcome]:
        candidates = (removal.hz,) if removal.hz else MAINS_HZ
        key, sound = self._sound_before(removal, self._cuts)
        make = partial(hum.hum, sound, candidates)
        number, found = yield from self._cache.recall(("hum", key, candidates), make)
        if found is None:
            near = " or ".join(f"{hertz:g}" for hertz in candidates)
            return Outcome(note=f"No hum was found near {near} Hz, so none was removed.")
        yield from self._add(removal, number, Patch(0, found.samples, removal.amount), self._cuts)
        return Outcome(hertz=found.hertz)

    def _remove_noise(self, removal: SteadyNoise) -> Steps[Outcome]:
        key, sound = self._sound_before(removal, self._cuts)
        make = partial(noise.steady_noise, sound, removal.time, removal.amount)
        number, samples = yield from self._cache.recall(
            ("noise", key, removal.time, removal.amount), make
        )
        gain = 1 - 10 ** (removal.floor_db / 20)
        yield from self._add(removal, number, Patch(0, samples, gain), self._cuts)
        if not gain:
            return Outcome(note=_TURNED_OFF.format("floor"))
        return Outcome(note=_NO_NOISE if noise.is_negligible(samples, sound) else "")

    def _remove_passing(self, removal: PassingSound) -> Steps[Outcome]:
        places = places_of(removal.marks, self._recording.duration)
        if not places:
            raise self._outside_error()
        steady = [cut for cut in self._cuts if not cut.is_passing]
        earlier = [cut for cut in self._cuts if cut.is_passing]
        earlier_patches = Patches([cut.patch for cut in earlier])
        seed = self._project.settings.seed
        hidden_s = 0.0
        most_taken = 0.0
        for index, place in enumerate(places):
            span = self._recording.span(place.time)
            before = steady + [earlier[n] for n in earlier_patches.touching(span)]
            key, sound = self._sound_before(removal, before)
            others = neighbours_of(index, places)
            make = partial(
                passing.passing_sound, sound, place, others, fill=removal.fill, seed=seed
            )
            if removal.notes:
                make = partial(notes.notes_at, sound, place)
            work = self._cache.recall((key, place, others, removal.fill, removal.notes, seed), make)
            number, taken = yield from nth(index, len(places), work)
            patch = Patch(span.start, taken.samples, removal.amount)
            yield from self._add(removal, number, patch, before)
            hidden_s += taken.hidden_s
            most_taken = max(most_taken, taken.share if taken.samples.any() else 0)
        return Outcome(hidden_s=hidden_s, note=_LITTLE_TAKEN if most_taken < _LEAST_SHARE else "")

    def _sound_before(self, removal: Removal, cuts: Sequence[_Cut]) -> tuple[Hashable, Remainder]:
        """What a removal acts on after these cuts, with a key for it."""
        if removal.of is None:
            cut_keys = tuple((cut.number, cut.patch.gain) for cut in cuts)
            taken = Patches([cut.patch for cut in cuts])
            return cut_keys, Remainder(self._recording, [self._recording.samples], taken)
        return self._stems_before(_sources_of(removal, self._project), cuts)

    def _stems_before(
        self, sources: Sequence[int], cuts: Sequence[_Cut]
    ) -> tuple[Hashable, Remainder]:
        """The sum of these sources' stems after these cuts, with a key for it."""
        cuts = [cut for cut in cuts if cut.parts.keys() & sources]
        cut_keys = tuple((cut.number, cut.patch.gain) for cut in cuts)
        taken = Patches([cut.of(n) for cut in cuts for n in sources if n in cut.parts])
        sound = Remainder(self._recording, [self._stems[n] for n in sources], taken)
        return (self._stems_number, tuple(sources), cut_keys), sound

    def _add(
        self, removal: Removal, number: int, patch: Patch, before: Sequence[_Cut]
    ) -> Steps[None]:
        """Keep a patch, with each source's part in it."""
        sources = _sources_of(removal, self._project)
        parts: Sequence[Array] | Array = [patch.samples]
        if len(sources) > 1:
            keys, stems = zip(*(self._stems_before([n], before) for n in sources), strict=True)
            silent = [self._project.sources[n].silent for n in sources]
            make = partial(shared_among, patch, stems, silent)
            _, parts = yield from unmeasured(self._cache.recall((number, keys), make))
        is_passing = isinstance(removal, PassingSound)
        self._cuts.append(_Cut(number, patch, is_passing, dict(zip(sources, parts, strict=True))))
