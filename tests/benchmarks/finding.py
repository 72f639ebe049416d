"""How often Find places a source within two degrees and one sample, and counts a case right; and
what that is worth. The delay of a bass hardly matters, and may be off by six."""

import numpy as np
from msgspec.structs import replace

from tests.benchmarks.common import cases, line, table
from tests.benchmarks.pannings import pannings
from unweave import Source
from unweave.runtime.steps import run_to_end
from unweave.spatial.directions import measure_directions
from unweave.spatial.finding import find


def is_at(found, source, rate):
    true = source.position
    samples = abs(found.delay_ms - true.delay_ms) * rate / 1000
    has_no_phase = abs(true.pan) > 0.98
    is_in_time = has_no_phase or samples <= (6 if source.kind == "bass" else 1)
    return 45 * abs(found.pan - true.pan) <= 2 and is_in_time


def hits(case, positions):
    rate = case.recording.sample_rate
    return sum(any(is_at(p, source, rate) for p in positions) for source in case.project.sources)


def figures(case):
    points = run_to_end(measure_directions(case.recording))
    count = len(case.truth)
    _, given = run_to_end(find(points, count))
    _, guessed = run_to_end(find(points))
    blind = replace(case.project, sources=tuple(Source(name=str(n)) for n in range(count)))
    case.blind = True
    score = case.score(case.separate(blind))
    return count, hits(case, given), hits(case, guessed), len(guessed) == count, score


def main():
    table("Cases", "Found, number given", "Found, number not given", "Counted right", "SDR, blind")
    suites = {f"`{suite}`": cases(f"{suite}/placed") for suite in ("panned", "sisec")}
    for title, group in (suites | {"Fresh pannings": pannings(seed=1)}).items():
        rows = np.array([figures(case) for case in group])
        total, given, free, right = rows[:, :4].sum(axis=0).astype(int)
        counts = (f"{given} of {total}", f"{free} of {total}", f"{right} of {len(rows)}")
        line(title, *counts, rows[:, 4].mean())


if __name__ == "__main__":
    main()
