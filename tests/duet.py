"""Two tunes of one timbre in mono, which only a guide can tell apart, and their score."""

import mido
import numpy as np
import soundfile

from tests.sounds import RATE, sdr

BEATS = 24


def played(keys, edges, length, partials=8):
    """``edges`` are the seconds at which each note starts, and the last ends."""
    time = np.arange(length) / RATE
    note = np.clip(np.searchsorted(edges, time, "right") - 1, 0, len(keys) - 1)
    hertz = 440 * 2 ** ((keys[note] - 69) / 12) * ((time >= edges[0]) & (time < edges[-1]))
    phase, age = 2 * np.pi * np.cumsum(hertz) / RATE, np.abs(time - edges[note])
    wave = sum(np.sin(h * phase) / h for h in range(1, partials + 1))
    return 0.15 * wave * np.exp(-age) * np.minimum(age * 80, 1) * (hertz > 0), hertz


class Duet:
    def __init__(self, folder):
        random, self.folder = np.random.default_rng(5), folder
        self.keys = [
            random.choice(keys, BEATS) for keys in ([60, 62, 64, 67, 69], [56, 58, 61, 63, 66])
        ]
        self.edges = 0.7 + np.concatenate(
            [[0], np.cumsum(np.linspace(0.3, 0.5, BEATS))]
        )  # it slows down
        sounds, self.hertz = zip(
            *(played(keys, self.edges, 11 * RATE) for keys in self.keys), strict=True
        )
        self.stems = np.array(sounds, np.float32)[..., None]
        self.samples = self.stems.sum(axis=0)
        self.path = self.write("duet.wav", self.samples)

    def write(self, name, samples, rate=RATE):
        (self.folder / name).parent.mkdir(exist_ok=True)
        soundfile.write(self.folder / name, samples, rate, "FLOAT")
        return self.folder / name

    def track(self, index):
        rows = np.stack([np.arange(1100) / 100, self.hertz[index][::160]], axis=1)
        np.savetxt(self.folder / f"{index}.csv", rows, "%.2f", ",")
        return self.folder / f"{index}.csv"

    def midi(self):
        """At a steady tempo."""
        tracks = [mido.MidiTrack(), *(mido.MidiTrack() for _ in self.keys)]
        for track, keys, name in zip(tracks[1:], self.keys, ("upper", "lower"), strict=True):
            track.name = name
            for key in keys.tolist():
                track += [
                    mido.Message("note_on", note=key),
                    mido.Message("note_off", note=key, time=400),
                ]
        mido.MidiFile(tracks=tracks).save(self.folder / "duet.mid")
        return self.folder / "duet.mid"

    def worst(self, stems):
        return min(map(sdr, self.stems, stems))
