"""Band stems, from the places and the kinds together."""

import numpy as np
import pytest

from tests.records import RATE, band_with_guitars, record, with_fault
from tests.sounds import sdr, separated
from unweave import Position, Project
from unweave.audio.recording import Recording
from unweave.guidance.ensemble import band_sources
from unweave.guidance.impression import first_impression
from unweave.pipeline import Workspace, corrected_recording
from unweave.project import shipped_setups
from unweave.runtime.steps import run_to_end

BAND = band_with_guitars()
VOICE, BASS, DRUMS, PITCHED, _ = np.eye(5)


def band_in(samples):
    project = Project(audio="memory.wav", sources=())
    corrected = run_to_end(corrected_recording(project, Recording(samples, RATE), Workspace()))
    return run_to_end(first_impression(project, corrected)).band


@pytest.mark.parametrize("late", [0, 5])
def test_guitars_at_the_sides_divide_other_and_the_centre_is_divided_by_kind(late):
    truth = {name: with_fault(stem, late=late) for name, stem in BAND.items()}
    samples = sum(truth.values())
    stems = separated(samples, band_in(samples), RATE).stems()
    assert list(stems) == ["vocals", "bass", "drums", "other", "other left", "other right"]
    assert min(sdr(truth[name], stems[name]) for name in truth) > 6


def test_the_neural_model_stays_on(tiny_model):
    samples = sum(BAND.values())
    result = separated(samples, band_in(samples), RATE, first_guess=str(tiny_model))
    assert "divided and corrected by your guides" in result.method


def test_a_record_with_nothing_at_the_sides_gets_the_usual_four():
    assert band_in(record().sum(axis=0)) == shipped_setups()["band"].sources


@pytest.mark.parametrize(
    ("sound", "unplaced", "names"),
    [
        ([DRUMS, PITCHED, VOICE, BASS], 0, ["drums", "other", "vocals", "bass"]),
        (
            [PITCHED, PITCHED, BASS, PITCHED],
            0,
            ["other left", "other left 2", "bass", "other right"],
        ),
        ([DRUMS, PITCHED, BASS], VOICE, ["drums", "other", "bass", "vocals"]),
    ],
)
def test_players_with_places_of_their_own_are_named_by_their_kind(sound, unplaced, names):
    places = [Position(pan) for pan in (-0.7, -0.3, 0.3, 0.7)[: len(sound)]]
    sources = band_sources(places, np.array(sound), sum(sound) + unplaced, are_apart=True)
    assert [source.name for source in sources] == names
    assert [source.position for source in sources[: len(places)]] == places
