from functools import partial

import numpy as np

from unweave.arrays import padded
from unweave_app.document.viewport import Region
from unweave_app.playback.region_filter import filter_to_region

RATE = 8000


def test_only_what_lies_in_the_region_is_heard():
    time = np.arange(RATE)[:, None] / RATE
    below, inside, above = (np.sin(2 * np.pi * hz * time) * [1, 0.5] for hz in (200, 700, 2000))
    sound = partial(padded, below + inside + above)
    read = filter_to_region(sound, Region((0.25, 0.75), (500, 1000)), RATE)
    heard = np.concatenate([read(start, 500) for start in range(0, RATE, 500)])
    np.testing.assert_allclose(heard[2100:5900], inside[2100:5900], atol=1e-3)
    assert not heard[:2000].any()
    assert not heard[6000:].any()
