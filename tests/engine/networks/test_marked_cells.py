import numpy as np

from unweave.networks.marked_cells import COUNT, MarkedCells

BANDS, FRAMES = 64, 120


def cells_of(hints, fixes, seed=0):
    random = np.random.default_rng(seed)
    vectors = random.standard_normal((BANDS, FRAMES, 3)).astype("f4")
    classes = np.broadcast_to(np.float32([0.25, 0.75]), (BANDS, FRAMES, 2))
    loudness = random.uniform(0.1, 1, (BANDS, FRAMES, 1)).astype("f4")
    return MarkedCells.of(vectors, classes, loudness, hints, fixes), vectors, loudness


def test_a_cell_is_the_mean_of_its_marked_sound_and_says_what_the_kinds_got_wrong():
    hints, fixes = np.zeros((2, 2, BANDS, FRAMES), "f4")
    fixes[0, 8:11, 4:6] = 1
    cells, vectors, loudness = cells_of(hints, fixes)
    marked = np.s_[8:11, 4:6]
    mean = (vectors * loudness)[marked].sum(axis=(0, 1)) / loudness[marked].sum()
    np.testing.assert_allclose(cells.vectors, [mean], rtol=1e-5)
    statements = cells.statements(np.eye(2, dtype="f4"))[:, 0]
    np.testing.assert_allclose(statements, [[0, 0, 1, 0, 0.75, 0], [0, 0, 0, 1, 0, 0.75]], 1e-5)


def test_a_large_mark_does_not_crowd_out_a_small_one_in_another_tile():
    large, small, nothing = np.zeros((3, 2, BANDS, FRAMES), "f4")
    large[0] = 1
    small[1, :8, :12] = 1
    cells = MarkedCells.total([cells_of(large, nothing)[0], cells_of(nothing, small, seed=1)[0]])
    assert len(cells.vectors) == COUNT
    assert np.count_nonzero(cells.said[:, 1, 1] > 0.5) == 6
