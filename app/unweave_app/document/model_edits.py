"""Edits to the selected source's GEM model. Factors are known by keys such as ``filter.W``."""

from collections.abc import Hashable

from msgspec.structs import replace

from unweave.project import Component, Factor, Factors, Model
from unweave_app.document.document import Document


def factor_of(model: Model, key: str) -> Factor | None:
    part, letter = key.split(".")
    factor: Factor | None = getattr(getattr(model, part), letter, None)
    return factor


def set_model(document: Document, *, gesture: Hashable = None, **changes: object) -> None:
    index, source = document.selected, document.source
    if index is not None and source:
        model = replace(source.model, **changes)
        document.edit_source(
            "Change model", index, gesture=gesture and (index, gesture), model=model
        )


def set_factor(
    document: Document, key: str, factor: Factor | None, *, gesture: Hashable = None
) -> None:
    """The source takes its own copy of its kind's factors, with this one changed."""
    assert document.source
    model, (part, letter) = document.project.model_of(document.source), key.split(".")
    parts = {"excitation": model.excitation, "filter": model.filter}
    parts[part] = replace(parts[part] or Factors(), **{letter: factor})
    if parts["filter"] == Factors():
        parts["filter"] = None
    set_model(document, gesture=gesture, **parts)


def move_component(document: Document, component: Component, to: int) -> None:
    """Moving it to the source that it came from takes an earlier move back."""
    sources = [
        replace(source, components=tuple(c for c in source.components if c != component))
        for source in document.project.sources
    ]
    if sources[to].name != component.source:
        sources[to] = replace(sources[to], components=(*sources[to].components, component))
    document.edit("Move component", replace(document.project, sources=tuple(sources)))
