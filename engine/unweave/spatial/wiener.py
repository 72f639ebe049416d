"""The multichannel Wiener filter."""

import numpy as np

from unweave.arrays import Array
from unweave.runtime.kernels import kernel
from unweave.spatial.hermitian import invert_model
from unweave.transforms.bands import Bands

_LOADING = 1e-9


def wiener(spectrum: Array, power: Array, spatial: Array, bands: Bands) -> Array:
    """Split ``(channels, bins, frames)`` into ``(sources, channels, bins, frames)``.

    Ozerov et al. 2012, eq. 38, which is eq. 31 where bands do not overlap. ``power`` is
    ``(sources, bands, frames)`` and ``spatial`` is ``(sources, bands, channels, channels)``.
    Every source gets a trace of diffuse power, so the model can always be inverted, and the
    images add up to the mixture.
    """
    channels = len(spectrum)
    scale = np.einsum("jfii->jf", spatial).real[..., None, None] + 1e-30
    loaded = spatial / scale + _LOADING * np.eye(channels)
    share = power * scale[..., 0].astype(np.float32) + np.float32(1e-30)
    share /= share.sum(axis=0)
    images = np.zeros((len(power), *spectrum.shape), np.complex64)
    windows = bands.windows
    _filter(
        spectrum,
        np.ascontiguousarray(share.swapaxes(0, 1), np.float32),
        np.ascontiguousarray(loaded.swapaxes(0, 1), np.complex128),
        windows.indptr.astype(np.int64),
        windows.indices.astype(np.int64),
        windows.data,
        images,
    )
    return images


def mask(spectrum: Array, shares: Array, bands: Bands) -> Array:
    """The Wiener filter when all sources are in one place: each takes its share of every bin."""
    images: Array = np.stack([bands.expand(share) for share in shares])[:, None] * spectrum
    return images


@kernel
def _filter(
    spectrum: Array,
    power: Array,
    spatial: Array,
    starts: Array,
    bins: Array,
    shares: Array,
    images: Array,
) -> None:
    sources, size, _, frames = images.shape
    real, imag = np.empty((size, size, frames)), np.empty((size, size, frames))
    det, gain_re, gain_im = np.empty(frames), np.empty(frames), np.empty(frames)
    gain = np.empty(frames, np.complex64)
    for band in range(len(power)):
        invert_model(power[band], spatial[band], 0.0, real, imag, det)
        for j in range(sources):
            v = power[band, j]
            for i in range(size):
                for k in range(size):
                    for n in range(frames):
                        gain_re[n], gain_im[n] = 0.0, 0.0
                    for m in range(size):
                        r, re, im = spatial[band, j, i, m], real[m, k], imag[m, k]
                        for n in range(frames):
                            gain_re[n] += r.real * re[n] - r.imag * im[n]
                            gain_im[n] += r.real * im[n] + r.imag * re[n]
                    for n in range(frames):
                        gain[n] = complex(v[n] * gain_re[n], v[n] * gain_im[n])
                    for entry in range(starts[band], starts[band + 1]):
                        x, y = spectrum[k, bins[entry]], images[j, i, bins[entry]]
                        share = np.complex64(shares[entry])
                        for n in range(frames):
                            y[n] += share * gain[n] * x[n]
