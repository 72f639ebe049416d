"""Which recipe a project gets."""

from unweave.errors import UnweaveError
from unweave.guidance.scene import Scene
from unweave.guidance.stems.importing import ImportedStems
from unweave.recipes.base import Recipe
from unweave.recipes.convolutive import ConvolutiveRecipe
from unweave.recipes.fshmm import FshmmRecipe
from unweave.recipes.gem import GemRecipe
from unweave.recipes.planning import automatic_plan, single_fit_plan
from unweave.recipes.projet import ProjetRecipe
from unweave.recipes.repair import RepairRecipe, plain_stems


def choose_recipe(scene: Scene, imported: ImportedStems | None = None) -> Recipe:
    """``imported`` are the stems that the scene's sources bring, if they are to be kept."""
    method = scene.project.settings.method
    if method == "projet":
        if scene.recording.channels == 1:
            raise UnweaveError("PROJET needs at least two channels, and the recording is mono")
        return ProjetRecipe(scene)
    if method == "fshmm":
        return FshmmRecipe(scene)
    if method == "gem":
        return GemRecipe(scene, single_fit_plan(scene))
    automatic = _repair(scene, imported) or GemRecipe(scene, automatic_plan(scene))
    return ConvolutiveRecipe(scene, automatic) if method == "convolutive" else automatic


def _repair(scene: Scene, imported: ImportedStems | None) -> RepairRecipe | None:
    if imported:
        stems = imported.by_source(scene.project.sources)
        return RepairRecipe(scene, stems, complete=imported.complete)
    stems = plain_stems(scene)
    return RepairRecipe(scene, stems, complete=False) if stems else None
