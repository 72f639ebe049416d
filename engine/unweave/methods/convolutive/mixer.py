"""From MDCT coefficients to microphone signals and back, without ever forming the atoms g."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from unweave.arrays import Array
from unweave.runtime.kernels import kernel
from unweave.runtime.threads import parallel_map
from unweave.transforms.mdct import Mdct, atom_autocorrelations


class Mixer:
    """Signals are held as spectra long enough for products to be exact linear convolutions."""

    def __init__(self, transforms: Sequence[Mdct], source_length: int, filters: Array) -> None:
        """``filters`` is ``(sources, channels, taps)``."""
        self.transforms, self.source_length = transforms, source_length
        self.length = source_length + filters.shape[2] - 1
        self.size = 2 * scipy.fft.next_fast_len(-(-self.length // 2), real=True)
        self.set_filters(filters)

    def set_filters(self, filters: Array) -> None:
        self.filters = filters
        self.responses = np.stack(parallel_map(self.spectrum, list(filters)))

    def spectrum(self, signals: Array) -> Array:
        return scipy.fft.rfft(signals.astype(np.float32, copy=False), self.size)

    def signal(self, spectra: Array) -> Array:
        return scipy.fft.irfft(spectra, self.size)

    def sources(self, coefficients: Sequence[Array]) -> list[Array]:
        """The spectrum of each source: eq. 14."""
        return parallel_map(
            lambda j: self.spectrum(self.transforms[j].synthesise(coefficients[j], self.size)),
            range(len(coefficients)),
        )

    def mix(self, sources: Sequence[Array]) -> Array:
        """``(channels, frequencies)``: the sum of eq. 15 over the sources."""

        total = np.zeros(self.responses.shape[1:], np.complex64)

        def channel(i: int) -> None:
            for j, source in enumerate(sources):
                _add_product(total[i], self.responses[j, i], source, np.float32(1))

        parallel_map(channel, range(len(total)))
        return total

    def adjoint(self, spectra: Array) -> list[Array]:
        """Each atom's product with ``(channels, frequencies)`` signals."""
        spectra = np.ascontiguousarray(spectra, np.complex64)

        def source(j: int) -> Array:
            total = np.zeros_like(spectra[0])
            for response, spectrum in zip(self.responses[j], spectra, strict=True):
                _add_product(total, response, spectrum, np.float32(-1))
            return self.transforms[j].analyse(self.signal(total)[: self.source_length])

        return parallel_map(source, range(len(self.transforms)))

    def energy(self, spectra: Array) -> Array:
        """Of each signal, by Parseval's theorem."""
        power = spectra.real**2 + spectra.imag**2
        return (
            2 * power.sum(axis=-1, dtype=np.float64) - power[..., 0] - power[..., -1]
        ) / self.size

    def atom_energies(self) -> list[Array]:
        """For each source, ``(channels, bins)``: the sum of g squared, which no frame changes."""
        energies = []
        for transform, filters in zip(self.transforms, self.filters, strict=True):
            table, taps = atom_autocorrelations(transform), filters.shape[1]
            size = scipy.fft.next_fast_len(2 * taps, real=True)
            own = scipy.fft.irfft(np.abs(scipy.fft.rfft(filters, size)) ** 2, size)[
                :, : min(taps, table.shape[1])
            ]
            own[:, 1:] *= 2
            energies.append(np.maximum(own @ table[:, : own.shape[1]].T, 0))
        return energies


@kernel
def _add_product(total: Array, a: Array, b: Array, sign: np.float32) -> None:
    """``total += a * b`` in one pass, with ``a`` conjugated if ``sign`` is negative."""
    for n in range(len(total)):
        total[n] += np.complex64(complex(a[n].real, sign * a[n].imag)) * b[n]
