"""Table IV of Ozerov, Vincent and Bimbot 2012: eight GEM models, 200 iterations each.

As in the paper, they start blind, and lower the unweighted cost on every bin, with no network.
"""

from itertools import product

import numpy as np
from msgspec.structs import replace

from tests.benchmarks.common import cases, line, table
from unweave.library import with_settings
from unweave.project.model import Decay, Factor, Factors, Harmonic, Model, Smooth, Spatial


def model(mixing, rank, spectral, temporal):
    factors = Factors(W=Factor(size=8), G=Factor())
    if spectral:
        bank = Factor(adapt="fixed", patterns=(Harmonic(low_hz=55, parts=4), Smooth()))
        factors = replace(factors, W=bank, U=Factor())
    if temporal:
        factors = replace(factors, H=Factor(adapt="fixed", patterns=(Decay(0.05),)))
    return Model(spatial=Spatial(type=mixing, rank=rank, adapt="adaptive"), excitation=factors)


def score(case, chosen):
    sources = tuple(replace(source, model=chosen) for source in case.project.sources)
    project = with_settings(
        replace(case.project, sources=sources),
        method="gem",
        evidence=False,
        representation="stft",
        window_samples=1024,
        iterations=200,
    )
    return case.score(case.separate(project))


def main():
    columns = {
        "Instantaneous speech": ("instantaneous", cases("sisec/blind", "*female*")),
        "Instantaneous music": ("instantaneous", cases("sisec/blind", "*drums*")),
        "Convolutive speech": ("convolutive", cases("room/blind", "dev1-female*")),
        "Convolutive music": ("convolutive", cases("room/blind", "dev1-nodrums*")),
    }
    table("Rank", "Spectra", "Time", *columns)
    for temporal, spectral, rank in product((False, True), (False, True), (1, 2)):
        scores = [
            np.mean([score(case, model(mixing, rank, spectral, temporal)) for case in group])
            for mixing, group in columns.values()
        ]
        line(rank, "harmonic" if spectral else "free", "decaying" if temporal else "free", *scores)


if __name__ == "__main__":
    main()
