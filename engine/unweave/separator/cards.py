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
from unweave.runtime.work_cache import file_key

SUFFIX = ".onnx"
OutputKind = Literal["voice", "speech", "bass", "drums", "pitched", "noise", "any"]


class Output(Value, frozen=True):
    """One of a model's stems."""

    name: Name
    """The stem's name. A source of this name has the first claim to it."""
    kind: OutputKind = "any"


class Download(Value, frozen=True, kw_only=True):
    """Where a model is published, and what the user is told before it is fetched."""

    url: str
    megabytes: int
    terms: str


class Card(Value, frozen=True, kw_only=True):
    """What a model's file does not say of itself."""

    title: str = ""
    sample_rate: Annotated[int, Meta(ge=2000, le=192_000)]
    piece_frames: Annotated[int, Meta(ge=1024, le=2**23)]
    """How many samples of each channel it takes at a time."""
    outputs: Annotated[tuple[Output, ...], Meta(min_length=2, max_length=MAX_SOURCES)]
    """The stems, in the order in which the model gives them."""
    download: Download | None = None


def read_card(path: Path) -> Card:
    text = read_text(path)
    with about(path):
        return schema.convert(schema.parse(text), Card, path.parent)


@cache
def shipped_cards() -> dict[str, Card]:
    """The cards of the models that Unweave knows, by the name under which each is installed."""
    paths = sorted(shipped_path("separators").glob("*.json"), key=lambda path: path.stem)
    return {path.stem: read_card(path) for path in paths}


def card_beside(model: Path) -> Card | None:
    """The user's own card for a model: a JSON file of the same name."""
    path = model.with_suffix(".json")
    return read_card(path) if os.path.exists(path) else None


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
