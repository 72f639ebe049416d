"""Edits to the selected source's GEM model. Factors are named by keys such as ``filter.W``."""

from collections.abc import Hashable

from msgspec.structs import replace

from unweave.project import Component, Factor, Factors, Model
from unweave_app.document.document import Document


def factor_of(model: Model, key: str) -> Factor | None:
    """The factor that ``key`` names, or None if the model leaves it out."""
    side, letter = key.split(".")
    factor: Factor | None = getattr(getattr(model, side), letter, None)
    return factor


def set_model(document: Document, *, gesture: Hashable = None, **changes: object) -> None:
    """Change fields of the model. A ``gesture`` merges undo steps only within one source."""
    index = document.selected
    source = document.source
    if index is None or source is None:
        return
    if gesture:
        gesture = (index, gesture)
    model = replace(source.model, **changes)
    document.edit_source("Change model", index, gesture=gesture, model=model)


def set_factor(
    document: Document, key: str, factor: Factor | None, *, gesture: Hashable = None
) -> None:
    """Change one factor. The source gets a copy of the others, which may have been its kind's."""
    assert document.source
    model = document.project.model_of(document.source)
    side, letter = key.split(".")
    sides = {"excitation": model.excitation, "filter": model.filter}
    sides[side] = replace(sides[side] or Factors(), **{letter: factor})
    if sides["filter"] == Factors():
        sides["filter"] = None
    set_model(document, gesture=gesture, **sides)


def move_component(document: Document, component: Component, to: int) -> None:
    """Give a component to the source at index ``to``. Giving it to its origin undoes any move."""
    sources = [
        replace(
            source, components=tuple(other for other in source.components if other != component)
        )
        for source in document.project.sources
    ]
    if sources[to].name != component.source:
        sources[to] = replace(sources[to], components=(*sources[to].components, component))
    document.edit("Move component", replace(document.project, sources=tuple(sources)))
