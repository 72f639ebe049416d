import numpy as np
import pytest
from msgspec.structs import replace
from scipy.signal import fftconvolve

from tests.sounds import RATE, assert_adds_up, read, sdr, separated
from tests.speech import SOURCES, noisy_talk
from unweave import Project, Source
from unweave.audio.recording import Recording
from unweave.pipeline import Workspace, separate_recording
from unweave.runtime.steps import run_to_end


def finished(**finish):
    return (replace(SOURCES[0], **finish), SOURCES[1])


@pytest.mark.parametrize("decibels", [0, 12])
def test_the_background_is_turned_down_by_so_much(decibels):
    mixture = sum(noisy_talk())
    speech, background = separated(mixture, SOURCES).audio
    stems = separated(mixture, finished(reduction_db=decibels)).audio
    assert_adds_up(stems, mixture)
    assert sdr(speech + 10 ** (-decibels / 20) * background, stems[0]) > 100


def test_reverberation_goes_to_the_background(shared):
    dry = read(shared / "cases/voices/m-1030.flac")[: 8 * RATE]
    response = np.random.default_rng(0).normal(size=RATE // 2) * np.logspace(0, -3, RATE // 2)
    response[: RATE // 50] = 0
    wet = dry + fftconvolve(dry, 0.7 * response[:, None] / np.linalg.norm(response))[: len(dry)]
    none, half, whole = (separated(wet, finished(dereverb=x)).audio for x in (0, 0.5, 1))
    assert_adds_up(whole, wet)
    assert sdr(dry, whole[0]) > sdr(dry, none[0]) + 1.3
    assert sdr((none[0] + whole[0]) / 2, half[0]) > 100


def test_the_keys_do_nothing_to_a_source_that_is_no_speech():
    mixture = sum(noisy_talk())
    sources = (SOURCES[0], Source(name="background", reduction_db=3, dereverb=1))
    np.testing.assert_allclose(
        separated(mixture, sources).audio, separated(mixture, SOURCES).audio, atol=1e-7
    )


def test_a_change_needs_no_new_fit_and_is_heard_first_where_the_user_listens():
    recording, workspace = Recording(np.tile(sum(noisy_talk()), (4, 1)), RATE), Workspace()
    run_to_end(separate_recording(Project(audio="a", sources=SOURCES), recording, workspace))
    [fit] = workspace.fits.values()
    project = Project(audio="a", sources=finished(reduction_db=6, dereverb=1))
    steps = []
    work = separate_recording(project, recording, workspace, focus=(15, 18))
    result = run_to_end(work, steps.append)
    assert list(workspace.fits.values()) == [fit]
    [preview] = [step.preview for step in steps if step.preview]
    heard = preview.audio[0][15 * RATE - preview.span.start :][: 3 * RATE]
    np.testing.assert_array_equal(heard, result.audio[0][15 * RATE : 18 * RATE])
