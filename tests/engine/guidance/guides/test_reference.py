import numpy as np
import pytest
import scipy.signal

from tests.sounds import RATE, separated
from unweave import Source
from unweave.audio.recording import Recording
from unweave.guidance.reference_evidence import find_offset
from unweave.project.guides import Reference
from unweave.runtime.steps import run_to_end

pytestmark = pytest.mark.usefixtures("one_core")


@pytest.mark.parametrize("late_s", [0.04, -0.3])
def test_a_late_quiet_reference_with_the_wrong_phase(duet, late_s):
    rough = 0.01 * np.roll(
        scipy.signal.hilbert(duet.stems[0, :, 0]).imag, round(late_s * RATE)
    ).astype("f4")
    found = run_to_end(find_offset(Recording(rough[:, None], RATE), Recording(duet.samples, RATE)))
    assert found == pytest.approx(late_s, abs=0.012)
    result = separated(
        duet.samples, [Source(name="a", reference=Reference(duet.write("rough.wav", rough)))]
    )
    assert duet.worst(result.audio) > 10
