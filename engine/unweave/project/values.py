"""The project and its sources."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from unweave.project.base import Name, Seconds, Share, TimeRange, Value, check_order, paths_in
from unweave.project.export_settings import Export
from unweave.project.guides import Example, NoteMark, Pitch, Position, Reference, Response, Score
from unweave.project.kinds import Kind, find_kind, full_model
from unweave.project.marks import MAX_MARKS, Mark
from unweave.project.model import Component, Markov, Model
from unweave.project.practice import MAX_LOOPS, NamedLoop, View
from unweave.project.removals import MAX_REMOVALS, REMOVED, Removal, carried_over
from unweave.project.settings import Channel, Settings

MAX_SOURCES = 32
MAX_KEPT_TAKES = 100
MAX_REDUCTION_DB = 40
REST = "rest"
BLEED = "bleed"
"""A kind. One such source does not count towards `MAX_SOURCES`."""

TaskName = Literal["karaoke", "band", "instrument", "remove", "speech", "talkers", "parts", "bleed"]
Track = Annotated[int, Meta(ge=1, le=1000)]


class Mix(Value, frozen=True):
    """How a stem is played. It does not change the stem."""

    gain_db: Annotated[float, Meta(ge=-60, le=24)] = 0.0
    """The gain that is added to the stem's level."""
    mute: bool = False
    """Whether it is silenced, while no stem is solo."""
    solo: bool = False
    """Whether the stems that are not solo are silenced."""
    pan: Annotated[float, Meta(ge=-1, le=1)] | None = None
    """A new place in the mix, from -1 (left) to 1 (right). Left out, it stays where it is."""


class Source(Value, frozen=True, kw_only=True):
    """One sound to be taken out of the recording, and all that is known about it."""

    name: Name
    """A name that is unique in the project."""
    kind: Name = "any"
    """The name of a `Kind`."""
    position: Position | None = None
    """Where it is between the channels of `Settings.pair`."""
    silent: Annotated[tuple[TimeRange, ...], Meta(max_length=MAX_MARKS)] = ()
    """Ranges of seconds in which its stem is exactly zero."""
    marks: Annotated[tuple[Mark, ...], Meta(max_length=MAX_MARKS)] = ()
    """Regions of the spectrogram. A later mark covers an earlier one."""
    examples: tuple[Example, ...] = ()
    """Sound of this source alone, to learn its spectra from."""
    pitch: Pitch | None = None
    """The fundamental frequency in time."""
    score: Score | None = None
    """The notes that it plays."""
    reference: Reference | None = None
    """A rough version of it, a hummed tune or an imported stem."""
    response: Response | None = None
    """The impulse response from it to the microphones."""
    model: Model = Model()
    """The source's model in GEM."""
    fshmm: Markov | None = None
    """The model in the method `fshmm`. Left out, it follows from the examples and the kind."""
    mdct_ms: Annotated[float, Meta(ge=2, le=190)] | None = None
    """The window of this source in the method `convolutive`."""
    components: Annotated[tuple[Component, ...], Meta(max_length=512)] = ()
    """The components that the user moved here from other sources."""
    stem: Name | None = None
    """The stem that this source is summed into, if not one of its own."""
    part_of: Name | None = None
    """The earlier source whose stem this one takes a part of."""
    left_out: bool = False
    """Whether it gets no stem, as its imported one repeats others. Each run decides this anew."""
    isolation: Annotated[float, Meta(ge=-1, le=1)] = 0.0
    """The trade-off, from fewer artefacts (-1) to less bleed (1)."""
    reduction_db: Annotated[float, Meta(ge=0, le=MAX_REDUCTION_DB)] | None = None
    """For speech, how far the background is turned down in its stem. Left out, none stays."""
    dereverb: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """For speech, how much of its reverberation goes from its stem to the background."""
    colour: Annotated[str, Meta(pattern=r"^#[0-9a-fA-F]{6}\Z")] | None = None
    """The colour in the window, as `#rrggbb`."""
    mix: Mix = Mix()
    """How the mixer plays its stem."""
    notes: Annotated[tuple[NoteMark, ...], Meta(max_length=MAX_MARKS)] = ()
    """Notes that are its own, or are not. Its part is followed from them."""
    channel: Channel | Annotated[tuple[Channel, ...], Meta(min_length=1, max_length=32)] | None = (
        None
    )
    """The channel that is its own microphone, counted from 1, or several."""
    debleed: Share = 1.0
    """How much of the other sources is taken out of its microphones."""

    @property
    def microphones(self) -> list[int]:
        """Its own channels, counted from 0."""
        numbers = (self.channel,) if isinstance(self.channel, int) else self.channel or ()
        return [number - 1 for number in dict.fromkeys(numbers)]

    @property
    def is_rest(self) -> bool:
        """Whether it takes what the others leave, as `rest`, `rest 2` and `rest of guitar` do."""
        return self.name.split()[0] == REST

    @property
    def is_imported(self) -> bool:
        """Whether it brings its own stem."""
        return bool(self.reference and self.reference.stem and not self.reference.hummed)

    @property
    def takes_the_missing(self) -> bool:
        """Whether it gets what imported stems leave of the recording."""
        return self.is_rest and not self.reference

    @property
    def finish(self) -> tuple[float, float | None, float, float]:
        """All that changes its stem after a fit."""
        return self.isolation, self.reduction_db, self.dereverb, self.debleed

    @property
    def is_finished(self) -> bool:
        """Whether anything does."""
        return self.finish != (0, None, 0, 1)

    @property
    def stem_name(self) -> str:
        """The name of the stem that holds it."""
        return self.stem or self.name

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise ValueError("the name is blank")
        for time in self.silent:
            check_order("silent", time)


class Beside(Value, frozen=True):
    """Another file of the same performance, whose channels follow those of the files before it."""

    audio: Path
    start_s: Seconds | None = None
    """When it begins, on the clock of the project's `audio`. Left out, that is found."""
    drift_ppm: Annotated[float, Meta(ge=-10_000, le=10_000)] | None = None
    """With a ``start_s``: the millionths by which its seconds are longer than that clock's."""


class KeptTake(Value, frozen=True, kw_only=True):
    """All that gave an earlier result, so that the user can go back to it."""

    name: Name
    sources: Annotated[tuple[Source, ...], Meta(max_length=MAX_SOURCES + 1)]
    settings: Settings = Settings()

    def applied_to(self, project: "Project") -> "Project":
        """Restore the take. A removal whose stem it lacks acts on the whole recording."""
        names = {name for source in self.sources for name in (source.name, source.stem)}
        removals = [r if r.of in names else replace(r, of=None) for r in project.removals]
        return replace(
            project, sources=self.sources, settings=self.settings, removals=tuple(removals)
        )


class Project(Value, frozen=True, kw_only=True):
    """A recording, its sources and the settings. The file, the window and the engine share it."""

    audio: Path
    """The audio or video file to be separated."""
    track: Track | Annotated[tuple[Track, ...], Meta(min_length=1, max_length=32)] | None = None
    """The file's audio track, counted from one, or several as the channels of one recording.
    Left out, it is the one that the file names as its default."""
    timestamps: bool = True
    """Whether a late start or a gap in the file's timestamps is filled with silence."""
    sources: Annotated[tuple[Source, ...], Meta(max_length=MAX_SOURCES + 1)]
    """The sounds to be taken out of it."""
    removals: Annotated[tuple[Removal, ...], Meta(max_length=MAX_REMOVALS)] = ()
    """The sounds to be removed from it or from its stems, after any separation."""
    settings: Settings = Settings()
    """How the sources are separated."""
    export: Export = Export()
    """How the result is written."""
    fingerprint: str | None = None
    """The fingerprint of the sound when the project was saved, so that a change is noticed."""
    kinds: tuple[Kind, ...] = ()
    """Copies of the user's own kinds, so that the project opens on any machine."""
    task: TaskName | None = None
    """What the user set out to do. The window leads the way by it, and a fit ignores it."""
    takes: Annotated[tuple[KeptTake, ...], Meta(max_length=MAX_KEPT_TAKES)] = ()
    """The takes that the user has pinned."""
    beside: Annotated[tuple[Beside, ...], Meta(max_length=31)] = ()
    """Further files, which make one recording with ``audio``."""
    loops: Annotated[tuple[NamedLoop, ...], Meta(max_length=MAX_LOOPS)] = ()
    """The loops that the user has named."""
    view: View | None = None
    """How the window was left."""

    @property
    def bleed_source(self) -> Source | None:
        """The source that takes all the bleed, if there is one and others have microphones."""
        whole = [source for source in self.sources if not source.part_of]
        takers = [source for source in whole if source.kind == BLEED and not source.microphones]
        return takers[0] if takers and any(source.microphones for source in whole) else None

    def owner_of(self, channel: int) -> int | None:
        """The index of the source whose microphone a channel is, counted from 0."""
        return next((n for n, s in enumerate(self.sources) if channel in s.microphones), None)

    def kind_of(self, source: Source) -> Kind:
        """The `Kind` that a source names."""
        return find_kind(source.kind, self.kinds)

    def model_of(self, source: Source) -> Model:
        """A source's GEM model, with what it leaves out filled in."""
        return full_model(source.model, self.kind_of(source), has_examples=bool(source.examples))

    def background_of(self, source: Source) -> Source | None:
        """If a source is speech, the last one in its group that is not."""
        group = [s for s in self.sources if s.part_of == source.part_of and not s.left_out]
        others = [other for other in group if self.kind_of(other).like != "speech"]
        return others[-1] if others and self.kind_of(source).like == "speech" else None

    def with_source(self, index: int, source: Source) -> "Project":
        """A copy with ``source`` at ``index``. The index after the last adds it."""
        return replace(self, sources=(*self.sources[:index], source, *self.sources[index + 1 :]))

    def applied_to(self, audio: Path) -> "Project":
        """Use this project as a template for another recording. Of its removals, those that act
        throughout carry over, and steady noise is estimated anew."""
        removals = carried_over(self.removals)
        return replace(
            self,
            audio=audio,
            track=None,
            timestamps=True,
            fingerprint=None,
            removals=removals,
            takes=(),
            beside=(),
            loops=(),
            view=None,
        )

    def free_name(self, wanted: str) -> str:
        """``wanted``, with a number after it if a source has that name."""
        return _free_name(wanted, {source.name for source in self.sources})

    def groups(self) -> dict[int | None, list[int]]:
        """The indices of the sources that are separated from each other, by the index of the
        source that they split. Those that divide the recording itself are under None."""
        index_of = {source.name: index for index, source in enumerate(self.sources)}
        groups: dict[int | None, list[int]] = {}
        for index, source in enumerate(self.sources):
            groups.setdefault(index_of.get(source.part_of or ""), []).append(index)
        return groups

    def stems(self) -> dict[str, list[int]]:
        """The indices of the sources that are summed into each stem, by the stem's name. A
        source that is split or left out is in none."""
        stems: dict[str, list[int]] = {}
        split = self.groups()
        for index, source in enumerate(self.sources):
            if index not in split and not source.left_out:
                stems.setdefault(source.stem_name, []).append(index)
        return stems

    @property
    def removed_name(self) -> str:
        """The name of the stem that holds what the removals take."""
        names = [source.name for source in self.sources] + list(self.stems())
        return _free_name(REMOVED, set(names))

    def stem_names(self) -> list[str]:
        """The names of all the stems that a run gives."""
        return [*self.stems(), *[self.removed_name] * bool(self.removals)]

    def leaves_of(self, name: str | None) -> list[int]:
        """The indices of the sources that add up to a stem, or to a source that was split, or
        with None to the recording."""
        lineages: dict[str | None, set[str | None]] = {None: {None}}
        for source in self.sources:
            lineages[source.name] = {source.name, source.stem_name} | lineages[source.part_of]
        leaves = sorted(index for members in self.stems().values() for index in members)
        return [index for index in leaves if name in lineages[self.sources[index].name]]

    def taking_part(self, members: Sequence[int]) -> list[int]:
        """The sources that are not left out."""
        return [index for index in members if not self.sources[index].left_out]

    def keeps_stems(self, members: Sequence[int]) -> bool:
        """Whether these sources bring stems that are to be handed back, not taken as guides."""
        if self.settings.method not in ("auto", "convolutive"):
            return False
        sources = [self.sources[index] for index in members]
        imported = [source.is_imported for source in sources if source.reference]
        return bool(imported) and all(imported)

    def only(self, members: Sequence[int]) -> "Project":
        """A copy with only the sources at these indices, as if they divided the recording."""
        sources = tuple(replace(self.sources[index], part_of=None) for index in members)
        return replace(self, sources=sources, removals=(), takes=())

    def completed(self) -> "Project":
        """A copy in which a lone source, or a lone part of one, has a second for everything
        else."""
        project = self
        for parent, members in self.groups().items():
            if len(self.taking_part(members)) == 1:
                project = project.with_rest(None if parent is None else self.sources[parent].name)
        return project

    def with_rest(self, whole: str | None = None) -> "Project":
        """Add a source for all else in the recording, or in the stem of ``whole``."""
        name = self.free_name(f"{REST} of {whole}" if whole else REST)
        return self.with_source(len(self.sources), Source(name=name, part_of=whole))

    def renamed(self, names: Mapping[str, str]) -> "Project":
        """A copy with new names, given by the old ones, wherever a source or stem is named."""

        def new(name: str | None) -> str | None:
            return name and names.get(name, name)

        sources = [
            replace(
                source,
                name=new(source.name),
                stem=new(source.stem),
                part_of=new(source.part_of),
                components=tuple(
                    replace(component, source=new(component.source))
                    for component in source.components
                ),
            )
            for source in self.sources
        ]
        export = replace(
            self.export, stems=tuple(names.get(name, name) for name in self.export.stems)
        )
        removals = tuple(replace(removal, of=new(removal.of)) for removal in self.removals)
        return replace(self, sources=tuple(sources), removals=removals, export=export)

    def as_fitted(self) -> "Project":
        """Strip what a fit ignores, so that two projects are equal if their fits would be."""
        numbered_names = {}
        if not (self.settings.guesses or self.settings.refine_stems):  # stems go by name too
            for index, source in enumerate(self.sources):
                prefix = REST if source.is_rest else ""  # all else that a name means to a fit
                numbered_names[source.name] = f"{prefix} {index}"
        plain = [
            replace(
                source,
                colour=None,
                mix=Mix(),
                stem=None,
                isolation=0.0,
                reduction_db=None,
                dereverb=0.0,
                debleed=1.0,
            )
            for source in replace(self, removals=()).renamed(numbered_names).sources
        ]
        return replace(
            self,
            sources=tuple(plain),
            removals=(),
            export=Export(),
            fingerprint=None,
            task=None,
            takes=(),
            loops=(),
            view=None,
        )

    def files(self) -> list[Path]:
        """The recording, and every file that a guide or a model names."""
        return list(dict.fromkeys(paths_in(self)))


def names_a_file(first_guess: str) -> bool:
    """Whether a `Settings.first_guess` is a path, and not the name of an installed model."""
    return "/" in first_guess or "\\" in first_guess or first_guess.lower().endswith(".onnx")


def _free_name(wanted: str, taken: set[str]) -> str:
    names = (wanted, *(f"{wanted} {number}" for number in range(2, len(taken) + 3)))
    return next(name for name in names if name not in taken)
