"""Which recipe a project gets."""

from unweave.audio.recording import Recording
from unweave.errors import UnweaveError
from unweave.guidance.scene import Scene
from unweave.recipes.base import Recipe
from unweave.recipes.convolutive import ConvolutiveRecipe
from unweave.recipes.first_guess import GuessedRecipe
from unweave.recipes.fshmm import FshmmRecipe
from unweave.recipes.gem import GemRecipe
from unweave.recipes.planning import automatic_plan, single_fit_plan
from unweave.recipes.projet import ProjetRecipe
from unweave.recipes.repair import RepairRecipe, plain_stems
from unweave.recipes.speech import SpeechRecipe, only_speech
from unweave.recipes.unwanted import leaves_all_to_auto
from unweave.separator.guess import Guess
from unweave.separator.stems.importing import ImportedStems


def choose_recipe(
    scene: Scene,
    recorded: Recording,
    imported: ImportedStems | None = None,
    guess: Guess | None = None,
) -> Recipe:
    """The recipe for a scene, whose sound was ``recorded`` before its channels were put right.

    ``imported`` are the stems that its sources bring. They are kept, unless they are the ``guess``
    to start from.
    """
    if guess:
        recipe: Recipe = GuessedRecipe(scene, _under_a_guess, guess)
    else:
        recipe = (
            _of_the_method(scene)
            or _repair(scene, recorded, imported)
            or _automatic(scene, has_guess=False)
        )
    if scene.project.settings.method == "convolutive":
        return ConvolutiveRecipe(scene, recipe)
    return recipe


def _under_a_guess(scene: Scene) -> Recipe:
    return _of_the_method(scene) or _automatic(scene, has_guess=True)


def _automatic(scene: Scene, *, has_guess: bool) -> Recipe:
    speech = only_speech(scene.project)
    if speech is not None and leaves_all_to_auto(scene.project.settings):
        return SpeechRecipe(scene, speech)
    return GemRecipe(scene, automatic_plan(scene, has_guess=has_guess))


def _of_the_method(scene: Scene) -> Recipe | None:
    """The method's own recipe. None for `auto`, and for `convolutive`, which starts from that."""
    method = scene.project.settings.method
    if method == "projet":
        if scene.recording.channels == 1:
            raise UnweaveError("PROJET needs at least two channels, and the recording is mono")
        return ProjetRecipe(scene)
    if method == "fshmm":
        return FshmmRecipe(scene)
    if method == "gem":
        return GemRecipe(scene, single_fit_plan(scene))
    return None


def _repair(
    scene: Scene, recorded: Recording, imported: ImportedStems | None
) -> RepairRecipe | None:
    if imported:
        stems = imported.by_source(scene.project.sources)
        return RepairRecipe(scene, stems, complete=imported.complete)
    stems = plain_stems(scene, recorded)
    return RepairRecipe(scene, stems, complete=False) if stems else None
