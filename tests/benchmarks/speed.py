"""Our times beside the peer's, and beside the bare transforms, all in one run."""

import argparse
import sys
import tempfile
from functools import partial

import numpy as np
import pyroomacoustics
import scipy.fft

from tests.benchmarks import rooms, song
from tests.benchmarks.common import cases, line, seconds, table
from tests.benchmarks.length import command
from unweave import Position
from unweave.arrays import padded
from unweave.audio.decode import decode
from unweave.methods.gem.fitting import FitOptions, fit
from unweave.methods.gem.spatial_init import SpatialPrior
from unweave.methods.projet.fitting import free_powers
from unweave.methods.projet.layout import Layout
from unweave.methods.projet.live import Spotlight, spotlight_layout
from unweave.methods.projet.spreads import learn_spread
from unweave.methods.projet.updates import Rule
from unweave.project.model import Factor, Factors, Model
from unweave.project.settings import Projet
from unweave.runtime.steps import run_to_end
from unweave.runtime.threads import cores, parallel_map
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import pooled
from unweave.transforms.filtering import overlap_add
from unweave.transforms.stft import Stft
from unweave_app.system import keep_freed_memory

STFT = Stft(4096, 2, 44100)
SONG_S = 240
ROUNDS = 5
"""A shared machine changes its pace, so each ratio is the median over rounds of times that lie side
by side."""
RUNS_IN_A_ROW = 2
"""Of a song, and of its bare transforms; the better counts. A virtual machine is quicker with
memory that has just been freed, so one run would gain or lose by whichever other went before."""
GEM_ITERATIONS = 20


def gem_iterations(case, width):
    """10 s of stereo, 4 placed sources, 8 components each."""
    analysis = run_to_end(analyse(case.recording, pooled(STFT, width)))
    known = [SpatialPrior(source.position) for source in case.project.sources]
    models, shares = (
        [Model(excitation=Factors(W=Factor(), G=Factor()))] * 4,
        np.full((4, *analysis.shape), 0.25, "f4"),
    )
    gem = run_to_end(
        fit(analysis, models, known, shares, FitOptions(2, 8), np.random.default_rng(0))
    )
    return lambda: run_to_end(gem.fit([gem.likelihood.noise] * GEM_ITERATIONS))


def blind_projet(case):
    """200 iterations on the spreads, then 200 on every bin."""
    analysis, random, rule = (
        run_to_end(analyse(case.recording, pooled(STFT, 0))),
        np.random.default_rng(0),
        Rule.of(Projet()),
    )

    def work():
        layout = run_to_end(
            learn_spread(analysis, Layout.blind([None] * 4, random), [True] * 4, rule, 200, random)
        )
        run_to_end(free_powers(analysis, layout.projector(analysis.bands, 1.0), rule, 200))

    return work


def iterations():
    (case,) = cases("panned/placed", "punk*")
    peer = partial(
        pyroomacoustics.bss.fastmnmf2,
        STFT.analyse(case.recording.samples).T.astype(complex),
        4,
        n_components=8,
    )
    table("Work", "Ours, ms", "`fastmnmf2`, ms", "Times faster")
    works = (
        ("GEM iteration, all bins", gem_iterations(case, 0), GEM_ITERATIONS, 1),
        ("GEM iteration, pooled bands", gem_iterations(case, 0.018), GEM_ITERATIONS, 1),
        ("200 of blind PROJET against 5", blind_projet(case), 1, 5),
    )
    rounds = {title: [] for title, *_ in works}
    for _ in range(ROUNDS):
        theirs = (seconds(lambda: peer(n_iter=7), 1) - seconds(lambda: peer(n_iter=1), 1)) / 6
        for title, work, our_count, their_count in works:
            ours_ms = 1000 * seconds(work) / our_count
            theirs_ms = 1000 * their_count * theirs
            rounds[title].append((ours_ms, theirs_ms, theirs_ms / ours_ms))
    for title, figures in rounds.items():
        line(title, *np.median(figures, axis=0))
    spotlight = Spotlight(
        partial(padded, case.recording.samples), 44100, spotlight_layout(Position(0.2), [])
    )
    playing = seconds(
        lambda: [spotlight(start, 529) for start in range(0, case.recording.frames, 529)]
    )
    print(f"\nListening takes {100 * playing / case.recording.duration:.1f} % of one core.")


def time_domain():
    """28 s, 3 sources, ten inner steps."""
    dry = np.tile(rooms.dry_stems(cases("panned/placed", "punk*")[0]), 3)[:, : 28 * rooms.RATE]
    table("Reverberation, ms", "VEM iteration, s", "Its bare FFTs and DCTs, s", "Ratio")
    for reverb_ms in (32, 512):
        vem = rooms.time_domain(dry, rooms.responses(reverb_ms / 1000), dry[:2].T)
        ours = seconds(lambda vem=vem: run_to_end(vem.fit(1)), 2)
        signal, frames = np.ones(vem.mixer.size, np.float32), vem.means[0].copy()
        spectrum = scipy.fft.rfft(signal)
        # Each of the 11 products needs 3 of each; the filters need 12 inverses and 6 transforms.
        calls = [partial(scipy.fft.rfft, signal)] * 39 + [partial(scipy.fft.irfft, spectrum)] * 45
        bare = seconds(
            partial(
                parallel_map,
                lambda call: call().size,
                calls + [partial(scipy.fft.dct, frames, 4)] * 66,
            ),
            2,
        )
        line(reverb_ms, f"{ours:.2f}", f"{bare:.2f}", ours / bare)


def bare_transforms(path):
    """Decoding, one STFT and four inverses, on all cores. This is the yardstick, so it keeps to
    SciPy and NumPy, and does not gain from the product's kernels."""
    samples = decode(path).samples
    stems = np.zeros((4, *samples.shape), np.float32)

    def four_copies(frames):
        spectrum = STFT.analyse(samples, frames)
        return STFT.synthesise(np.broadcast_to(spectrum, (4, *spectrum.shape)))

    blocks = STFT.blocks(STFT.covering(slice(0, len(samples))))
    for first in range(0, len(blocks), cores()):
        batch = blocks[first : first + cores()]
        for frames, signals in zip(batch, parallel_map(four_copies, batch), strict=True):
            overlap_add(stems, signals, offset=STFT.first_sample(frames.start))


def songs():
    with tempfile.TemporaryDirectory() as folder:
        path = song.write_song(folder, SONG_S)
        command(song.painted(song.write_song(folder, 3), 3), folder)  # compiles
        table(
            "4-minute song, 4 sources",
            "Seconds",
            "Times real time",
            "Times the bare transforms",
            f"{cores()} cores against one",
        )
        for title, make in (("Painted", song.painted), ("Positions only", song.placed)):
            project = make(path, SONG_S)
            rounds = []
            for _ in range(ROUNDS):
                limit = seconds(partial(bare_transforms, path), RUNS_IN_A_ROW)
                taken, on_one_core = (
                    min(command(project, folder, count)[0] for _ in range(RUNS_IN_A_ROW))
                    for count in (0, 1)
                )
                rounds.append((taken, SONG_S / taken, taken / limit, on_one_core / taken))
                print(f"({limit:.2f} s bare, {taken:.2f} s, {on_one_core:.2f} s)", file=sys.stderr)
            *times, gain = np.median(rounds, axis=0)
            line(title, *times, f"{gain:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (iterations, time_domain, songs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--rounds", type=int, default=ROUNDS, help="more give a steadier median")
    options = parser.parse_args()
    ROUNDS = options.rounds
    keep_freed_memory()  # as the product does, and for the peer too
    for name in [options.only] if options.only else parts:
        parts[name]()
