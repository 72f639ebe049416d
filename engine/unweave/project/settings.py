"""How a project is to be separated: the method and its options."""

from typing import Annotated, Literal

from msgspec import Meta

from unweave.project.base import TimeRange, Value, check_order
from unweave.project.model import Count, Sharing

Method = Literal["auto", "projet", "gem", "fshmm", "convolutive"]
Combining = Literal["average", "best"]
Channel = Annotated[int, Meta(ge=1, le=32)]
SpaceName = Literal["auto", "record", "panned", "room"]
NoiseLevel = Annotated[float, Meta(ge=1e-9, le=10)]


class Gem(Value, frozen=True, kw_only=True):
    """The cost and the annealing of GEM (Ozerov et al. 2012)."""

    weighted: bool = True
    """Whether loud and wide bands count more. Off, or without the evidence, it is plain eq. 16."""
    first_noise: NoiseLevel | None = None
    """Where annealing starts, against each band's mean power. Left out, it suits the models."""
    last_noise: NoiseLevel = 1e-5
    """Where annealing ends, and the noise throughout without it."""
    noise_steps: Literal["geometric", "linear"] = "geometric"
    """Whether the noise falls by equal factors, or its amplitude by equal amounts."""
    averaged_frames: Annotated[int, Meta(ge=0, le=8)] = 0
    """How many frames on either side the window of eq. 33 takes into each covariance."""


class Vem(Value, frozen=True, kw_only=True):
    """The options of the time-domain variational EM (Leglaive et al. 2017)."""

    components: Count = 16
    """The size of each source's NMF. The paper has 10."""
    inner_steps: Annotated[int, Meta(ge=1, le=1000)] | None = None
    """Conjugate-gradient steps in each E-step and each update of the filters. Left out, they are
    the paper's 10, after a first E-step of 100 if every response was measured."""


class Projet(Value, frozen=True, kw_only=True):
    """PROJET's update rule (FitzGerald et al. 2016, section III)."""

    update: Literal["beta", "cauchy", "cauchy-me"] = "beta"
    """The cost and its rule: a beta-divergence, or one of two rules for the Cauchy model."""
    alpha: Annotated[float, Meta(ge=0.1, le=2)] = 1.0
    """The power of the magnitudes that are fitted; the Cauchy rules take it as one."""
    beta: Annotated[float, Meta(ge=0, le=2)] = 1.0
    """The divergence: 0 is Itakura-Saito, 1 is Kullback-Leibler."""
    components: Annotated[int, Meta(ge=1, le=512)] | None = None
    """NMF components for each source. Left out, every bin is free."""
    spread: Literal["hints", "given", "blind", "joint"] = "hints"
    """Learn how widely each unlocked source spreads around its position; learn nothing; or learn
    unlocked sources from a random start over a grid: `blind` on a sample of the points, and
    `joint` on all, together with their powers, which is the paper's algorithm 1."""
    max_delay_ms: Annotated[float, Meta(ge=0, le=20)] = 0.0
    """The grid's largest delay, of 17 in both directions. At zero, it has the sources' delays."""


class Fshmm(Value, frozen=True, kw_only=True):
    """The options of the factorial scaled hidden Markov model."""

    algorithm: Literal["em-mu", "em"] = "em-mu"
    """EM with multiplicative updates, or plain EM."""
    evidence: bool = True
    """Whether to use evidence. Off, it is as if `Settings.evidence` were off."""


class Channels(Value, frozen=True, kw_only=True):
    """What is wrong between the two channels of `Settings.pair`. Whatever is left out is found."""

    delay_ms: Annotated[float, Meta(ge=-25, le=25)] | None = None
    """How much later the right channel is."""
    inverted: bool | None = None
    """Whether the right channel is in opposite phase."""
    gain_db: Annotated[float, Meta(ge=-40, le=40)] | None = None
    """How much louder the right channel is than it should be."""
    dead: Literal["left", "right", "neither"] | None = None
    """The channel that has no sound of its own, so that the other is separated as mono."""
    mid_side: bool = False
    """Whether the channels are mid and side, and not left and right. Nothing is then found."""


CHANNELS_AS_THEY_ARE = Channels(delay_ms=0, inverted=False, gain_db=0, dead="neither")


class Settings(Value, frozen=True, kw_only=True):
    """How to separate. Whatever is left out is chosen from the recording and the guides."""

    method: Method = "auto"
    """The algorithm. `auto` chooses from the recording and the guides."""
    iterations: Annotated[int, Meta(ge=1, le=100_000)] | None = None
    """The number of the method's updates."""
    seed: Annotated[int, Meta(ge=0, le=2**32 - 1)] = 0
    """The seed of the random initialisation."""
    window_ms: Annotated[float, Meta(ge=2, le=1000)] | None = None
    """The length of the analysis window, which is rounded to a size that is fast."""
    window_samples: Annotated[int, Meta(ge=16, le=65_536, multiple_of=8)] | None = None
    """The window's exact length, in place of ``window_ms``."""
    overlap: Literal[2, 4, 8] | None = None
    """How many windows lie over each sample."""
    evidence: bool = True
    """Whether to use evidence. Off, no network runs or pulls on the fit, as in the papers."""
    start: Literal["guides", "random"] = "guides"
    """What GEM and FS-HMM start from. Locked positions and learned spectra stay either way."""
    time: TimeRange | None = None
    """The stretch to separate. The remainder stays in `rest`, or else in the last source."""
    representation: Literal["pooled", "stft", "erb", "erb-bank"] = "pooled"
    """What GEM fits: narrow bands of bins, every bin, overlapping ERB bands of bins, or a bank
    of ERB filters. FS-HMM takes the first two."""
    tolerance: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """The fall in cost for each observation under which GEM stops iterating."""
    annealing: bool = True
    """Whether GEM's noise floor is lowered during the fit."""
    block_s: Annotated[float, Meta(ge=2, le=600)] = 20.0
    """The longest block in which a recording is fitted."""
    sharing: Sharing = Sharing()
    """The pool of components for the sources whose model is `shared`."""
    gem: Gem = Gem()
    """The options of GEM, in whichever method it runs."""
    vem: Vem = Vem()
    """The options of the method `convolutive`."""
    projet: Projet = Projet()
    """The options of the method `projet`."""
    fshmm: Fshmm = Fshmm()
    """The options of the method `fshmm`."""
    reverb_s: Annotated[float, Meta(ge=0.005, le=4)] | None = None
    """The reverberation time, and so the length of the filters, for `convolutive`."""
    pair: tuple[Channel, Channel] = (1, 2)
    """The left and right channel that positions refer to, counted from one."""
    channels: Channels = Channels()
    """What is put right between those two before the separation, and undone on the stems."""
    space: SpaceName = "auto"
    """How the sources sit between them: sharing places as on a `record`, `panned` to places of
    their own, or in a `room` with microphones that stand apart."""
    first_guess: Annotated[str, Meta(min_length=1, max_length=4096)] | None = None
    """A neural separator to start from: the name of an installed one, or the path of an ONNX
    file."""
    refine_stems: bool = False
    """Whether imported stems are a first guess, which the guides may change anywhere. Otherwise
    they are kept as they are, but for what lies under a mark."""
    further_guesses: Annotated[
        tuple[Annotated[str, Meta(min_length=1, max_length=4096)], ...], Meta(max_length=7)
    ] = ()
    """More separators, whose stems are combined with those of the `first_guess`."""
    combine: Combining = "average"
    """Whether their stems are averaged, or each is taken from the model that is best at it."""

    @property
    def guesses(self) -> tuple[str, ...]:
        """All the separators to start from."""
        return tuple(dict.fromkeys(filter(None, (self.first_guess, *self.further_guesses))))

    def __post_init__(self) -> None:
        check_order("time", self.time)
        if self.pair[0] == self.pair[1]:
            raise ValueError("`pair` names the same channel twice")
        if self.window_ms and self.window_samples:
            raise ValueError("give only one of `window_ms` and `window_samples`")

    @property
    def uses_evidence(self) -> bool:
        """Whether evidence is on: by `evidence`, and under FS-HMM by its own switch too."""
        return self.evidence and (self.method != "fshmm" or self.fshmm.evidence)

    @property
    def pair_indices(self) -> tuple[int, int]:
        """`pair`, counted from zero."""
        return self.pair[0] - 1, self.pair[1] - 1
