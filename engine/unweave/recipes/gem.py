"""GEM as a recipe: the passes of a plan, and the mean of their stems."""

from functools import partial

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.guidance.masks import Masks
from unweave.guidance.scene import Scene
from unweave.methods.gem import components
from unweave.methods.gem.inspection import FittedGem
from unweave.methods.gem.model_checks import check_model
from unweave.project.learned import LearnedModel
from unweave.recipes.averaging import Filter, mean_stems
from unweave.recipes.base import Outcome
from unweave.recipes.examples import example_models, with_examples
from unweave.recipes.gem_pass import PassFitter
from unweave.recipes.plan_types import Plan
from unweave.recipes.spill import keep_to_places
from unweave.runtime.stages import Stage, Stages, nth, unmeasured
from unweave.runtime.steps import Steps
from unweave.spatial.space import Space
from unweave.transforms.filtering import KnownSpectra


class _Block(Stages):
    evidence = Stage(15, "Weighing the evidence")
    fitting = Stage(70)
    filtering = Stage(15, "Filtering")


class GemRecipe:
    def __init__(self, scene: Scene, plan: Plan) -> None:
        self._scene = scene
        self._plan = plan
        self._fitter = PassFitter(scene, plan)
        self._learned: dict[int, LearnedModel] = {}
        sources = scene.project.sources
        self.title = plan.title
        has_examples = any(source.examples for source in sources)
        self.settled = not (scene.space is Space.ROOM or has_examples)
        for each in plan.passes:
            for source, model in zip(sources, each.models, strict=True):
                check_model(source, model, scene.recording.channels)

    def separate(self, clip: Recording, evidence: Masks | None = None) -> Steps[Outcome]:
        """Any ``evidence`` that is given replaces the scene's."""
        plan = self._plan
        if not self._learned:
            learning = example_models(self._scene)
            self._learned = yield from unmeasured(learning, "Learning from examples")
        if plan.uses_evidence and not evidence:
            evidence = yield from _Block.evidence.run(self._evidence(clip))
        fits, spectra = yield from _Block.fitting.run(self._fits(clip, evidence))
        filters = [self._wiener_filter(fitted, self._moves(fitted)) for fitted in fits]
        if evidence and plan.evidence_weight:
            filters.append(Filter.of_masks(evidence, clip, plan.evidence_weight))
        self.settled = True
        stems = yield from _Block.filtering.run(self._stems(clip, filters, spectra))
        if plan.keeps_to_places:
            yield from unmeasured(keep_to_places(stems, clip, self._scene.positions), "Filtering")
        return Outcome(stems, fits[0] if fits else None)

    def sketch(self) -> "GemRecipe | None":
        """A recipe that takes the evidence as it is, if that may be used. It is poorer, but is
        heard at once, and on a new computer needs none of the fit's kernels."""
        scene = self._scene
        has_examples = any(source.examples for source in scene.project.sources)
        if self._plan.passes and scene.project.settings.uses_evidence and not has_examples:
            return GemRecipe(scene, Plan(title="The evidence alone", passes=[], evidence_weight=1))
        return None

    def _evidence(self, clip: Recording) -> Steps[Masks]:
        """A block's evidence, with the examples weighed in, unless a source's kind tells it from
        the others: the network then knows more than its examples."""
        masks = yield from self._scene.evidence(clip, will_be_refined=bool(self._plan.passes))
        kinds = self._scene.guides.kind.kinds

        def is_told_by_kind(index: int) -> bool:
            return kinds[index] not in ("any", "pitched") and kinds.count(kinds[index]) == 1

        if all(map(is_told_by_kind, self._learned)):
            return masks
        analysis = yield from self._scene.analysis(clip, masks.bands)
        seed = self._scene.project.settings.seed
        return (yield from with_examples(masks, analysis, self._learned, seed))

    def _fits(
        self, clip: Recording, evidence: Masks | None
    ) -> Steps[tuple[list[FittedGem], KnownSpectra]]:
        """The fits that count in the mean, and the spectra that they were fitted to."""
        passes = self._plan.passes
        fits: list[FittedGem] = []
        spectra: KnownSpectra = {}
        for index, each in enumerate(passes):
            stems = None
            if each.restarts:
                filtering = self._stems(clip, [self._wiener_filter(fits.pop(), moves=[])], spectra)
                stems = yield from unmeasured(filtering, "Filtering")
            fitting = self._fitter.fit(index, clip, evidence, stems, self._learned)
            fitted, analysed = yield from nth(index, len(passes), fitting)
            fits.append(fitted)
            spectra = {**spectra, **analysed}
        return fits, spectra

    def _stems(self, clip: Recording, filters: list[Filter], spectra: KnownSpectra) -> Steps[Array]:
        return mean_stems(clip, filters, len(self._scene.project.sources), spectra)

    def _wiener_filter(self, fitted: FittedGem, moves: list[components.Move]) -> Filter:
        reach = self._scene.project.settings.gem.averaged_frames
        bands = fitted.bank.grouping if fitted.bank else fitted.bands
        count = len(self._scene.project.sources) - 1
        split = partial(components.split, fitted.gem, bands, moves, reach=reach, count=count)
        return Filter(fitted.bank or bands.stft, split)

    def _moves(self, fitted: FittedGem) -> list[components.Move]:
        """This fit's components that are most like those that the user moved."""
        sources = self._scene.project.sources
        names = [source.name for source in sources]
        moves = {}
        for target, source in enumerate(sources):
            for moved in source.components:
                if moved.source not in names:
                    continue
                origin = names.index(moved.source)
                if candidates := components.components_of(fitted.gem, origin):
                    match = components.most_like(candidates, moved.spectrum_db, fitted.bands)
                    if match is not None:
                        moves[origin, match] = components.Move(origin, match, target)
        return list(moves.values())
