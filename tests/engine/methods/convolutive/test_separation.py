"""The time-domain model as the method of a whole separation, in a simulated room."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve, resample_poly

from tests.engine.rooms import room_response
from tests.sounds import RATE, assert_adds_up, hits, sdr, separated, tune
from unweave import Source, UnweaveError
from unweave.project.guides import Response

pytestmark = pytest.mark.usefixtures("one_core")


@pytest.fixture(scope="module")
def room():
    dry = [tune(5, 220, 1, partials=20), hits(5, 2, apart_s=0.35)]
    responses = [room_response(seed=1, lag=-6), room_response(seed=2, lag=7)]
    images = [
        fftconvolve(source[:, None], response)[: len(source)]
        for source, response in zip(dry, responses, strict=True)
    ]
    images = np.array(images, np.float32)
    return SimpleNamespace(dry=dry, responses=responses, images=images, mixture=images.sum(axis=0))


@pytest.mark.parametrize("block_s", [20, 3])
def test_measured_responses_give_the_dry_sources(room, tmp_path, block_s):
    soundfile.write(tmp_path / "0.wav", room.responses[0], RATE, "FLOAT")
    soundfile.write(tmp_path / "1.wav", resample_poly(room.responses[1], 3, 1), 3 * RATE, "FLOAT")
    sources = [
        Source(name="0", response=Response(tmp_path / "0.wav"), mdct_ms=128),
        Source(name="1", response=Response(tmp_path / "1.wav"), mdct_ms=16),
    ]
    result = separated(room.mixture, sources, method="convolutive", block_s=block_s)
    assert_adds_up(result.audio, room.mixture)
    assert min(map(sdr, room.images, result.audio)) > 15
    assert sdr(room.dry[0], result.dry[0].samples[:, 0]) > 15
    np.testing.assert_allclose(result.dry[0].response[:1000], room.responses[0][:1000], atol=1e-6)


def test_from_kinds_alone_the_dry_source_and_its_response_give_the_stem(room):
    sources = [Source(name="a", kind="pitched"), Source(name="b", kind="drums")]
    result = separated(room.mixture, sources, method="convolutive")
    assert_adds_up(result.audio, room.mixture)
    assert min(map(sdr, room.images, result.audio)) > 8
    dry = result.dry[0]
    remixed = fftconvolve(dry.samples, dry.response)[: len(dry.samples)]
    assert sdr(result.audio[0], remixed) > 15


def test_a_dry_source_is_in_time_with_the_recording(room):
    sources = [Source(name="a", kind="pitched"), Source(name="b", kind="drums")]
    result = separated(room.mixture[:, :1], sources, method="convolutive")
    dry, stem = result.dry[1].samples[:, 0], result.audio[1][:, 0]
    assert np.abs(fftconvolve(stem, dry[::-1])).argmax() == len(dry) - 1


def test_a_response_with_other_channels_is_refused_by_name(room, tmp_path):
    soundfile.write(tmp_path / "mono.wav", room.responses[0][:, 0], RATE)
    with pytest.raises(UnweaveError, match=r"source 'a': the response mono.wav has 1 channel"):
        separated(room.images[0], [Source(name="a", response=Response(tmp_path / "mono.wav"))])
