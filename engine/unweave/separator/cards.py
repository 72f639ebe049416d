"""Model cards, the small data files that describe a separator, and where the models are."""

import hashlib
import os
from collections.abc import Hashable
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from unweave.errors import UnweaveError, about, reason
from unweave.project import schema
from unweave.project.base import Name, Value
from unweave.project.values import MAX_SOURCES, names_a_file
from unweave.runtime.app_folders import shipped_path, user_folder
from unweave.runtime.safe_files import read_start, read_text
from unweave.runtime.threads import cores
from unweave.runtime.work_cache import file_key

SUFFIX = ".onnx"
OutputKind = Literal["voice", "speech", "bass", "drums", "pitched", "noise", "any"]


class Output(Value, frozen=True):
    """One of a model's stems."""

    name: Name
    """The stem's name. A source of this name has the first claim to it."""
    kind: OutputKind = "any"
    sdr: float = 0.0
    """As it is published, in dB. Among several models, it says whose stem is the best."""


class Download(Value, frozen=True, kw_only=True):
    """Where a model is published, and what the user is told before it is fetched."""

    url: str
    megabytes: int
    terms: str
    sha256: str = ""


class Spectrogram(Value, frozen=True, kw_only=True):
    """The centred STFT that a model takes and gives. All lengths are in samples."""

    size: Annotated[int, Meta(ge=16, le=65536, multiple_of=2)]
    hop: Annotated[int, Meta(ge=8)]
    window: Literal["hann", "rectangular"] = "hann"
    normalised: bool = False
    """Whether it is divided by the square root of its size."""
    padding: Annotated[int, Meta(ge=0, le=2**20)] = 0
    """The zeros after each piece."""
    bins: Annotated[int, Meta(ge=1)] | None = None
    """How many the model takes, from the lowest. Left out, all."""
    zeroed_bins: Annotated[int, Meta(ge=0)] = 0
    mono: bool = False
    """Whether the channels go through one at a time, though the model's shape does not say so."""
    gain: Annotated[float, Meta(gt=0, le=10)] = 1.0
    """The factor on its stems."""

    def __post_init__(self) -> None:
        if self.hop > self.size // 2 or (self.bins or 0) > self.size // 2 + 1:
            raise ValueError("`hop` and `bins` can be at most about half of `size`")


class Card(Value, frozen=True, kw_only=True):
    """What a model's file does not say of itself."""

    title: str = ""
    sample_rate: Annotated[int, Meta(ge=2000, le=192_000)]
    piece_frames: Annotated[int, Meta(ge=1024, le=2**23)]
    """How many samples of each channel it takes at a time."""
    outputs: Annotated[tuple[Output, ...], Meta(min_length=1, max_length=MAX_SOURCES)]
    """The stems, in the order in which the model gives them."""
    download: Download | None = None
    remainder: Output | None = None
    """One more stem, which is the sound less the others. A model with one stem always has it."""
    spectrogram: Spectrogram | None = None
    standardises: bool = False
    """Whether it hears a song less the mean of its mono sum, and over that sum's deviation."""
    overlap: Annotated[float, Meta(ge=0, le=0.9)] = 0.25
    """The least share of a piece that the next one covers too."""
    slowness: float = 0.0
    """The seconds that it takes for each of stereo on two cores, if that was measured."""

    @property
    def all_outputs(self) -> tuple[Output, ...]:
        last = self.remainder or (Output("backing") if len(self.outputs) == 1 else None)
        return (*self.outputs, last) if last else self.outputs

    def expected_s(self, duration: float) -> float | None:
        """About how long a recording of so many seconds takes on this computer's CPU."""
        return self.slowness * duration * (2 / min(cores(), 8)) ** 0.7 or None


def read_card(path: Path) -> Card:
    text = read_text(path)
    with about(path):
        return schema.convert(schema.parse(text), Card, path.parent)


@cache
def shipped_cards() -> dict[str, Card]:
    """The cards of the models that Unweave knows, by the name under which each is installed."""
    paths = sorted(shipped_path("separators").glob("*.json"), key=lambda path: path.stem)
    return {path.stem: read_card(path) for path in paths}


def card_of(model: Path) -> Card | None:
    """A model's card: a JSON file of the same name beside it, one that the user has filled in, or
    the shipped one that has its checksum."""
    for path in (model.with_suffix(".json"), kept_card_path(model)):
        if os.path.exists(path):
            return read_card(path)
    published = {card.download.sha256: card for card in shipped_cards().values() if card.download}
    return published.get(model_digest(model))


def kept_card_path(model: Path) -> Path:
    return user_folder("separators") / "cards" / f"{model_digest(model)[:32]}.json"


def install_path(name: str) -> Path:
    return user_folder("separators") / f"{name}{SUFFIX}"


def installed_separators() -> dict[str, Path]:
    """The models in the user's folder, by name."""
    return {path.stem: path for path in sorted(user_folder("separators").glob(f"*{SUFFIX}"))}


def separator_file(first_guess: str) -> Path:
    """The model that `Settings.first_guess` names, or an error that says how to get it."""
    if names_a_file(first_guess):
        path = Path(first_guess)
        with about("the model for the first guess"):
            read_start(path, 1)
        return path
    installed = installed_separators()
    if first_guess not in installed:
        others = f" (installed: {', '.join(installed)})" if installed else ""
        raise UnweaveError(
            f"the model for the first guess, {first_guess!r}, is not installed{others}. Use "
            "Sources > Get a Neural Model or `unweave get-model`, or give the path of an ONNX file"
        )
    return installed[first_guess]


def separator_title(first_guess: str) -> str:
    """What to call a model, whether or not it is there."""
    if card := shipped_cards().get(first_guess):
        return card.title
    return Path(first_guess).name


def model_digest(model: Path) -> str:
    """A digest of a model's bytes, so that its results outlive a move of the file."""
    return _digest(model, file_key(model))


@lru_cache(8)
def _digest(model: Path, _version: Hashable) -> str:
    try:
        with model.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise UnweaveError(f"{model}: {reason(error)}") from None
