import numpy as np
import pytest

from unweave.guidance.network.medians import running_median
from unweave.guidance.network.layers import NumpyLayers
from unweave.guidance.raster import paint
from unweave.project.marks import Band, Box, Brush, Eraser, Harmonics, Lasso, Span
from unweave.transforms.bands import pooled
from unweave.transforms.stft import Stft

SHAPES = [
    (Box((1, 2), (400, 800)), [(1.5, 600)], [(0.8, 600), (1.5, 900)]),
    (Span((1, 2)), [(1.5, 50), (1.5, 7000)], [(2.2, 600)]),
    (Band((400, 800)), [(0.1, 600), (3.9, 600)], [(1, 300)]),
    (Lasso(((1, 200), (3, 200), (1, 3200))), [(1.3, 400), (2.5, 250)], [(2.5, 1600), (0.8, 400)]),
    (Brush(((1, 500), (3, 2000)), 0.1, 0.2), [(2, 1000), (1, 520)], [(2, 2000), (3.3, 2000)]),
    (Harmonics(((1, 200), (3, 400)), 4), [(2, 300), (2, 1200)], [(2, 450), (2, 1500), (0.5, 200)]),
]


def value_at(marks, size, time, hertz):
    bands = pooled(Stft(size, 2, 16000), 0.015)
    times = bands.stft.times(64000)
    return paint(marks, bands, times)[
        np.abs(bands.frequencies - hertz).argmin(), np.abs(times - time).argmin()
    ]


@pytest.mark.parametrize(
    ("mark", "inside", "outside"), SHAPES, ids=[type(s[0]).__name__ for s in SHAPES]
)
@pytest.mark.parametrize("size", [512, 2048])
def test_a_mark_covers_the_same_sound_at_any_window_size(mark, inside, outside, size):
    assert min(value_at([mark], size, *point) for point in inside) > 0.6
    assert max(value_at([mark], size, *point) for point in outside) == 0


def test_a_later_mark_covers_an_earlier_one():
    marks = [
        Span((0, 4)),
        Band((400, 800), says="not here", strength=0.5),
        Eraser(((2, 600),), 0.3, 0.2),
    ]
    assert [value_at(marks, 1024, *point) for point in ((1, 200), (1, 600), (2, 600))] == [
        1,
        -0.5,
        0,
    ]


def test_the_running_median():
    values = np.random.default_rng(0).standard_normal((3, 40)).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(values, ((0, 0), (3, 3)), "reflect"), 7, 1
    )
    np.testing.assert_array_equal(running_median(values, 7), np.median(windows, axis=-1))


@pytest.mark.parametrize("size", [(1, 1), (3, 3), (1, 5)])
def test_the_convolution(size):
    random = np.random.default_rng(0)
    x, taps, bias = (random.standard_normal(shape) for shape in ((2, 6, 7, 3), (*size, 3, 4), 4))
    around = np.pad(x, ((0, 0), *((n // 2, n // 2) for n in size), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(around, size, (1, 2))
    wanted = np.einsum("bfncij,ijco->bfno", windows, taps) + bias
    layers = NumpyLayers({"a": taps.reshape(-1, 4), "a bias": bias})
    np.testing.assert_allclose(layers.rectified("a", x, 4, size), np.maximum(wanted, 0), atol=1e-5)
