"""Ozerov et al. 2012 in plain float64 NumPy, with a matrix for each bin, and a small problem."""

import numpy as np

from unweave.methods.gem.factor import Factor, FactorPair
from unweave.methods.gem.likelihood import Likelihood
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.tiles import Tile, UpdateGroup, run_updates
from unweave.spatial.hermitian import adjoint, pack, trace
from unweave.spatial.steering import outer

BANDS = 20
FRAMES = 40


def model_covariance(power, spatial, noise):
    """Eq. 24, as ``(bands, frames, I, I)``."""
    identity = np.eye(spatial.shape[-1])
    return np.einsum("jfn,jfik->fnik", power, spatial) + noise[:, None, None, None] * identity


def cost(observed, weight, power, spatial, noise):
    """Eq. 16."""
    sigma = model_covariance(power, spatial, noise)
    return (weight * (trace(np.linalg.solve(sigma, observed)) + np.linalg.slogdet(sigma)[1])).sum()


def gradient(observed, weight, power, spatial, noise):
    """``(sources, 2, bands, frames)``: the negative and positive terms of eq. 16's gradient."""
    inverse = np.linalg.inv(model_covariance(power, spatial, noise))
    terms = np.stack([inverse @ observed @ inverse, inverse])
    return weight * np.einsum("pfnik,jfki->jpfn", terms, spatial).real


def natural_statistics(observed, power, mixings, noise):
    """R_xs and R_s at each point, by eqs. 21 to 25."""
    a = np.concatenate(mixings, axis=-1)[:, None]
    phi = np.repeat(power, [mixing.shape[-1] for mixing in mixings], axis=0).transpose(1, 2, 0)
    sigma_s = phi[..., None] * np.eye(a.shape[-1])
    sigma_x = a @ sigma_s @ adjoint(a) + noise[:, None, None, None] * np.eye(a.shape[-2])
    omega = sigma_s @ adjoint(a) @ np.linalg.inv(sigma_x)
    r_s = omega @ observed @ adjoint(omega) + (np.eye(a.shape[-1]) - omega @ a) @ sigma_s
    return observed @ adjoint(omega), r_s


class Problem:
    """Random data and parameters."""

    def __init__(self, channels=2, ranks=(1, 2, 1), seed=0):
        self.random = np.random.default_rng(seed)
        self.ranks = [min(rank, channels) for rank in ranks]
        self.mixings = [self.complex(BANDS, channels, rank) for rank in self.ranks]
        self.observed = outer(self.complex(BANDS, FRAMES, channels))
        self.weight = self.positive(BANDS, FRAMES)
        self.noise = 0.1 * self.positive(BANDS)
        self.power = self.positive(len(ranks), BANDS, FRAMES)

    def complex(self, *shape):
        return self.random.standard_normal(shape) + 1j * self.random.standard_normal(shape)

    def positive(self, *shape):
        return self.random.uniform(0.1, 1, shape).astype(np.float32)

    @property
    def spatial(self):
        return np.stack([mixing @ adjoint(mixing) for mixing in self.mixings])

    def likelihood(self, gate=None):
        packed = np.ascontiguousarray(pack(self.observed).swapaxes(1, 2), np.float32)
        likelihood = Likelihood(packed, self.weight, gate)
        likelihood.noise = self.noise.astype(np.float32)
        likelihood.set_spatial(self.spatial, self.ranks)
        return likelihood

    def tile(self, gate=None):
        """The whole plane as one tile, with the engine's gradient on it, and its cost."""
        terms = np.empty((len(self.power), 2, BANDS, FRAMES), np.float32)
        tile = Tile(slice(0, BANDS), slice(0, FRAMES), self.power, terms)
        return tile, self.likelihood(gate).gradient(tile, with_cost=True)

    def gradient(self, power):
        return gradient(self.observed, self.weight, power, self.spatial, self.noise)

    def fixed_spectra(self):
        """Spectral models that give `power`, and learn nothing."""
        factorisations = [
            Factorisation(None, FactorPair(Factor(plane, adaptive=False), None))
            for plane in self.power
        ]
        return [Product(index, factorisation) for index, factorisation in enumerate(factorisations)]

    def step(self, spectra, group: UpdateGroup, index=0):
        """One update of the first spectral model."""
        likelihood = self.likelihood()
        run_updates(spectra, likelihood, [spectra[0].updates(group)[index](likelihood)])
