import numpy as np

from tests.sounds import RATE, read, sdr
from unweave.audio.recording import Recording
from unweave.project import Span
from unweave.removal.passing import passing_sound
from unweave.removal.places import Place
from unweave.runtime.steps import run_to_end


def gain_by_the_speech_network(programme, sound, monkeypatch):
    mixture = programme.copy()
    mixture[4 * RATE : 6 * RATE] += sound

    def score():
        work = passing_sound(Recording(mixture, RATE), Place((4, 6), (Span((4, 6)),)))
        return sdr(sound, run_to_end(work).samples)

    def without(_, taken):
        yield from ()
        return taken

    with_it = score()
    monkeypatch.setattr("unweave.removal.passing.with_leftovers", without)
    return with_it - score()


def growl(level):
    time = np.arange(2 * RATE) / RATE
    hertz = 330 + 60 * np.sin(9 * time) + np.random.default_rng(0).normal(0, 300, len(time))
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    return (level * sum(np.sin(n * phase) / n for n in range(1, 8)))[:, None].astype("f4")


def test_a_sound_over_speech_comes_out_better(shared, monkeypatch):
    talk = read(shared / "cases/voices/m-1109.flac")[: 10 * RATE]
    assert gain_by_the_speech_network(talk, growl(talk.std()), monkeypatch) > 0.5


def test_music_is_left_to_the_other_network(shared, monkeypatch):
    music = read(min(shared.glob("cases/speech/*/truth/music.*")))[: 10 * RATE]
    assert gain_by_the_speech_network(music, growl(music.std()), monkeypatch) == 0
