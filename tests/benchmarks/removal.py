"""Removal beyond the rows of `repair`: a sound that comes once, estimated noise, hum, holes, and
the time that it takes in an hour-long file."""

import time

import numpy as np
from msgspec.structs import replace
from scipy.stats import kurtosis

from tests.benchmarks.common import cases, line, seconds, table
from tests.sounds import sdr
from unweave import Project
from unweave.audio.recording import Recording
from unweave.pipeline import RemovalCache, run_project, similar_to, unseparated, work_out_removals
from unweave.project import Box, Hum, PassingSound, Span, SteadyNoise
from unweave.removal.spectra import bands_for, magnitudes
from unweave.runtime.steps import run_to_end

NO_SOURCES = Project(audio="memory.wav", sources=())


def removed(samples, rate, *removals):
    recording = Recording(samples.astype(np.float32), rate)
    return run_to_end(run_project(replace(NO_SOURCES, removals=removals), recording)).removed


def score(unwanted, samples, taken):
    return (sdr(unwanted, taken) + sdr(samples - unwanted, samples - taken)) / 2


def passing_sounds():
    """Each of the three occurrences as the only one, or with the others as they are."""
    table("Case", "Left in", "Each the only one", "Each beside its repeats", "Like it", "Others")
    rows = []
    for case in cases("repair/painted"):
        unwanted, programme = case.truth
        rate = case.recording.sample_rate
        samples = case.recording.samples
        marks = case.project.sources[0].marks
        alone = np.zeros_like(samples)
        for mark in marks:
            span = case.recording.span(mark.time)
            only = programme.copy()
            only[span] += unwanted[span]
            alone += removed(only, rate, PassingSound((mark,)))
        apart = removed(samples, rate, *(PassingSound((mark,)) for mark in marks))
        rows.append([score(unwanted, samples, taken) for taken in (0 * alone, alone, apart)])
        line(case.name, *rows[-1], *likenesses(case, marks))
    line("Mean", *np.mean(rows, axis=0), "", "")
    line("Least gain", "", *np.min([np.subtract(row[1:], row[0]) for row in rows], axis=0), "", "")


def likenesses(case, marks):
    """From the first mark: the least at the other two, and the most anywhere else."""
    whole = unseparated(NO_SOURCES, case.recording)
    matches = run_to_end(similar_to(PassingSound(marks[:1]), whole, case.recording))

    def lies_on(match, mark):
        return abs(match.place.centre_s - np.mean(mark.time)) < 0.3

    true = [max((m.likeness for m in matches if lies_on(m, k)), default=0) for k in marks[1:]]
    false = [m.likeness for m in matches if not any(lies_on(m, k) for k in marks)]
    return f"{min(true):.2f}", f"{max(false):.2f}" if false else "under 0.2"


def wiener(samples, rate, alone):
    """The plain filter, for comparison."""
    stft = bands_for(0.064, rate, overlap=4).stft
    spectrum = stft.analyse(samples)
    noise = (np.abs(stft.analyse(samples[alone])) ** 2).mean(axis=2, keepdims=True)
    taken = stft.synthesise(np.minimum(noise / np.abs(spectrum) ** 2, 1) * spectrum).T
    return taken[-stft.first_sample(0) :][: len(samples)]


def warbling(before, after, rate):
    """The log of how much the kurtosis of each band's power has grown."""
    bands = bands_for(0.032, rate)
    powers = [
        magnitudes(bands.stft.analyse(each), bands)[:, 2:-2] ** 2.0 for each in (before, after)
    ]
    first, second = (kurtosis(power.astype(float), axis=1, fisher=False) for power in powers)
    return f"{np.mean(np.log(second / first)):.2f}"


def steady_noise():
    table("Case", "Wiener", "Learned", "Estimated", "Warbling: Wiener", "Learned")
    for case in cases("repair/steady"):
        if case.name.startswith("hum"):
            continue
        samples = case.recording.samples
        rate = case.recording.sample_rate
        alone = case.project.sources[0].examples[0].time
        pause = case.recording.span(alone)
        taken = [wiener(samples, rate, pause)]
        taken += [removed(samples, rate, SteadyNoise(time)) for time in (alone, None)]
        left = [warbling(samples[pause], (samples - each)[pause], rate) for each in taken[:2]]
        line(case.name, *(score(case.truth[0], samples, each) for each in taken), *left)


def programmes():
    for row in ("studio/named", "singing/named", "ensemble/painted"):
        yield row.split("/")[0], [case.recording for case in cases(row)]


def hum_and_holes():
    """Hum of 20 harmonics, 15 dB down, that drifts by 0.1 Hz. A burst of noise of 0.15 s, 30 dB
    up, with the programme's SDR and log-spectral distance under it."""
    table("Under", "Hum found", "Then lowered by", "Hole: SDR", "Filled", "Distance", "Filled")
    random = np.random.default_rng(0)
    for suite, recordings in programmes():
        hums = [with_hum(recording, random) for recording in recordings]
        found = [each for each in hums if each is not None]
        holes = np.mean([with_hole(recording, random) for recording in recordings], axis=0)
        line(suite, f"{len(found)} of {len(hums)}", np.mean(found), *holes.T.ravel())


def with_hum(recording, random):
    rate = recording.sample_rate
    hertz = random.choice([50, 60]) + 0.1 * np.sin(np.arange(recording.frames) / rate / 2)
    phase = 2 * np.pi * np.cumsum(hertz) / rate
    hum = sum(np.sin(n * phase + random.uniform(0, 7)) / n for n in range(1, 21))[:, None]
    hum = hum * np.ones(recording.channels) * recording.samples.std() / hum.std() / 10 ** (15 / 20)
    taken = removed(recording.samples + hum, rate, Hum())
    return sdr(hum, taken) if taken.any() else None


def with_hole(recording, random):
    rate = recording.sample_rate
    span = recording.span((3, 3.15))
    true = recording.samples[span]
    samples = recording.samples.copy()
    samples[span] += random.normal(0, 30 * recording.samples.std(), true.shape)
    bands = bands_for(0.032, rate)

    def levels_db(piece):
        return 20 * np.log10(magnitudes(bands.stft.analyse(piece), bands) + true.std() * 0.1)

    results = []
    for fill in (False, True):
        left = samples - removed(samples, rate, PassingSound((Span((2.98, 3.17)),), fill=fill))
        distance = np.sqrt(np.mean((levels_db(left[span]) - levels_db(true)) ** 2))
        results.append([sdr(true, left[span]), distance])
    return results


def in_an_hour():
    [case] = cases("repair/once", "horn*")
    rate = case.recording.sample_rate
    hour = Recording(np.tile(case.recording.samples, (300, 1)), rate)
    sounds = [PassingSound((Box((36 * n + 0.4, 36 * n + 3.4), (50, 20000)),)) for n in range(100)]

    def work_out(removals, cache=None):
        project = replace(NO_SOURCES, removals=tuple(removals))
        run_to_end(work_out_removals(unseparated(project, hour), hour, cache))

    def once(work):
        start = time.perf_counter()
        work()
        return f"{time.perf_counter() - start:.2f}"

    table("In an hour of stereo at 44.1 kHz", "Seconds")
    line("A sound of 3 s", f"{seconds(lambda: work_out(sounds[50:51])):.2f}")
    cache = RemovalCache()
    line("99 of them", once(lambda: work_out(sounds[:99], cache)))
    line("The hundredth", once(lambda: work_out(sounds, cache)))
    line("Undoing it", once(lambda: work_out(sounds[:99], cache)))
    whole = unseparated(NO_SOURCES, hour)
    line("Find Similar", once(lambda: run_to_end(similar_to(sounds[0], whole, hour))))
    minutes = hour.samples[: hour.frames // 20]
    line("Noise, in 3 minutes of it", once(lambda: removed(minutes, rate, SteadyNoise())))


if __name__ == "__main__":
    passing_sounds()
    steady_noise()
    hum_and_holes()
    in_an_hour()
