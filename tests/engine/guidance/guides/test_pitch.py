import mido
import numpy as np
import pytest
from msgspec.structs import replace

from tests.sounds import RATE, hits, sdr, separated
from unweave import Source
from unweave.audio.recording import Recording
from unweave.events.pitch.reading import pitches_of
from unweave.project.guides import Pitch, Score
from unweave.runtime.steps import run_to_end
from unweave.runtime.work_cache import WorkCache

pytestmark = pytest.mark.usefixtures("one_core")

each_method = pytest.mark.parametrize("method", ["auto", "gem", "fshmm"])


@each_method
def test_pitch_tracks(duet, method):
    sources = [Source(name=str(n), pitch=Pitch(file=duet.track(n))) for n in range(2)]
    assert duet.worst(separated(duet.samples, sources, method=method).audio) > 8


def test_a_score_is_aligned_to_a_changing_tempo(duet):
    sources = [Source(name=str(n), score=Score(duet.midi(), n + 1)) for n in range(2)]
    recording = Recording(duet.samples, RATE)
    (notes,) = run_to_end(pitches_of(sources[0], recording, WorkCache()))
    assert np.median(np.abs(notes.starts - duet.edges[:-1])) < 0.06
    assert duet.worst(separated(duet.samples, sources).audio) > 7
    fixed = replace(sources[0], score=Score(duet.midi(), 1, align=False, offset_s=0.25))
    np.testing.assert_allclose(
        run_to_end(pitches_of(fixed, recording, WorkCache()))[0].starts[:2], [0.25, 0.25 + 5 / 12]
    )


def test_a_drum_track_picks_out_the_drums(duet):

    drums = hits(11, 1)[:, None].astype(np.float32)
    hit = mido.Message("note_on", channel=9, note=38)
    track = [
        message
        for n in range(22)
        for message in (hit.copy(time=470 if n else 125), hit.copy(velocity=0, time=10))
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(duet.folder / "drums.mid")
    source = Source(name="drums", score=Score(duet.folder / "drums.mid", align=False))
    assert sdr(drums, separated(duet.samples + drums, [source]).audio[0]) > 7
