"""Kinds of source: data files that pick a model, shipped with Unweave or added by the user."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from msgspec.structs import replace

from unweave.errors import UnweaveError, about
from unweave.project import schema
from unweave.project.base import Name, Value
from unweave.project.model import EXAMPLES, Factor, Factors, Model, Spatial
from unweave.runtime.app_folders import shipped_path, user_folder
from unweave.runtime.safe_files import read_text


class Kind(Value, frozen=True, kw_only=True):
    """A type of sound, such as a voice or drums, and the model that suits it."""

    name: Name
    """What `Source.kind` calls it."""
    title: str = ""
    """What the window calls it."""
    about: str = ""
    """A description for the user."""
    like: str = "any"
    """The shipped kind whose cues in the spectrogram point to this one."""
    model: Model = Model()
    """GEM's model for a source of this kind that states none."""


def read_kind(path: Path) -> Kind:
    """The kind in a JSON file. The file's name is the name of the kind."""
    text = read_text(path)
    with about(path):
        data = schema.parse(text)
        named = {**data, "name": path.stem} if isinstance(data, dict) else data
        return schema.convert(named, Kind, path.parent)


@cache
def shipped_kinds() -> dict[str, Kind]:
    """The kinds that come with Unweave, by name."""
    return {path.stem: read_kind(path) for path in sorted(shipped_path("kinds").glob("*.json"))}


def user_kind_files() -> dict[str, Path]:
    """The files of the kinds that the user has added, by the kind's name."""
    return {path.stem: path for path in sorted(user_folder("kinds").glob("*.json"))}


def find_kind(name: str, project_kinds: Iterable[Kind] = ()) -> Kind:
    """The kind of this name: the project's, a shipped one or the user's, in that order."""
    kinds = {**shipped_kinds(), **{kind.name: kind for kind in project_kinds}}
    if name in kinds:
        return kinds[name]
    files = user_kind_files()
    if name in files:
        return read_kind(files[name])
    raise UnweaveError(f"{name!r} is not one of {', '.join(sorted({*kinds, *files}))}")


_FROM_EXAMPLES = Model(
    excitation=Factors(W=Factor(adapt="partly", patterns=(EXAMPLES,), size=2), G=Factor())
)
"""The examples' spectra, held fixed, and two free ones for what the examples lack."""


def full_model(model: Model, kind: Kind, *, has_examples: bool = False) -> Model:
    """``model``, with what it leaves out taken from the source's examples, or else from its
    kind."""
    if model.excitation or model.shared:
        spectral = model
    elif has_examples:
        spectral = _FROM_EXAMPLES
    else:
        spectral = kind.model
    return replace(
        spectral,
        spatial=model.spatial or kind.model.spatial or Spatial(),
        excitation=spectral.excitation or Factors(W=Factor(), G=Factor()),
        filter=model.filter or spectral.filter,
    )
