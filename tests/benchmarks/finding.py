"""How often Find places a source within two degrees and one sample, and counts a case right."""

from tests.benchmarks.common import cases, line, table
from unweave.runtime.steps import run_to_end
from unweave.spatial.directions import measure_directions
from unweave.spatial.finding import find


def hits(case, found):
    samples_per_ms = case.recording.sample_rate / 1000
    return sum(
        any(
            45 * abs(p.pan - true.pan) <= 2
            and samples_per_ms * abs(p.delay_ms - true.delay_ms) <= 1
            for p in found
        )
        for true in (source.position for source in case.project.sources)
    )


def main():
    table("Suite", "Found, number given", "Found, number not given", "Cases counted right")
    for suite in ("panned", "sisec"):
        given = free = right = total = 0
        for case in (group := cases(f"{suite}/placed")):
            points, count = run_to_end(measure_directions(case.recording)), len(case.truth)
            guessed = run_to_end(find(points))[1]
            given, free = (
                given + hits(case, run_to_end(find(points, count))[1]),
                free + hits(case, guessed),
            )
            right, total = right + (len(guessed) == count), total + count
        line(f"`{suite}`", f"{given} of {total}", f"{free} of {total}", f"{right} of {len(group)}")


if __name__ == "__main__":
    main()
