import numpy as np

from unweave.networks import inputs, regression
from unweave.networks.features import feature_bands
from unweave.networks.grid import grid_of

GRID = grid_of(feature_bands(8000))
BANDS = GRID.zones.shape[1]


def ridge(vectors, loudness, targets, band_weights):
    """The plain weighted sums of all points."""
    importance = (targets[..., -1] + 0.05) * loudness[..., 0]
    gram = np.einsum("b,bf,bfi,bfj->ij", band_weights, importance, vectors, vectors)
    moment = np.einsum("b,bf,bfi,bfk->ik", band_weights, loudness[..., 0], vectors, targets)
    return gram / importance.sum(), moment / importance.sum()


def test_the_scores_against_plain_ridge_regressions():
    random = np.random.default_rng(0)
    vectors = random.standard_normal((BANDS, 9, 4))
    vectors[..., -1] = 1
    loudness = random.uniform(0, 1, (BANDS, 9, 1))
    hints, fixes = random.choice([-1.0, 0, 0, 0, 0, 0, 1], (2, 2, BANDS, 9))
    targets = inputs.regression_targets(hints, fixes)
    weights = regression.weights(*regression.sums(vectors, loudness, targets), GRID)
    overall, nearby, _ = regression.scores(vectors, weights).reshape(5, 3, BANDS, 9).swapaxes(0, 1)

    gram, moment = ridge(vectors, loudness, targets, np.ones(BANDS))
    gram += 0.01 * np.eye(4)
    expected = vectors @ np.linalg.solve(gram, moment)
    np.testing.assert_allclose(overall, np.moveaxis(expected, -1, 0), atol=1e-5)
    expected = np.zeros_like(expected)
    for zone in GRID.zones:
        zone_gram, zone_moment = ridge(vectors, loudness, targets, zone)
        zone_gram += 0.01 * gram + 0.001 * np.eye(4)
        local = np.linalg.solve(zone_gram, zone_moment + 0.01 * moment)
        expected += zone[:, None, None] * (vectors @ local)
    np.testing.assert_allclose(nearby, np.moveaxis(expected, -1, 0), atol=1e-5)


def test_one_source_s_here_denies_the_others_and_hints_stay_apart_from_fixes():
    hints = np.float32([[[1, 0, 0]], [[0, 0, 0]]])
    fixes = np.float32([[[0, 0, 0]], [[0, -1, 0]]])
    assert inputs.regression_targets(hints, fixes)[0].tolist() == [
        [1, 0, -1, 0, 1],
        [0, 0, 0, -1, 1],
        [0, 0, 0, 0, 0],
    ]
