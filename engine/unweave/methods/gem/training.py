"""Learn a dictionary: the same fit, on a recording of one source alone."""

import numpy as np

from unweave.audio.recording import Recording
from unweave.methods.gem.components import components_of
from unweave.methods.gem.fitting import FitOptions, fit
from unweave.methods.gem.spatial_start import SpatialPrior
from unweave.project.learned import LearnedModel
from unweave.project.model import Factor, Factors, Model
from unweave.runtime.steps import Steps, part
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_MODEL = Model(excitation=Factors(W=Factor(), G=Factor(sparsity=2.0)))


def train_dictionary(
    recording: Recording, components: int, *, seed: int = 0
) -> Steps[LearnedModel]:
    bands = pooled(Stft.lasting(0.093, recording.sample_rate), 0.012)
    analysis = yield from part(analyse(recording, bands), 0, 0.1)
    whole = np.ones((1, *analysis.shape), np.float32)
    options = FitOptions(100, components, start_iterations=60, annealing=False)
    gem = yield from part(
        fit(analysis, [_MODEL], [SpatialPrior()], whole, options, np.random.default_rng(seed)),
        0.1,
        1,
    )
    learned = components_of(gem, 0)
    assert learned
    order = np.argsort(learned.spectra @ bands.frequencies / learned.spectra.sum(axis=1))
    any_order = np.full((components, components), 1 / components)
    return LearnedModel(bands.frequencies, learned.spectra[order], any_order, bands.stft.hop_s)
