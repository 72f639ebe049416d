"""Remove Clicks beside ffmpeg's `adeclick`, and Find Similar from one click.

python -m tests.benchmarks.clicks [SEED]
"""

import subprocess
import sys
import time

import numpy as np
from numpy.typing import NDArray

from tests.benchmarks.common import cases, line, table, voices
from tests.sounds import sdr
from tests.spoiled import CLICK_KINDS, click
from unweave.audio.recording import Recording
from unweave.project import USUAL_LIKENESS, Span
from unweave.removal.clicks import clicks_in
from unweave.removal.places import Place
from unweave.removal.similar import find_similar
from unweave.runtime.steps import run_to_end

Samples = NDArray[np.float32]

SECONDS = 6
SPOILS = {"Loud, 2 a second": (2, 10, 22), "Faint, 2 a second": (2, -5, 10)}
SPOILS["Crackle, 30 a second"] = (30, -5, 15)
"""Clicks a second, and the range of their peaks in dB over the programme's RMS."""
SETTINGS = ("t=2", "t=4", "t=8", "t=16", "t=2:m=s", "t=4:m=s", "t=8:m=s", "t=16:m=s")
"""Of `adeclick`. The first is its default."""


def programmes() -> dict[str, list[Recording]]:
    groups = {"Speech": voices()}
    for name, row in (("Singing", "singing"), ("Quartets", "ensemble"), ("Bands", "studio")):
        groups[name] = [case.recording for case in cases(f"{row}/painted")]
    return {
        name: [each.clip(each.span((0, SECONDS))) for each in group[::2]]
        for name, group in groups.items()
    }


def spoiled(clean: Recording, times: Samples, peaks_db: Samples, seed: int) -> Samples:
    """With a click of any kind at each second, at another level in each channel."""
    random = np.random.default_rng(seed)
    samples = clean.samples.copy()
    for time_s, peak_db in zip(times, peaks_db, strict=True):
        wave = click(random.choice(CLICK_KINDS), clean.sample_rate, random)[:, None]
        gains = random.uniform(0.5, 1, clean.channels) * 10 ** (peak_db / 20) * clean.samples.std()
        samples[round(time_s * clean.sample_rate) :][: len(wave)] += wave * gains
    return samples


def ours(samples: Samples, rate: int) -> Samples:
    return samples - run_to_end(clicks_in(Recording(samples, rate), slice(0, len(samples)))).samples


def adeclick(samples: Samples, rate: int, setting: str) -> Samples:
    """With a lead-in, because its overlap-add fades the first window in."""
    lead = rate // 10
    longer = np.pad(samples, ((lead, lead), (0, 0)), "reflect")
    raw = ["-f", "f32le", "-ar", str(rate), "-ac", str(samples.shape[1])]
    command = ["ffmpeg", "-v", "error", *raw, "-i", "-", "-af", f"adeclick={setting}", *raw, "-"]
    output = subprocess.run(command, input=longer.tobytes(), capture_output=True, check=True)
    return np.frombuffer(output.stdout, np.float32).reshape(-1, samples.shape[1])[lead:][
        : len(samples)
    ]


def mending(groups: dict[str, list[Recording]], seed: int) -> None:
    """The last column has the best setting for each recording, which takes knowing the truth."""
    table("Clicks", "In", "Left in", "Unweave", "`adeclick`", "At its best")
    random = np.random.default_rng(seed)
    for spoil, (per_second, *range_db) in SPOILS.items():
        for name, group in groups.items():
            rows = []
            for clean in group:
                rate, count = clean.sample_rate, round(per_second * clean.duration)
                times = random.uniform(0, clean.duration - 0.01, count)
                peaks_db = random.uniform(*range_db, count)
                samples = spoiled(clean, times, peaks_db, random.integers(2**31))
                results = [samples, ours(samples, rate)]
                results += [adeclick(samples, rate, setting) for setting in SETTINGS]
                scores = [sdr(clean.samples, result) for result in results]
                rows.append([*scores[:3], max(scores[2:])])
            line(spoil, name, *np.mean(rows, axis=0))


def harm(groups: dict[str, list[Recording]]) -> None:
    """`adeclick` runs with overlap-save here, since overlap-add changes every sample a little."""
    table("Without clicks", "Changed: Unweave", "`adeclick`", "Seconds a minute: Unweave", "Its")
    for name, group in groups.items():
        shares, seconds = [], []
        for mend in (ours, lambda samples, rate: adeclick(samples, rate, "m=s")):
            start = time.perf_counter()
            changes = [mend(each.samples, each.sample_rate) - each.samples for each in group]
            seconds.append(60 * (time.perf_counter() - start) / sum(e.duration for e in group))
            shares.append(f"{np.mean([np.mean(np.abs(each) > 1e-5) for each in changes]):.2%}")
        line(name, *shares, *seconds)


def similar(groups: dict[str, list[Recording]], seed: int) -> None:
    table("From one of ten loud clicks in", "Others found", "Other places proposed")
    random = np.random.default_rng(seed)
    for name, group in groups.items():
        found = false = 0
        for clean in group:
            times = (np.arange(10) + random.uniform(0.2, 0.8, 10)) * clean.duration / 10
            samples = spoiled(clean, times, random.uniform(14, 20, 10), random.integers(2**31))
            around = (times[4] - 0.005, times[4] + 0.008)
            search = find_similar(
                Recording(samples, clean.sample_rate),
                [Place(around, (Span(around),))],
                USUAL_LIKENESS,
            )
            centres = np.array([match.place.centre_s for match in run_to_end(search)])
            is_on = np.abs(centres[:, None] - times) < 0.01
            found += is_on.any(axis=0).sum()
            false += (~is_on.any(axis=1)).sum()
        line(name, f"{found} of {9 * len(group)}", false)


if __name__ == "__main__":
    SEED = int(sys.argv[1]) if sys.argv[1:] else 0
    GROUPS = programmes()
    mending(GROUPS, SEED)
    harm(GROUPS)
    similar(GROUPS, SEED)
