"""GEM from a first guess, once or several times over."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from unweave.arrays import Array
from unweave.audio.recording import Recording
from unweave.guidance.scene import Scene
from unweave.methods.gem import components
from unweave.methods.gem.check import check_model
from unweave.methods.gem.fitted import Fitted
from unweave.methods.gem.fitting import Options, fit
from unweave.methods.gem.solver import Gem
from unweave.methods.projet_recipe import shares_by_position
from unweave.methods.recipe import Outcome
from unweave.project.model import Model
from unweave.spatial.analysis import analyse
from unweave.spatial.steering import widest_band
from unweave.steps import Steps, part
from unweave.transforms.bands import Bands, erb, pooled
from unweave.transforms.filtering import add_filtered
from unweave.transforms.stft import Stft

_BAND_WIDTH = 0.018
_ERB_BANDS = 350


@dataclass(frozen=True)
class Pass:
    """One fit. The mean of a few, at different resolutions, beats any one of them."""

    window_s: float
    components: int
    iterations: int


class GemRecipe:
    def __init__(
        self, scene: Scene, models: Sequence[Model], passes: Sequence[Pass], title: str
    ) -> None:
        self._scene, self._models, self._passes, self.title = scene, models, passes, title
        self._settings = scene.project.settings
        for source, model in zip(scene.project.sources, models, strict=True):
            check_model(source.name, model, source.position, scene.recording.channels)

    def separate(self, clip: Recording) -> Steps[Outcome]:
        stems = np.zeros((len(self._models), *clip.samples.shape), np.float32)
        count, fits = len(self._passes), []
        for index in range(count):
            fits.append(
                (yield from part(self._run(clip, index, stems), index / count, (index + 1) / count))
            )
        return Outcome(stems, fits[0])

    def _run(self, clip: Recording, index: int, stems: Array) -> Steps[Fitted]:
        scene, settings, this = self._scene, self._settings, self._passes[index]
        bands = self._bands(this)
        analysis = yield from part(analyse(clip, bands), 0, 0.05, "Analysing")
        start = shares_by_position(analysis, scene.positions, settings.pair_indices)
        shares = yield from part(start, 0.05, 0.1, "PROJET")
        options = Options(
            settings.iterations or this.iterations,
            this.components,
            annealing=settings.annealing,
            tolerance=settings.tolerance,
            sharing=settings.sharing,
        )
        random = np.random.default_rng([settings.seed, index])
        positions = scene.positions if settings.pair == (1, 2) else [None] * len(shares)
        fitting = fit(analysis, self._models, positions, shares, options, random)
        gem = yield from part(fitting, 0.1, 0.85, "GEM")
        split = partial(components.split, gem, bands, self._moves(gem, bands))
        filtering = add_filtered(stems, clip.samples, bands.stft, split, gain=1 / len(self._passes))
        yield from part(filtering, 0.85, 1, "Filtering")
        return Fitted(gem, bands, clip)

    def _bands(self, this: Pass) -> Bands:
        settings = self._settings
        scale = settings.window_ms / 1000 / self._passes[0].window_s if settings.window_ms else 1
        stft = Stft.lasting(this.window_s * scale, self._scene.recording.sample_rate)
        if settings.representation == "erb":
            return erb(stft, _ERB_BANDS)
        width = _BAND_WIDTH if settings.representation == "pooled" else 0
        return pooled(stft, width, max_hz=widest_band(self._scene.positions))

    def _moves(self, gem: Gem, bands: Bands) -> list[components.Move]:
        sources = self._scene.project.sources
        names = [source.name for source in sources]
        moves = {}
        for to, source in enumerate(sources):
            for moved in source.components:
                origin = names.index(moved.source)
                own = components.components_of(gem, origin)
                match = components.most_like(own, moved.spectrum_db, bands) if own else None
                if match is not None:
                    moves[origin, match] = components.Move(origin, match, to)
        return list(moves.values())
