"""Mixing MDCT coefficients into microphone signals and back, without ever forming the atoms g."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from unweave.arrays import Array
from unweave.runtime.kernels import kernel
from unweave.runtime.threads import parallel_map
from unweave.transforms.mdct import Mdct, atom_autocorrelations

_PLAIN = np.float32(1)
_CONJUGATED = np.float32(-1)


class Mixer:
    """The mixing of eq. 6 as a linear operator, and its adjoint.

    Signals are held as spectra of ``size`` samples: long enough for their products to be exact
    linear convolutions. ``length`` is that of a source's image, the paper's T.
    """

    def __init__(self, transforms: Sequence[Mdct], source_length: int, filters: Array) -> None:
        """Take a transform for each source, and ``(sources, channels, taps)`` filters."""
        self.transforms = transforms
        self.source_length = source_length
        self.length = source_length + filters.shape[2] - 1
        # Even, as `energy` takes the last frequency to be Nyquist's.
        self.size = 2 * scipy.fft.next_fast_len((self.length + 1) // 2, real=True)
        self.set_filters(filters)

    def set_filters(self, filters: Array) -> None:
        """Take new filters of the same shape. ``responses`` are their spectra."""
        self.filters = filters
        self.responses = np.stack(parallel_map(self.spectrum, list(filters)))

    def spectrum(self, signals: Array) -> Array:
        """Transform ``(..., samples)`` to complex64 ``(..., frequencies)``."""
        return scipy.fft.rfft(signals.astype(np.float32, copy=False), self.size)

    def signal(self, spectra: Array) -> Array:
        """Transform ``(..., frequencies)`` to ``(..., size)`` samples."""
        return scipy.fft.irfft(spectra, self.size)

    def sources(self, coefficients: Sequence[Array]) -> list[Array]:
        """The spectrum of each source, from its ``(frames, bins)`` coefficients: eq. 14."""

        def synthesise(source: int) -> Array:
            signal = self.transforms[source].synthesise(coefficients[source], self.size)
            return self.spectrum(signal)

        return parallel_map(synthesise, range(len(coefficients)))

    def mix(self, sources: Sequence[Array]) -> Array:
        """``(channels, frequencies)``: the sum of eq. 15 over the sources' spectra."""
        mixture = np.zeros(self.responses.shape[1:], np.complex64)

        def mix_channel(channel: int) -> None:
            for responses, source in zip(self.responses, sources, strict=True):
                _add_product(mixture[channel], responses[channel], source, _PLAIN)

        parallel_map(mix_channel, range(len(mixture)))
        return mixture

    def adjoint(self, spectra: Array) -> list[Array]:
        """The adjoint (eq. 22): each source's ``(frames, bins)`` ``sum_it g_ij,fn(t) x_i(t)``.

        ``spectra`` are those of x, ``(channels, frequencies)``.
        """
        spectra = np.ascontiguousarray(spectra, np.complex64)

        def correlate(source: int) -> Array:
            total = np.zeros_like(spectra[0])
            for response, spectrum in zip(self.responses[source], spectra, strict=True):
                _add_product(total, response, spectrum, _CONJUGATED)
            return self.transforms[source].analyse(self.signal(total)[: self.source_length])

        return parallel_map(correlate, range(len(self.transforms)))

    def energy(self, spectra: Array) -> Array:
        """The sum of each signal's squared samples, from ``(..., frequencies)``, by Parseval."""
        power = spectra.real**2 + spectra.imag**2
        both_sides = 2 * power.sum(axis=-1, dtype=np.float64)
        return (both_sides - power[..., 0] - power[..., -1]) / self.size

    def atom_energies(self) -> list[Array]:
        """Each source's ``(channels, bins)`` ``sum_t g_ij,fn(t)^2``, alike in all frames."""
        return list(map(_filtered_atom_energies, self.transforms, self.filters))


def _filtered_atom_energies(transform: Mdct, filters: Array) -> Array:
    """``(channels, bins)``: the product of each filter's autocorrelation with each atom's."""
    of_atoms = atom_autocorrelations(transform)
    taps = filters.shape[1]
    lags = min(taps, of_atoms.shape[1])
    size = scipy.fft.next_fast_len(2 * taps, real=True)
    of_filters = scipy.fft.irfft(np.abs(scipy.fft.rfft(filters, size)) ** 2, size)[:, :lags]
    of_filters[:, 1:] *= 2  # for the negative lags
    return np.maximum(of_filters @ of_atoms[:, :lags].T, 0)


@kernel
def _add_product(total: Array, a: Array, b: Array, sign: np.float32) -> None:
    """``total += a * b`` in one pass, with ``a`` conjugated if ``sign`` is negative."""
    for n in range(len(total)):
        total[n] += np.complex64(complex(a[n].real, sign * a[n].imag)) * b[n]
