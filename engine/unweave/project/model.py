"""GEM's model of a source, as the user states it (Ozerov et al. 2012, tables II and III)."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from unweave.project.base import Name, Value, check_one_of, check_order

Adapt = Literal["adaptive", "fixed", "partly"]
SpatialType = Literal["auto", "instantaneous", "convolutive", "full-rank", "directions"]
StateModel = Literal["gmm", "hmm", "gsmm", "s-hmm"]
Weight = Annotated[float, Meta(ge=0, le=1000)]
Count = Annotated[int, Meta(ge=1, le=512)]
Fundamental = Annotated[float, Meta(ge=16, le=20_000)]
Duration = Annotated[float, Meta(gt=0, le=3600)]


class _Pattern(Value, frozen=True, tag_field="type"):
    """A family of fixed shapes for a factor. In the file, the key `type` holds its tag."""


class Harmonic(_Pattern, frozen=True, tag="harmonic"):
    """A comb for each pitch, cut into ``parts`` that each span a few partials."""

    low_hz: Fundamental = 77.0
    """The lowest fundamental."""
    high_hz: Fundamental = 1397.0
    """The highest fundamental."""
    step_cents: Annotated[float, Meta(ge=10, le=1200)] = 100.0
    """The interval between neighbouring fundamentals."""
    parts: Annotated[int, Meta(ge=1, le=16)] = 6
    """The pieces of each comb, whose weights shape its envelope."""

    def __post_init__(self) -> None:
        check_order("the pitch range", (self.low_hz, self.high_hz))


class Inharmonic(Harmonic, frozen=True, tag="inharmonic"):
    """The partials of a stiff string: partial ``h`` lies at ``h f0 sqrt(1 + stiffness h^2)``."""

    stiffness: Annotated[float, Meta(ge=0, le=10)] = 4e-4
    """The inharmonicity coefficient. Zero is harmonic."""


class Smooth(_Pattern, frozen=True, tag="smooth"):
    """Overlapping bands of noise, evenly spaced on the ERB scale."""

    count: Count = 9
    """The number of bands."""


class Dictionary(_Pattern, frozen=True, tag="dictionary"):
    """Trained spectra: by the name of a model that is installed, or from a file."""

    name: Name | None = None
    """A key of `installed_models`, or `examples`."""
    file: Path | None = None
    """A model file, in place of a name."""

    def __post_init__(self) -> None:
        check_one_of(self, "name", "file")


EXAMPLES = Dictionary(name="examples")
"""A placeholder for what is learned from the source's own examples."""


class Decay(_Pattern, frozen=True, tag="decay"):
    """Patterns of power that falls from each frame, by a factor of e in ``seconds``."""

    seconds: Duration = 0.1


class HalfGaussian(_Pattern, frozen=True, tag="half-gaussian"):
    """Patterns from each frame on: the right half of a Gaussian with this standard deviation."""

    seconds: Duration = 0.1


class Impulse(_Pattern, frozen=True, tag="impulse"):
    """Patterns of each frame alone."""


class Block(_Pattern, frozen=True, tag="block"):
    """Constant stretches, end to end."""

    seconds: Duration = 0.25
    """The length of each."""


SpectralPattern = Harmonic | Inharmonic | Smooth | Dictionary
TimePattern = Decay | HalfGaussian | Impulse | Block


class Factor(Value, frozen=True, kw_only=True):
    """One of W, U, G and H: its ``patterns``, and ``size`` components that start from the guides.

    ``partly`` holds the patterns and adapts the rest; with no patterns, it holds the first half.
    """

    adapt: Adapt = "adaptive"
    """Whether the fit updates all of it, none of it, or some."""
    patterns: Annotated[tuple[SpectralPattern | TimePattern, ...], Meta(max_length=8)] = ()
    """The patterns: spectral ones in W, and temporal ones in H."""
    size: Count | None = None
    """The number of components to learn, beside any patterns."""
    sparsity: Weight = 0.0
    """The weight of the prior that favours few active components, in observations for each
    entry."""
    continuity: Weight = 0.0
    """The weight of the prior that favours smoothness, in observations for each entry."""
    states: StateModel | None = None
    """G's state model, in which one component is active in each frame. `hmm` and `s-hmm` have
    transitions, and `gsmm` and `s-hmm` a free gain for each frame."""


class Factors(Value, frozen=True, kw_only=True):
    """The product W U G H. A factor that is left out is the identity."""

    W: Factor | None = None
    """Narrowband spectral patterns."""
    U: Factor | None = None
    """The weights that combine them into spectra."""
    G: Factor | None = None
    """The weights of the temporal patterns, which make each spectrum's activation."""
    H: Factor | None = None
    """Time-localised patterns."""


class Spatial(Value, frozen=True, kw_only=True):
    """How a source reaches the channels."""

    type: SpatialType = "auto"
    """The form of its spatial covariance. `auto` is a fixed point if its position is locked, and
    otherwise full rank."""
    rank: Annotated[int, Meta(ge=1, le=8)] = 1
    """The rank of an instantaneous or convolutive model."""
    adapt: Adapt | None = None
    """Whether the model adapts. Left out, a locked position is fixed and anything else adapts.
    ``partly`` holds the direct sound and adapts the rest."""
    pull: Weight = 0.0
    """The weight of the prior that draws the model towards its position."""
    spacing_m: Annotated[float, Meta(gt=0, le=20)] | None = None
    """The distance between neighbouring microphones."""


class Model(Value, frozen=True, kw_only=True):
    """GEM's model of one source, whose power is its excitation times its filter.

    What is left out comes from the source's kind. The filter goes with the excitation.
    """

    spatial: Spatial | None = None
    """How it reaches the channels."""
    excitation: Factors | None = None
    """The fine structure of its spectrum, such as partials or noise."""
    filter: Factors | None = None
    """The envelope of its spectrum, such as formants."""
    shared: bool = False
    """Whether to draw on one pool of NTF components with the other sources that say so."""


class Markov(Value, frozen=True):
    """FS-HMM's model of a source. One state is NMF; one component is an S-HMM."""

    components: Annotated[int, Meta(ge=1, le=256)] = 1
    """The number of Markov chains, whose powers add up."""
    states: Annotated[int, Meta(ge=1, le=256)] = 1
    """The number of spectra in each chain, of which one sounds in each frame."""


class Sharing(Value, frozen=True, kw_only=True):
    """The pool of NTF components."""

    size: Count | None = None
    """The number of components. Left out, it is chosen."""
    sparsity: Weight = 1.0
    """How strongly each component is drawn to a single source."""


class Component(Value, frozen=True):
    """A component that the user moved out of another source.

    Numbers change from fit to fit, so it is known by its spectrum: decibels under its peak, one
    value for each semitone from 27.5 Hz.
    """

    source: Name
    """The name of the source that it left."""
    spectrum_db: Annotated[
        tuple[Annotated[float, Meta(ge=-200, le=0)], ...], Meta(min_length=1, max_length=144)
    ]
