"""One of three sources moves: its path drawn, followed from one click, or found."""

import sys
import warnings

import numpy as np

import unweave
from tests.benchmarks.common import line, mean_sdr, suite_folder, table
from unweave import Position, Project
from unweave.audio.recording import Recording
from unweave.guidance.placing import free_places
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.steering import pans_along
from unweave.spatial.traces import TRACE_PANS, follow_trace, measure_trace

SEEDS = (1, 2, 3)


def clicked(sound, drawn, others):
    """From a click beside the brightest point of the trace that is clear of the others."""
    trace = run_to_end(measure_trace(sound))
    pans = pans_along(drawn, trace.times)
    is_clear = np.min([np.abs(pans - other.pan) for other in others], axis=0) > 0.2
    near = trace.peaks * (np.abs(TRACE_PANS - pans[:, None]) < 0.08) * is_clear[:, None]
    step, cell = np.unravel_index(near.argmax(), near.shape)
    return follow_trace(trace, trace.times[step], TRACE_PANS[cell] + 0.02, [])


def scores(case):
    sound = Recording(case.mixture.astype(np.float32), case.rate)
    mover, *resting = case.sources
    drawn = Position(path=tuple(map(tuple, mover["position"]["path"])))

    def score(sources, **settings):
        stems = unweave.separate_samples(sound.samples, case.rate, sources, settings=settings).stems
        return mean_sdr(
            list(case.truth.values()), list(stems.values()), "position" not in sources[0]
        )

    followed = clicked(sound, drawn, [Position(**each["position"]) for each in resting])
    found = run_to_end(free_places(Project(audio="a.wav", sources=()), sound, WorkCache()))
    return (
        score(case.sources),
        score([mover | {"position": mover["position"] | {"locked": True}}, *resting]),
        score([mover | {"position": followed}, *resting]),
        score([{"name": name} for name in case.truth]),
        score(case.sources, method="projet"),
        100.0 * (len(found) == 3 and sum(bool(place.path) for place in found) == 1),
    )


def main():
    folder = suite_folder("")
    sys.path.insert(0, str(folder))
    import situations

    warnings.simplefilter("ignore", unweave.UnweaveWarning)
    made = (
        case for seed in SEEDS for case in situations.moving(folder, np.random.default_rng(seed))
    )
    table(
        "Drawn",
        "Drawn and locked",
        "One click",
        "Only their number",
        "PROJET, drawn",
        "Find is right, %",
    )
    line(*np.mean([scores(case) for case in made], axis=0))


if __name__ == "__main__":
    main()
