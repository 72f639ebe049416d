"""The network's kernels against its definition, written out in NumPy with the channels last."""

from functools import partial

import numpy as np
import pytest

from unweave.guidance.network import features, sessions
from unweave.guidance.network.features import feature_bands
from unweave.guidance.network.grid import grid_of, padded_to_grain
from unweave.guidance.network.inputs import CLASSES, LEAST_CLASS_SHARE, PLANES
from unweave.guidance.network.unet import describe
from unweave.guidance.network.weighing import Cues, weigh
from unweave.runtime import shipped_path

UNET = dict(np.load(shipped_path("network/unet.npz")))
WEIGHER = dict(np.load(shipped_path("network/weigher.npz")))


def convolve(weights, name, x):
    weight = weights[f"{name}.weight"].astype(float)
    _, height, width, _ = weight.shape
    padded = np.pad(x, [(0, 0), (height // 2,) * 2, (width // 2,) * 2, (0, 0)])
    _, bands, frames, _ = x.shape
    return weights[f"{name}.bias"] + sum(
        padded[:, b : b + bands, n : n + frames] @ weight[:, b, n].T
        for b, n in np.ndindex(height, width)
    )


def relu(x):
    return np.maximum(x, 0)


def halve(x):
    sources, bands, frames, channels = x.shape
    return x.reshape(sources, bands // 2, 2, frames // 2, 2, channels).mean(axis=(2, 4))


def double(x):
    return x.repeat(2, axis=1).repeat(2, axis=2)


def softmax(logits, axis):
    return np.exp(logits) / np.exp(logits).sum(axis, keepdims=True)


def with_notes(conv, name, x, combs):
    gathered = np.einsum("gpb,sbnc->spngc", combs, conv(f"{name}.pick", x), optimize=True)
    notes = relu(conv(f"{name}.near", gathered.reshape(*gathered.shape[:3], -1)))
    notes = relu(notes + conv(f"{name}.rivals", 4 * notes.mean(axis=1, keepdims=True)))
    line = relu(conv(f"{name}.line", notes)).reshape(gathered.shape)
    return x + conv(f"{name}.out", np.einsum("gpb,spngc->sbnc", combs, line, optimize=True))


def frame_summary(conv, x, registers):
    means = np.einsum("rb,sbnc->snrc", registers, x).reshape(len(x), 1, x.shape[2], -1)
    return conv("frame.out", relu(conv("frame.hidden", means)))


def with_partials(conv, name, x, partials):
    picked = conv(f"{name}.pick", x)
    in_tune = np.concatenate([picked[:, bands] for bands in partials], axis=-1)
    return x + relu(conv(f"{name}.out", in_tune))


def plain_description(planes, grid):
    conv = partial(convolve, UNET)
    x = relu(conv("first", planes[None]))
    x = with_partials(conv, "partials", x + relu(conv("fine", x)), grid.partials)
    x = with_notes(conv, "notes", x, grid.combs)
    [around] = sessions.run("unet", {"halved": halve(x)[0].swapaxes(1, 2).astype("f4")})
    x = x + double(around.swapaxes(1, 2)[None]) + frame_summary(conv, x, grid.registers)
    x = with_partials(conv, "last_partials", relu(conv("up_fine", x)), grid.partials)
    x = with_notes(conv, "last_notes", x, grid.combs)
    x = relu(conv("last", np.concatenate([x, planes[None]], axis=-1)))
    vectors = np.pad(conv("vectors", x)[0], [(0, 0), (0, 0), (0, 1)], constant_values=1)
    [heads] = conv("heads", x)
    return vectors, softmax(heads[..., : len(CLASSES)], -1), heads[..., len(CLASSES) :]


def plain_shares(cues, grid):
    conv = partial(convolve, WEIGHER)
    guides = np.moveaxis(padded_to_grain(cues.guides, (2, 3)), 1, -1)
    scores = padded_to_grain(cues.scores, (2,))
    from_marks = np.moveaxis(scores[:-3].reshape(len(guides), 6, *scores.shape[1:]), 1, -1)
    from_kind = np.log(padded_to_grain(cues.by_kind, (2,)) + LEAST_CLASS_SHARE)[..., None] / 2
    x = relu(conv("first", np.concatenate([from_marks, from_kind, guides], axis=-1)))
    common = conv("others", x.mean(axis=0, keepdims=True))
    common += conv("context", padded_to_grain(cues.context, (1,))[None])
    common += conv("familiarity", np.moveaxis(scores[None, -3:], 1, -1))
    x = relu(conv("second", x + common))
    near = relu(conv("near", halve(x)))
    far = relu(conv("far", halve(halve(near))))
    far += relu(conv("farther", far + conv("far_others", far.mean(axis=0, keepdims=True))))
    x += double(near + double(double(conv("to_near", far))))
    x = with_notes(conv, "notes", x, grid.combs)
    x = relu(conv("last", x + frame_summary(conv, x, grid.registers)))
    logits = (conv("share", x) + from_kind)[..., 0] + from_marks[..., 0] + from_marks[..., 3]
    return softmax(logits, 0)


@pytest.mark.parametrize(
    ("rate", "sources", "frames"), [(44100, 3, 37), (2000, 2, 72), (16000, 5, 1), (8000, 2, 16)]
)
def test_the_shares_are_those_of_the_plain_layers(rate, sources, frames):
    bands = feature_bands(rate)
    grid = grid_of(bands)
    points = (grid.registers.shape[1], frames)
    random = np.random.default_rng(0)
    cues = Cues(
        guides=random.uniform(-1, 1, (sources, len(PLANES), len(bands), frames)).astype("f4"),
        scores=random.uniform(-1, 1, (6 * sources + 3, *points)).astype("f4"),
        by_kind=random.random((sources, *points), "f4"),
        context=random.uniform(-1, 1, (*points, 8)).astype("f4"),
    )
    expected = plain_shares(cues, grid)[..., :frames]
    np.testing.assert_allclose(weigh(cues, grid), expected, atol=2e-5)


@pytest.mark.parametrize(("rate", "frames"), [(44100, 40), (2000, 8)])
def test_the_description_is_that_of_the_plain_layers(rate, frames):
    grid = grid_of(feature_bands(rate))
    shape = (grid.registers.shape[1], features.COUNT, frames)
    planes = np.random.default_rng(0).uniform(-1, 1, shape).astype("f4")
    plain = plain_description(planes.swapaxes(1, 2), grid)
    for output, expected in zip(describe(planes, grid), plain, strict=True):
        np.testing.assert_allclose(output.swapaxes(1, 2), expected, atol=2e-5)
