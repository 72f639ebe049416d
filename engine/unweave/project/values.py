"""The project and its sources."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from unweave.project.base import Name, TimeRange, Value, check_order
from unweave.project.guides import Example, Pitch, Position, Reference, Score
from unweave.project.kinds import Kind, find_kind, full_model
from unweave.project.marks import Mark
from unweave.project.model import Component, Model, Sharing

MAX_SOURCES = 32
MAX_MARKS = 10_000
REST = "rest"

Method = Literal["auto", "projet", "gem"]
Channel = Annotated[int, Meta(ge=1, le=8)]


class Mix(Value, frozen=True):
    """How a stem is played. It does not change the stem."""

    gain_db: Annotated[float, Meta(ge=-60, le=24)] = 0.0
    mute: bool = False
    solo: bool = False


class Source(Value, frozen=True, kw_only=True):
    """One sound to be taken out of the recording, and all that is known about it."""

    name: Name
    kind: Name = "any"
    position: Position | None = None
    silent: Annotated[tuple[TimeRange, ...], Meta(max_length=MAX_MARKS)] = ()
    marks: Annotated[tuple[Mark, ...], Meta(max_length=MAX_MARKS)] = ()
    examples: tuple[Example, ...] = ()
    pitch: Pitch | None = None
    score: Score | None = None
    reference: Reference | None = None
    model: Model = Model()
    components: Annotated[tuple[Component, ...], Meta(max_length=512)] = ()
    stem: Name | None = None
    """The stem that this source is summed into, if not one of its own."""
    colour: Annotated[str, Meta(pattern=r"^#[0-9a-fA-F]{6}\Z")] | None = None
    mix: Mix = Mix()

    @property
    def stem_name(self) -> str:
        return self.stem or self.name

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise ValueError("the name is blank")
        for time in self.silent:
            check_order("silent", time)


class Projet(Value, frozen=True, kw_only=True):
    """PROJET's update rule (FitzGerald et al. 2016, section III)."""

    update: Literal["beta", "cauchy", "cauchy-me"] = "beta"
    alpha: Annotated[float, Meta(ge=0.1, le=2)] = 1.0
    """The power of the magnitudes that are fitted; the Cauchy rules take it as one."""
    beta: Annotated[float, Meta(ge=0, le=2)] = 1.0
    """0 is Itakura-Saito, 1 is Kullback-Leibler."""
    components: Annotated[int, Meta(ge=1, le=512)] | None = None
    """NMF components for each source. Left out, every bin is free."""


class Settings(Value, frozen=True, kw_only=True):
    """How to separate. Whatever is left out is chosen from the recording and the guides."""

    method: Method = "auto"
    iterations: Annotated[int, Meta(ge=1, le=100_000)] | None = None
    seed: Annotated[int, Meta(ge=0, le=2**32 - 1)] = 0
    window_ms: Annotated[float, Meta(ge=2, le=1000)] | None = None
    representation: Literal["pooled", "stft", "erb"] = "pooled"
    """What GEM fits: narrow bands of bins, every bin, or overlapping ERB bands."""
    tolerance: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """GEM stops once an iteration lowers the cost for each observation by less than this."""
    annealing: bool = True
    block_s: Annotated[float, Meta(ge=2, le=600)] = 20.0
    """A longer recording is fitted in blocks of at most this length."""
    sharing: Sharing = Sharing()
    projet: Projet = Projet()
    pair: tuple[Channel, Channel] = (1, 2)
    """The left and right channel that positions refer to, counted from one."""

    def __post_init__(self) -> None:
        if self.pair[0] == self.pair[1]:
            raise ValueError("`pair` names the same channel twice")

    @property
    def pair_indices(self) -> tuple[int, int]:
        return self.pair[0] - 1, self.pair[1] - 1


class Project(Value, frozen=True, kw_only=True):
    """A recording, its sources and the settings. The file, the window and the engine share it."""

    audio: Path
    sources: Annotated[tuple[Source, ...], Meta(max_length=MAX_SOURCES)]
    settings: Settings = Settings()
    kinds: tuple[Kind, ...] = ()
    """Copies of the user's own kinds, so that the project opens on any machine."""

    def kind_of(self, source: Source) -> Kind:
        return find_kind(source.kind, self.kinds)

    def model_of(self, source: Source) -> Model:
        return full_model(source.model, self.kind_of(source))

    def with_source(self, index: int, source: Source) -> "Project":
        return replace(self, sources=(*self.sources[:index], source, *self.sources[index + 1 :]))

    def free_name(self, wanted: str) -> str:
        """``wanted``, with a number after it if a source has that name."""
        taken = {source.name for source in self.sources}
        names = (wanted, *(f"{wanted} {number}" for number in range(2, len(taken) + 3)))
        return next(name for name in names if name not in taken)

    def completed(self) -> "Project":
        """A lone source gets a second one, for everything else."""
        if len(self.sources) != 1:
            return self
        return replace(self, sources=(*self.sources, Source(name=self.free_name(REST))))

    def files(self) -> list[Path]:
        """The recording, and every file that a guide names."""
        paths: list[Path | None] = [self.audio]
        for source in self.sources:
            paths += [example.audio for example in source.examples]
            paths += [guide.file for guide in (source.pitch, source.score) if guide]
            paths += [source.reference.audio] if source.reference else []
        return [path for path in dict.fromkeys(paths) if path]
