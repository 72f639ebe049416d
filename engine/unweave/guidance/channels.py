"""Which correction a project's channels get: what was found, unless the user says otherwise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from msgspec import structs

from unweave.audio.recording import Recording
from unweave.guidance.placing import room_margin
from unweave.project.guides import Position
from unweave.project.model import Spatial
from unweave.project.settings import Channels
from unweave.project.values import Project, Source
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.channel_faults import Faults
from unweave.spatial.correction import Correction
from unweave.spatial.dead_channel import FAINT_GAIN

SIDES = ("left", "right")


@dataclass(frozen=True, eq=False)
class Corrected:
    """A sound with its channels put right, which is what a separation looks at.

    A project's positions are between its file's channels, so they hold whatever is corrected. But
    if none has a delay or is inverted, they are plain pans, which say nothing of the timing.
    """

    recording: Recording
    correction: Correction
    cache: WorkCache
    """The cache for what is worked out of these samples."""

    def project(self, project: Project) -> Project:
        """The project with its positions as they are between the corrected channels."""
        return _with_each_position(self._timed(project), self.correction.corrected_position)

    def with_position(self, project: Project, index: int, position: Position) -> Project:
        """The project with one source put at a position between the corrected channels."""
        project = self._timed(project)
        position = self.correction.recorded_position(position)
        return project.with_source(
            index, structs.replace(project.sources[index], position=position)
        )

    def _timed(self, project: Project) -> Project:
        """The project with the file's delay and polarity in its positions, if they are plain."""
        places = [source.position for source in project.sources if source.position]
        if any(place.delay_ms or place.inverted for place in places):
            return project
        timing = replace(self.correction, gain_db=0.0)
        return _with_each_position(project, timing.recorded_position)


def correction_of(project: Project, recording: Recording, faults: Faults) -> Correction:
    """The whole recording's correction, by its ``faults`` and by the sources that divide it."""
    project = project.only(project.groups().get(None, []))
    settings = project.settings
    if max(settings.pair) > recording.channels or why_uncorrected(project):
        return Correction()
    chosen = settings.channels
    pair = settings.pair_indices
    if chosen.dead in SIDES and may_be_mono(project):
        only = 1 - SIDES.index(chosen.dead)
        copy_gain = faults.copy_gains[pair[only]] if recording.channels == 2 else 0.0
        return Correction(only=only, copy_gain=copy_gain, pair=pair)
    is_examined = settings.uses_evidence and settings.pair == (1, 2) and not chosen.mid_side
    if not is_examined or faults.room_lead > room_margin(project):
        faults = Faults()
    if not faults.balance.has_own_sound and chosen == Channels() and may_be_mono(project):
        return Correction(only=faults.balance.stronger, copy_gain=faults.balance.copy_gain)
    return Correction(
        delay_ms=faults.delay_ms if chosen.delay_ms is None else chosen.delay_ms,
        inverted=faults.inverted if chosen.inverted is None else chosen.inverted,
        gain_db=faults.gain_db if chosen.gain_db is None else chosen.gain_db,
        mid_side=chosen.mid_side,
        pair=pair,
    )


def for_parts(correction: Correction, parts: Project) -> Correction:
    """The recording's correction, unless the sources that split one of its stems cannot have it."""
    needs_stereo = correction.only is not None and not may_be_mono(parts)
    return Correction() if needs_stereo or why_uncorrected(parts) else correction


def why_uncorrected(project: Project) -> str:
    """Why the channels must stay as they are, in words. Empty if they need not."""
    if project.settings.method == "convolutive":
        return "the method is convolutive"
    if any(source.microphones for source in project.sources):
        return "they are the sources' own microphones"
    if any(source.response for source in project.sources):
        return "a measured response describes the channels as they are"
    if any(source.is_imported for source in project.sources):
        return "imported stems have the channels as they are"
    return ""


def residual_source(project: Project) -> int:
    """The index of the source that gets what belongs to no stem, such as a dead channel's hiss."""

    def rank(source: Source) -> tuple[bool, bool, bool]:
        kind = project.kind_of(source).like
        return kind in ("noise", "ambience"), source.is_rest, kind == "any"

    ranks = [(rank(source), index) for index, source in enumerate(project.sources)]
    return max(ranks)[1]


def faults_in_words(correction: Correction) -> str:
    """The faults in words: "The right channel is 0.07 ms late and inverted." Empty if none."""
    if correction.only is not None:
        if abs(correction.copy_gain) >= FAINT_GAIN:
            return "Both channels hold the same sound."
        return f"The {SIDES[1 - correction.only]} channel has no sound of its own."
    faults = []
    if delay_ms := correction.delay_ms:
        faults.append(f"{abs(delay_ms):.2g} ms {'late' if delay_ms > 0 else 'early'}")
    if correction.inverted:
        faults.append("inverted")
    if gain_db := correction.gain_db:
        faults.append(f"{abs(gain_db):.2g} dB too {'loud' if gain_db > 0 else 'quiet'}")
    sentences = [f"The right channel is {_listed(faults)}."] * bool(faults)
    return " ".join(sentences + ["The channels are mid and side."] * correction.mid_side)


def correction_notes(project: Project, correction: Correction) -> list[str]:
    """What was found, for a user who has not said it. Mono in two channels is no fault."""
    chosen = project.settings.channels
    found = Correction(
        delay_ms=correction.delay_ms if chosen.delay_ms is None else 0.0,
        inverted=correction.inverted and chosen.inverted is None,
        gain_db=correction.gain_db if chosen.gain_db is None else 0.0,
        only=None if chosen.dead or abs(correction.copy_gain) >= FAINT_GAIN else correction.only,
    )
    if not found:
        return []
    return [f"{faults_in_words(found)} The separation allows for that, and the stems have it too."]


def _with_each_position(project: Project, move: Callable[[Position], Position]) -> Project:
    sources = tuple(
        structs.replace(source, position=move(source.position)) if source.position else source
        for source in project.sources
    )
    return structs.replace(project, sources=sources)


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def may_be_mono(project: Project) -> bool:
    """Whether nothing that the user has chosen needs two channels."""
    are_plain = all(project.model_of(source).spatial == Spatial() for source in project.sources)
    return are_plain and project.settings.method != "projet"
