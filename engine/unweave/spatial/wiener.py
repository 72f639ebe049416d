"""The multichannel Wiener filter."""

import numpy as np

from unweave.arrays import TINY, Array
from unweave.runtime.kernels import kernel
from unweave.spatial.hermitian import invert_model
from unweave.transforms.bands import Bands

_DIFFUSE_SHARE = 1e-9
"""The share of its power that every source gets in every direction, so that the model can always be
inverted, and the images add up to the mixture."""


def wiener(
    spectrum: Array, power: Array, spatial: Array, bands: Bands, count: int | None = None
) -> Array:
    """The sources' images ``(sources, channels, bins, frames)`` in a mixture's spectrum.

    Ozerov et al. 2012, eq. 31: ``y_j = v_j R_j (sum_k v_k R_k)^-1 x``. Where bands overlap, a bin
    takes the weighted mean of their filters, which is eq. 38.

    ``spectrum`` is x, ``(channels, bins, frames)``. ``power`` is v, ``(sources, bands, frames)``.
    ``spatial`` is R, ``(sources, bands, channels, channels)``. With a ``count``, only the images of
    the first so many sources are worked out.
    """
    # The filter is the same with each R at unit trace and the powers as shares, and better scaled.
    traces = np.einsum("jfii->jf", spatial).real[..., None, None] + TINY
    unit_spatial = spatial / traces + _DIFFUSE_SHARE * np.eye(len(spectrum))
    shares = power * traces[..., 0].astype(np.float32) + np.float32(TINY)
    shares /= shares.sum(axis=0)

    images = np.zeros((len(power[:count]), *spectrum.shape), np.complex64)
    shares_by_band = np.ascontiguousarray(shares.swapaxes(0, 1), np.float32)
    spatial_by_band = np.ascontiguousarray(unit_spatial.swapaxes(0, 1), np.complex128)
    starts, bins, weights = bands.sparse_rows()
    _add_images(spectrum, shares_by_band, spatial_by_band, starts, bins, weights, images)
    return images


def mask(spectrum: Array, shares: Array, bands: Bands) -> Array:
    """The images that `wiener` gives when all sources are in one place.

    Each takes its ``(sources, bands, frames)`` share of every channel.
    """
    images = np.empty((len(shares), *spectrum.shape), np.result_type(spectrum, shares))
    for image, share in zip(images, shares, strict=True):
        np.multiply(bands.expand(share).astype(images.dtype), spectrum, out=image)
    return images


@kernel
def _add_images(
    spectrum: Array,
    power: Array,
    spatial: Array,
    starts: Array,
    bins: Array,
    weights: Array,
    images: Array,
) -> None:
    """`wiener`'s loops, for ``power`` and ``spatial`` that have the band as their first axis."""
    sources, channels, _, frames = images.shape
    inverse_re = np.empty((channels, channels, frames))
    inverse_im = np.empty((channels, channels, frames))
    determinants = np.empty(frames)
    gain_re = np.empty(frames)
    gain_im = np.empty(frames)
    gain = np.empty(frames, np.complex64)
    for band in range(len(power)):
        invert_model(power[band], spatial[band], 0.0, inverse_re, inverse_im, determinants)
        for j in range(sources):
            v = power[band, j]
            for i in range(channels):
                for k in range(channels):
                    # Entry (i, k) of the Wiener gain, v_j R_j times the inverse.
                    for n in range(frames):
                        gain_re[n] = 0.0
                        gain_im[n] = 0.0
                    for m in range(channels):
                        r = spatial[band, j, i, m]
                        re, im = inverse_re[m, k], inverse_im[m, k]
                        for n in range(frames):
                            gain_re[n] += r.real * re[n] - r.imag * im[n]
                            gain_im[n] += r.real * im[n] + r.imag * re[n]
                    for n in range(frames):
                        gain[n] = complex(v[n] * gain_re[n], v[n] * gain_im[n])
                    # It takes channel k of the mixture to channel i of the image, in every bin.
                    for entry in range(starts[band], starts[band + 1]):
                        x = spectrum[k, bins[entry]]
                        y = images[j, i, bins[entry]]
                        weight = np.complex64(weights[entry])
                        for n in range(frames):
                            y[n] += weight * gain[n] * x[n]
