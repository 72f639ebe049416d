"""Clean up speech: SDR, STOI and PESQ; pauses; clean speech; reverberation; and an hour.

`--peer FOLDER` scores another program's speech too, in files named as the cases, such as
`p232-1.wav`.
"""

import argparse
import resource
import subprocess
import sysconfig
import tempfile
import time
from pathlib import Path

import numpy as np
import pyroomacoustics
import soundfile
import soxr
from pesq import pesq
from pystoi import stoi
from scipy.signal import fftconvolve

from tests.benchmarks.common import cases, line, table, voices
from tests.sounds import read, sdr, separated
from tests.speech import SOURCES, fall_in_pauses_db, most_lost_db
from unweave import Source

RATE = 16000


def quality(true, estimate):
    true, estimate = true[:, 0], estimate[:, 0]
    return stoi(true, estimate, RATE), pesq(RATE, true, estimate, "wb")


def against_a_peer(peer):
    table("Recordings", "Speech from", "SDR", "STOI", "PESQ", "Pauses fall by, dB")
    for row in ("noisy/named", "speech/example"):
        figures = {}
        for case in cases(row):
            mixture, true = case.recording.samples, case.truth[0]
            estimates = {"The mixture": mixture, "Unweave": case.separate()[0]}
            if peer:
                estimates[peer.name] = read(peer / f"{case.name}.wav")
            for name, speech in estimates.items():
                score = case.score([speech, mixture - speech])
                fall_db = fall_in_pauses_db(true, mixture, speech)
                figures.setdefault(name, []).append([score, *quality(true, speech), fall_db])
        for name, each in figures.items():
            score, intelligibility, rating, fall_db = np.mean(each, axis=0)
            line(row, name, score, f"{intelligibility:.3f}", f"{rating:.2f}", fall_db)


def clean_speech():
    table("Clean speech", "Least SDR", "Most lost in 100 ms, dB")
    groups = {
        row: [case.truth[0] for case in cases(row)] for row in ("noisy/named", "speech/example")
    }
    for name, talks in {**groups, "voices": [each.samples for each in voices()]}.items():
        kept = [separated(talk, SOURCES).audio[0] for talk in talks]
        scores = list(map(sdr, talks, kept))
        line(
            name.partition("/")[0],
            min(scores),
            max(map(most_lost_db, talks, kept)),
        )


def reverberation():
    table("Reverberation, s", "SDR", "STOI", "PESQ")
    talks = [
        case.truth[0][: 15 * RATE] for case in cases("noisy/named") + cases("speech/example")[::2]
    ]
    for seconds in (0.4, 0.8):
        absorption, order = pyroomacoustics.inverse_sabine(seconds, (6, 5, 3))
        material = pyroomacoustics.Material(absorption)
        room = pyroomacoustics.ShoeBox(
            (6, 5, 3), RATE, materials=material, max_order=min(order, 50)
        )
        room.add_source((2, 2, 1.5)).add_microphone((2.9, 2.4, 1.4)).compute_rir()
        response = room.rir[0][0][:, None]
        early = response[: np.abs(response).argmax() + RATE // 50]
        figures = []
        for talk in talks:
            wet, dry = (fftconvolve(talk, taps)[: len(talk)] for taps in (response, early))
            sources = [Source(name="speech", kind="speech", dereverb=1), SOURCES[1]]
            results = (wet, separated(wet, sources).audio[0])
            figures.append([[sdr(dry, each), *quality(dry, each)] for each in results])
        line(seconds, *(f"{a:.2f} to {b:.2f}" for a, b in np.mean(figures, axis=0).T))


def an_hour():
    piece = np.concatenate([case.recording.samples for case in cases("noisy/named")])
    piece = soxr.resample(piece, RATE, 48000)
    piece += np.random.default_rng(0).normal(0, 0.002, piece.shape)  # so that it fills the band
    command = Path(sysconfig.get_path("scripts"), "unweave")
    with tempfile.TemporaryDirectory() as folder:
        with soundfile.SoundFile(f"{folder}/hour.wav", "w", 48000, 1) as file:
            while file.frames < 3600 * 48000:
                file.write(piece[: 3600 * 48000 - file.frames])
        start = time.perf_counter()
        arguments = ["separate", file.name, "--setup", "clean-speech", "-o", folder]
        subprocess.run([command, *arguments], check=True, capture_output=True)
        table("An hour of mono at 48 kHz, s", "Peak memory, GB")
        peak_gb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
        line(round(time.perf_counter() - start), f"{peak_gb:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--hour", action="store_true", help="only time an hour")
    options = parser.parse_args()
    if options.hour:
        an_hour()
    else:
        against_a_peer(options.peer)
        clean_speech()
        reverberation()
