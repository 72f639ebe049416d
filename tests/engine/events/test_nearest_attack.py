import numpy as np
import pytest

from unweave.audio import Recording
from unweave.events import nearest_attack


def plucks(rate, *starts_s):
    """Over a held bass."""
    time = np.arange(3 * rate) / rate
    sound = 0.3 * np.sin(2 * np.pi * 55 * time)
    for start in starts_s:
        since = np.maximum(time - start, 0)
        sound += np.exp(-6 * since) * sum(
            np.sin(2 * np.pi * 196 * n * since) / n for n in range(1, 9)
        )
    return Recording(sound[:, None].astype(np.float32), rate)


@pytest.mark.parametrize("rate", [16_000, 44_100])
@pytest.mark.parametrize(("seconds", "attack"), [(0.93, 1), (1.06, 1), (1.27, 1.3)])
def test_it_goes_to_just_before_the_attack(rate, seconds, attack):
    assert -0.008 < nearest_attack(plucks(rate, 1, 1.3), seconds, 0.1) - attack < 0.002


@pytest.mark.parametrize("seconds", [0.5, 1.15, 2.4])
def test_with_no_attack_in_reach_it_stays(seconds):
    assert nearest_attack(plucks(16_000, 1, 1.3), seconds, 0.1) == seconds
