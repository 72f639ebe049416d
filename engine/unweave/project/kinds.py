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
    name: Name
    title: str = ""
    about: str = ""
    like: str = "any"
    """The shipped kind whose cues in the spectrogram point to this one."""
    model: Model = Model()


def read_kind(path: Path) -> Kind:
    """A file's name is the name of its kind."""
    text = read_text(path)
    with about(path):
        data = schema.parse(text)
        named = {**data, "name": path.stem} if isinstance(data, dict) else data
        return schema.convert(named, Kind, path.parent)


@cache
def shipped_kinds() -> dict[str, Kind]:
    return {path.stem: read_kind(path) for path in sorted(shipped_path("kinds").glob("*.json"))}


def user_kind_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(user_folder("kinds").glob("*.json"))}


def find_kind(name: str, own: Iterable[Kind] = ()) -> Kind:
    """From the project's ``own`` kinds, the shipped ones or the user's, in that order."""
    known = {**shipped_kinds(), **{kind.name: kind for kind in own}}
    if name in known:
        return known[name]
    files = user_kind_files()
    if name in files:
        return read_kind(files[name])
    raise UnweaveError(f"{name!r} is not one of {', '.join(sorted({*known, *files}))}")


_TAUGHT = Model(
    excitation=Factors(W=Factor(adapt="partly", patterns=(EXAMPLES,), size=2), G=Factor())
)


def full_model(model: Model, kind: Kind, *, taught: bool = False) -> Model:
    """``model``, with what it leaves out taken from the source's examples, or else from its
    kind."""
    spectral = model if model.excitation or model.shared else _TAUGHT if taught else kind.model
    return replace(
        spectral,
        spatial=model.spatial or kind.model.spatial or Spatial(),
        excitation=spectral.excitation or Factors(W=Factor(), G=Factor()),
        filter=model.filter or spectral.filter,
    )
