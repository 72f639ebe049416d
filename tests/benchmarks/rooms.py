"""Table 1 of Leglaive, Badeau and Richard 2017, and the same rooms from what a user has.

The first three stems of `panned` songs, at 16 kHz, in a simulated room: microphones 1 m apart,
sources 2 m away from -45 to 45 degrees. The paper does not give the room's size.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyroomacoustics
import scipy.signal
import soundfile
import soxr

from tests.benchmarks.common import cases, line, mean_sdr, table
from tests.benchmarks.marks import boxes
from tests.sounds import separated
from unweave import Source
from unweave.arrays import padded
from unweave.audio.recording import Recording
from unweave.methods.convolutive.mixer import Mixer
from unweave.methods.convolutive.nmf import Nmf
from unweave.methods.convolutive.vem import Vem
from unweave.methods.gem import components
from unweave.methods.gem.factor import Factor, FactorPair
from unweave.methods.gem.likelihood import Likelihood
from unweave.methods.gem.mixing import Mixing
from unweave.methods.gem.product import Factorisation, Product
from unweave.methods.gem.solver import Gem
from unweave.project.guides import Response
from unweave.runtime.steps import run_to_end
from unweave.spatial.analysis import band_covariance
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import add_filtered
from unweave.transforms.mdct import Mdct
from unweave.transforms.stft import Stft

RATE, WINDOW, COMPONENTS, ITERATIONS = 16000, 2048, 10, 100
ROOM = np.array([4.45, 3.55, 2.5])


def responses(reverb_s, count=3):
    """``(sources, channels, taps)``, as long as the reverberation. Absorption is by Eyring."""
    surface = 2 * (ROOM @ np.roll(ROOM, 1))
    absorption = 1 - np.exp(-0.161 * ROOM.prod() / (surface * reverb_s))
    order = int(343 * reverb_s / ROOM.min()) + 1
    room = pyroomacoustics.ShoeBox(
        ROOM, RATE, materials=pyroomacoustics.Material(absorption), max_order=order
    )
    centre = np.array([2.2, 1.1, 1.3])
    room.add_microphone_array(np.transpose([centre - [0.5, 0, 0], centre + np.array([0.5, 0, 0])]))
    for angle in np.radians(np.linspace(-45, 45, count)):
        room.add_source(centre + 2 * np.array([np.sin(angle), np.cos(angle), 0]))
    room.compute_rir()
    taps = np.array(
        [
            [padded(room.rir[i][j], 0, round(reverb_s * RATE), float) for i in range(2)]
            for j in range(count)
        ]
    )
    return taps / np.sqrt((taps**2).sum(axis=(1, 2), keepdims=True))


def dry_stems(case):
    mono = [stem[:, stem.std(axis=0).argmax()] for stem in case.truth[:3]]
    return (
        np.array([soxr.resample(x / x.std(), case.recording.sample_rate, RATE) for x in mono]) / 2
    )


def time_domain(dry, filters, mixture):
    """As for GEM, only the parameters come from the truth. The sources start at zero."""
    mdct, random = Mdct(WINDOW // 2), np.random.default_rng(0)
    length = dry.shape[1] + 3 * mdct.bins
    means = [mdct.analyse(padded(x, -mdct.bins, length)) for x in dry]
    models = [Nmf.fitted(mean**2 + 1e-8, COMPONENTS, random, 100) for mean in means]
    mixer = Mixer([mdct] * len(dry), length, filters)
    return Vem(
        padded(mixture, -mdct.bins, mixer.length).T,
        mixer,
        [0 * mean for mean in means],
        models,
        np.full(2, 1e-3),
        range(len(dry)),
    )


def vem_from_truth(dry, filters, mixture, first_steps):
    """GEM's first E-step is exact, and the paper's ten steps from zero are far from that. So
    ``first_steps`` more can come before them."""
    vem = time_domain(dry, filters, mixture)
    if first_steps:
        list(vem.expect(first_steps))
    run_to_end(vem.fit(ITERATIONS))
    return vem.images()[..., WINDOW // 2 :][..., : len(mixture)].swapaxes(1, 2)


def gem_from_truth(dry, filters, mixture, iterations):
    """Rank 1 and convolutive, with every bin counting alike."""
    stft, random = Stft(WINDOW, 2, RATE), np.random.default_rng(0)
    bands, spectra = pooled(stft, 0), []
    for index, source in enumerate(dry):
        power = np.abs(stft.analyse(padded(source, 0, len(mixture))[:, None])[0].T) ** 2 / WINDOW
        nmf = Nmf.fitted(power + 1e-8, COMPONENTS, random, 100)
        spectra.append(
            Product(
                index,
                Factorisation(
                    FactorPair(None, Factor(nmf.spectra)),
                    FactorPair(Factor(nmf.activations.T), None),
                ),
            )
        )
    places = [Mixing(np.fft.rfft(own, WINDOW).T[..., None], adaptive=True) for own in filters]
    observed = band_covariance(stft.analyse(mixture), bands) / WINDOW
    gem = Gem(Likelihood(observed, np.ones(observed[:, 0].shape, np.float32)), places, spectra)
    level = observed[:, 0].mean(axis=1)
    run_to_end(gem.fit([level * share for share in np.geomspace(1e-2, 1e-4, iterations)]))
    stems = np.zeros((len(dry), *mixture.shape), np.float32)
    run_to_end(
        add_filtered(
            stems, mixture, stft, lambda x, frames: components.split(gem, bands, [], x, frames)
        )
    )
    return stems


def scores(dry, filters):
    images = np.array(
        [scipy.signal.fftconvolve(x[:, None], own.T) for x, own in zip(dry, filters, strict=True)],
        "f4",
    )
    mixture = images.sum(axis=0)
    painted = [
        Source(name=str(n), marks=own)
        for n, own in enumerate(boxes(images, Recording(mixture, RATE), 5))
    ]
    with tempfile.TemporaryDirectory() as folder:
        measured = [
            Source(name=str(n), response=Response(Path(folder, f"{n}.wav")))
            for n in range(len(dry))
        ]
        for source, own in zip(measured, filters, strict=True):
            soundfile.write(source.response.audio, own.T, RATE, "FLOAT")
        results = [gem_from_truth(dry, filters, mixture, count) for count in (0, ITERATIONS)]
        results += [vem_from_truth(dry, filters, mixture, steps) for steps in (0, 300)]
        results += [
            separated(mixture, sources, method="convolutive").audio
            for sources in (measured, painted)
        ]
    return [mean_sdr(images, stems) for stems in results]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--songs", type=int, default=2)
    parser.add_argument("--reverb-ms", type=int, nargs="+", default=[32, 64, 128, 256, 512])
    options = parser.parse_args()
    songs = [dry_stems(case) for case in cases("panned/placed")[: options.songs]]
    table(
        "Reverberation, ms",
        "GEM's start",
        "GEM",
        "VEM, ten steps",
        "VEM, 300 at first",
        "From responses",
        "From paint",
    )
    for reverb_ms in options.reverb_ms:
        filters = responses(reverb_ms / 1000)
        line(reverb_ms, *np.mean([scores(dry, filters) for dry in songs], axis=0))


if __name__ == "__main__":
    main()
