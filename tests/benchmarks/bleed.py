"""Remove bleed: its speed beside pyroomacoustics, sessions that are not tidy, and lining up.

`--hour` takes the bleed out of an hour of eight microphones from the command line.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyroomacoustics
import soundfile
import soxr
from scipy.signal import oaconvolve

import unweave
from tests.benchmarks.common import cases, line, seconds, table, voices
from tests.sounds import sdr
from unweave import pipeline
from unweave.transforms.stft import Stft

RATE = 48000
SECONDS = 30
KINDS = {"vocals": "voice", "bass": "bass", "drums": "drums"}


def tracks(count):
    """Names and mono sounds of equal level, from stretches of the songs in which they play."""
    found = []
    for start in (30, 75):
        for case in cases("songs/named"):
            rate = case.recording.sample_rate
            for source, stem in zip(case.project.sources, case.truth, strict=True):
                sound = soxr.resample(stem[start * rate :][: SECONDS * rate, 0], rate, RATE)
                if sound.std() > 0.1 * stem.std():
                    found.append((source.name, sound / sound.std()))
    found += [("speech", soxr.resample(v.samples[:, 0], v.sample_rate, RATE)) for v in voices()]
    return [(name, np.resize(x / x.std(), SECONDS * RATE)) for name, x in found[:count]]


def images(sounds, random):
    """``(sources, microphones, frames)``, for players on a grid, 1.5 m apart."""
    side = int(np.ceil(np.sqrt(len(sounds))))
    grid = np.array([(1.5 * (n % side), 1.5 * (n // side), 0) for n in range(len(sounds))])
    places = grid + np.array([2, 2, 1.2]) + random.uniform(-0.2, 0.2, grid.shape)
    size = [1.5 * side + 2.5, 1.5 * side + 3, 3.2]
    absorption, order = pyroomacoustics.inverse_sabine(0.4, size)
    material = pyroomacoustics.Material(absorption)
    room = pyroomacoustics.ShoeBox(size, RATE, materials=material, max_order=min(order, 15))
    for place in places:
        room.add_source(place)
    room.add_microphone_array((places + [0, 0, 1] * random.uniform(0.12, 0.3, (len(grid), 1))).T)
    room.compute_rir()
    for source, sound in enumerate(sounds):
        yield np.array([0.01 * oaconvolve(sound, h[source])[: len(sound)] for h in room.rir], "f4")


def session(sounds, seed=0):
    """The ``(frames, microphones)`` recording, and each source in its own microphone."""
    recorded, own = 0, []
    for source, heard in enumerate(images(sounds, np.random.default_rng(seed))):
        recorded += heard
        own.append(heard[source].copy())
    return np.ascontiguousarray(recorded.T), np.array(own).T


def mean_sdr(own, cleaned):
    return np.mean(list(map(sdr, own.T, cleaned.T)))


def cleaned(recorded, guides=None):
    guides = guides or [{}] * recorded.shape[1]
    sources = [{"name": str(n), "channel": n + 1} | more for n, more in enumerate(guides)]
    result = unweave.separate_samples(recorded, RATE, [*sources, {"name": "b", "kind": "bleed"}])
    return recorded - result.stems["b"]


def written(recorded, folder):
    paths = [Path(folder, f"{n}.wav") for n in range(recorded.shape[1])]
    for path, samples in zip(paths, recorded.T, strict=True):
        soundfile.write(path, samples, RATE, "PCM_24")
    return paths


def debleed(paths, folder):
    command = [sys.executable, "-m", "unweave_app", "debleed", *paths, "-o", folder, "--overwrite"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def peers(recorded, own):
    """Their times for 20 iterations, of which only the first few are run with many channels."""
    stft = Stft.lasting(0.18, RATE, overlap=2)
    spectrum = stft.analyse(recorded).transpose(2, 1, 0)
    iterations = 20 if recorded.shape[1] <= 8 else 1
    start = time.perf_counter()
    found = pyroomacoustics.bss.auxiva(spectrum, n_iter=iterations, proj_back=False)
    auxiva_s = (time.perf_counter() - start) * 20 / iterations
    scales = (spectrum * found.conj()).sum(axis=0) / ((np.abs(found) ** 2).sum(axis=0) + 1e-30)
    sounds = stft.synthesise((found * scales).transpose(2, 1, 0))[:, -stft.first_sample(0) :]
    score = mean_sdr(own, sounds[:, : len(own)].T) if iterations == 20 else ""
    part = len(spectrum) // (1 if recorded.shape[1] <= 8 else 8)  # it would not fit in memory
    start = time.perf_counter()
    pyroomacoustics.bss.fastmnmf2(spectrum[:part], n_iter=2)
    fastmnmf_s = (time.perf_counter() - start) * 10 * len(spectrum) / part
    return score, *(f"{SECONDS / each:.2f}" for each in (auxiva_s, fastmnmf_s))


def speed():
    heads = ("Before, dB", "After", "Times real time", "With whole stems", "AuxIVA, dB")
    table("Microphones", *heads, "Its speed", "FastMNMF2's speed")
    for count in (8, 24):
        recorded, own = session([sound for _, sound in tracks(count)])
        with tempfile.TemporaryDirectory() as folder:
            paths = written(recorded, folder)
            ours_s = seconds(lambda paths=paths, folder=folder: debleed(paths, f"{folder}/out"), 1)
            after = np.array([soundfile.read(f"{folder}/out/{path.name}")[0] for path in paths]).T
        sources = [{"name": str(n), "channel": n + 1} for n in range(count)]
        start = time.perf_counter()
        unweave.separate_samples(recorded, RATE, sources)
        speeds = SECONDS / ours_s, SECONDS / (time.perf_counter() - start)
        line(count, mean_sdr(own, recorded), mean_sdr(own, after), *speeds, *peers(recorded, own))


def untidy():
    table("Four players", "Before, dB", "After")
    names, sounds = zip(*tracks(4), strict=True)
    recorded, own = session(sounds)
    line("As they are", mean_sdr(own, recorded), mean_sdr(own, cleaned(recorded)))
    kinds = [{"kind": KINDS.get(name, "any")} for name in names]
    line("With their kinds", "", mean_sdr(own, cleaned(recorded, kinds)))
    for title, heard_s in (("One plays for 3 s only", 3), ("One never plays; the others", 0)):
        recorded, own = session([*sounds[:3], sounds[3] * (np.arange(len(own)) < heard_s * RATE)])
        scored = np.s_[:, : 4 if heard_s else 3]
        line(title, *(mean_sdr(own[scored], x[scored]) for x in (recorded, cleaned(recorded))))


def lining_up():
    table("A recorder begins late by, s", "Its drift, ppm", "Error of its start, ms", "Found drift")
    recorded, _ = session([sound for _, sound in tracks(4)])
    for late_s, ppm in ((0, 0), (2.5, 0), (0, 30), (7.3, -80)):
        with tempfile.TemporaryDirectory() as folder:
            paths = written(recorded, folder)
            sound = soxr.resample(
                recorded[round(late_s * RATE) :, 2], RATE, 44100 / (1 + ppm / 1e6)
            )
            soundfile.write(paths[2], sound, 44100)
            found = pipeline.open_recording(pipeline.project_of(paths)).project.beside[1]
        line(late_s, ppm, 1000 * (found.start_s - late_s), found.drift_ppm or 0)


def hour():
    recorded, _ = session([sound for _, sound in tracks(8)])
    with tempfile.TemporaryDirectory(dir=".") as folder:
        paths = [Path(folder, f"{n}.wav") for n in range(8)]
        for path, samples in zip(paths, recorded.T, strict=True):
            with soundfile.SoundFile(path, "w", RATE, 1, "PCM_24") as file:
                for _ in range(3600 // SECONDS):
                    file.write(samples)
        start = time.perf_counter()
        debleed(paths, f"{folder}/out")
        table("An hour of 8, s", "Peak memory, GB")
        peak_gb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
        line(round(time.perf_counter() - start), f"{peak_gb:.2f}")


if __name__ == "__main__":
    for part in [hour] if "--hour" in sys.argv else [untidy, lining_up, speed]:
        part()
