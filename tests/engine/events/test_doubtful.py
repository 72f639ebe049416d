from functools import partial

import numpy as np

from tests.sounds import RATE
from unweave.arrays import padded
from unweave.events.doubtful import doubtful_places
from unweave.runtime import run_to_end

TIME = np.arange(20 * RATE) / RATE


def tone(hz, start, stop):
    return (np.sin(2 * np.pi * hz * TIME) * (start < TIME) * (stop > TIME))[:, None].astype("f4")


def places(stems, about=None):
    readers = [partial(padded, stem) for stem in stems]
    return run_to_end(doubtful_places(readers, len(TIME), RATE, about))


def holds(box, seconds, hz):
    return box.time[0] < seconds < box.time[1] and box.hz[0] < hz < box.hz[1]


def test_a_quiet_sound_that_two_stems_share_comes_before_a_loud_one_that_one_has():
    first, second = 0.1 * tone(3000, 15, 15.5), 0.05 * tone(200, 6, 6.5)
    stems = [tone(500, 0, 5) + first, first + second, 3 * second]
    worst, runner_up, *_ = places(stems)
    assert holds(worst, 15.25, 3000)
    assert holds(runner_up, 6.25, 200)
    assert holds(places(stems, about=2)[0], 6.25, 200)


def test_stems_that_share_nothing_have_no_doubtful_place():
    assert places([tone(500, 0, 5), 0 * tone(500, 0, 5)]) == []
