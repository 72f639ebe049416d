import numpy as np
import pytest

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
