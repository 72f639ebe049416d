"""Which recipe a project gets."""

from unweave.errors import UnweaveError
from unweave.guidance.scene import Scene
from unweave.methods.gem_recipe import GemRecipe, Pass
from unweave.methods.projet_recipe import ProjetRecipe
from unweave.methods.recipe import Recipe
from unweave.project.kinds import find_kind, full_model

_ONE_FIT = [Pass(0.093, 12, 100)]
_PANNED = [Pass(0.093, 16, 30), Pass(0.17, 8, 30), Pass(0.064, 24, 30)]


def choose(scene: Scene) -> Recipe:
    project = scene.project
    if project.settings.method == "projet":
        if scene.recording.channels == 1:
            raise UnweaveError("PROJET needs at least two channels, and the recording is mono")
        return ProjetRecipe(scene)
    if project.settings.method == "gem":
        models = [project.model_of(source) for source in project.sources]
        return GemRecipe(scene, models, _ONE_FIT, "GEM, with each source's own model")
    models = [full_model(source.model, find_kind("any")) for source in project.sources]
    return GemRecipe(scene, models, _PANNED, "PROJET from the positions, then three GEM fits")
