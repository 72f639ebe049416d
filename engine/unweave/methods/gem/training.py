"""Learn a dictionary: the same fit, on a recording of one source alone."""

import numpy as np

from unweave.audio.recording import Recording
from unweave.methods.gem.components import components_of
from unweave.methods.gem.fitting import Options, fit
from unweave.methods.gem.spatial_start import Whereabouts
from unweave.project.learned import Learned
from unweave.project.model import Factor, Factors, Model
from unweave.spatial.analysis import analyse
from unweave.steps import Steps, part
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_MODEL = Model(excitation=Factors(W=Factor(), G=Factor(sparsity=2.0)))


def train_dictionary(recording: Recording, components: int, *, seed: int = 0) -> Steps[Learned]:
    bands = pooled(Stft.lasting(0.093, recording.sample_rate), 0.012)
    analysis = yield from part(analyse(recording, bands), 0, 0.1)
    whole = np.ones((1, *analysis.shape), np.float32)
    options = Options(100, components, start_iterations=60, annealing=False)
    gem = yield from part(
        fit(analysis, [_MODEL], [Whereabouts()], whole, options, np.random.default_rng(seed)),
        0.1,
        1,
    )
    learned = components_of(gem, 0)
    assert learned
    order = np.argsort(learned.spectra @ bands.frequencies / learned.spectra.sum(axis=1))
    any_order = np.full((components, components), 1 / components)
    return Learned(bands.frequencies, learned.spectra[order], any_order, bands.stft.hop_s)
