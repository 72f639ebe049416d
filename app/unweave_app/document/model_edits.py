"""Edits to the selected source's GEM model. Factors are named by keys such as ``filter.W``."""

from collections.abc import Hashable, Sequence

from msgspec.structs import replace

from unweave.project import Component, Factor, Factors, Model, Source
from unweave_app.document.document import Document
from unweave_app.document.takes import Take

_CHOSEN_BY_THE_RECORDING = ("voice", "speech", "bass", "drums", "pitched", "passing")


def factor_of(model: Model, key: str) -> Factor | None:
    """The factor that ``key`` names, or None if the model leaves it out."""
    side, letter = key.split(".")
    factor: Factor | None = getattr(getattr(model, side), letter, None)
    return factor


def running_model(document: Document, takes: Sequence[Take]) -> Model | None:
    """The one that the selected source is fitted with. For most kinds the automatic method
    chooses it by the recording, so it is None until one of the ``takes`` shows which."""
    project = document.project
    source = document.source
    if source is None:
        return None
    stated = project.model_of(source)
    is_stated = source.model.excitation or source.model.shared or source.examples
    if is_stated or project.settings.method == "gem":
        return stated
    source_id = document.state.ids[document.selected or 0]
    for take in reversed(takes):
        then = take.state.sources_by_id().get(source_id)
        if then and take.separation.models and _is_fitted_alike(then, source):
            fitted, index = take.separation.models[take.state.ids.index(source_id)]
            if take.state.project.settings.method != "gem" and hasattr(fitted, "models"):
                return replace(fitted.models[index], spatial=stated.spatial)
    return None if source.kind in _CHOSEN_BY_THE_RECORDING else stated


def _is_fitted_alike(then: Source, now: Source) -> bool:
    return (then.kind, then.model, then.examples) == (now.kind, now.model, now.examples)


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
    document: Document, model: Model, key: str, factor: Factor | None, *, gesture: Hashable = None
) -> None:
    """Change one factor of ``model``, which the source had. It gets a copy of the others."""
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
