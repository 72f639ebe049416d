import numpy as np
import pytest

from unweave import Position
from unweave.spatial.directions import Directions


@pytest.mark.parametrize("pan", [-1, -0.3, 0, 1])
def test_degrees_are_the_angle_between_steering_vectors(pan):
    random = np.random.default_rng(0)
    pans = np.linspace(-1, 1, 2001, dtype=np.float32)
    phases = random.uniform(-np.pi, np.pi, len(pans)).astype(np.float32)
    phases[::2] = 0
    ones = np.ones_like(pans)
    points = Directions(10.0, np.arange(len(pans)), pans, phases, ones, ones)

    angles = (pans.astype(float) + 1) * np.pi / 4
    angle = (pan + 1) * np.pi / 4
    products = np.cos(angle) * np.cos(angles) + np.sin(angle) * np.sin(angles) * np.exp(1j * phases)
    expected = np.degrees(np.arccos(np.minimum(np.abs(products), 1)))
    degrees = points.degrees_from(Position(pan))
    np.testing.assert_allclose(degrees, expected, atol=0.05)  # float32 is coarse near 90
    np.testing.assert_allclose(degrees[expected < 60], expected[expected < 60], atol=0.02)
    in_phase = (phases == 0) & (expected < 60)
    np.testing.assert_allclose(degrees[in_phase], expected[in_phase], atol=1e-4)
