"""Learn a dictionary: the same fit, on a recording of one source alone."""

import numpy as np

from unweave.audio.recording import Recording
from unweave.methods.gem.components import components_of
from unweave.methods.gem.fitting import FitOptions, fit
from unweave.methods.gem.spatial_init import SpatialPrior
from unweave.project.learned import LearnedModel
from unweave.project.model import Factor, Factors, Model
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Steps
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

_MODEL = Model(excitation=Factors(W=Factor(), G=Factor(sparsity=2.0)))
"""NMF with sparse activations, which favours spectra that are whole sounds over fragments."""
_WINDOW_S = 0.093
"""The window, about 4,096 samples at 44.1 kHz: long enough to resolve low notes' partials."""
_BAND_WIDTH = 0.012
"""A band's width against its frequency: about a fifth of a semitone."""
_ITERATIONS = 100
_START_ITERATIONS = 60
"""Iterations of the initial fit. Many, as here the guess is the source itself, with no mistakes."""


class _Training(Stages):
    analysing = Stage(1)
    fitting = Stage(9)


def train_dictionary(
    recording: Recording, components: int, *, seed: int = 0
) -> Steps[LearnedModel]:
    """``components`` spectra of the recording, by rising centroid, with uniform transitions."""
    bands = pooled(Stft.lasting(_WINDOW_S, recording.sample_rate), _BAND_WIDTH)
    analysis = yield from _Training.analysing.run(analyse(recording, bands))
    shares = np.ones((1, *analysis.shape), np.float32)
    options = FitOptions(
        iterations=_ITERATIONS,
        components=components,
        start_iterations=_START_ITERATIONS,
        annealing=False,
    )
    random = np.random.default_rng(seed)
    fitting = fit(analysis, [_MODEL], [SpatialPrior()], shares, options, random)
    gem = yield from _Training.fitting.run(fitting)
    learned = components_of(gem, 0)
    assert learned
    centroids_hz = learned.spectra @ bands.frequencies / learned.spectra.sum(axis=1)
    spectra = learned.spectra[np.argsort(centroids_hz)]
    transitions = np.full((components, components), 1 / components)
    return LearnedModel(bands.frequencies, spectra, transitions, bands.stft.hop_s)
