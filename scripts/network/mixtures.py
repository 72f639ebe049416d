"""Step 3: mix the stems as records, rooms and ensembles, and measure their features.

Usage: python -m scripts.network.mixtures FOLDER COUNT
"""

import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from scripts.network.casting import Casting
from scripts.network.studio import Studio
from scripts.network.voices import FRAME_S
from unweave.arrays import Array
from unweave.networks.features import features
from unweave.runtime.threads import serial_blas
from unweave.spatial.analysis import Analysis, band_covariance

_CLASS = {"speech": "voice"} | {n: n for n in ("voice", "bass", "drums", "noise", "backing")}
"""The network's class for each part. All others are `pitched`, and a backing is of several."""


def mix(folder: Path, seed: int) -> None:
    """Write one training example, as the pickled dictionary ``SEED.example``."""
    random = np.random.default_rng(seed)
    studio = Studio(random)
    casting = Casting(folder, random, narrowband=studio.is_narrowband)
    stems = []
    images = []
    for part in casting.parts(studio.scene):
        image, position = studio.image(part)
        images.append(image)
        pitch = part.pitch[(studio.times / FRAME_S).astype(int)]
        stems.append(
            {"class": _CLASS.get(part.name, "pitched"), "position": position, "pitch": pitch}
        )
    example = {
        "rate": studio.bands.stft.sample_rate,
        "mono": studio.mono,
        "spliced": casting.is_spliced,
        "stems": stems,
        **_measured(images, studio),
    }
    unfinished = folder / f"{seed}.part"  # training may be reading the folder
    unfinished.write_bytes(pickle.dumps(example))
    unfinished.rename(folder / f"{seed}.example")


def _measured(images: list[Array], studio: Studio) -> dict[str, Any]:
    """The mixture's ``features`` and ``power``, and each stem's ``shares`` of it.

    They are ``(bands, frames, features)``, ``(bands, frames)`` and ``(stems, bands, frames)``. A
    share is the phase-sensitive mask, so it may lie outside 0 to 1.
    """
    bands = studio.bands
    mixture = np.sum(images, axis=0)
    covariance = band_covariance(mixture, bands)
    diagonal = covariance[:, :: len(mixture) + 1]
    covariance /= diagonal.sum(axis=1).mean()
    power = bands.windows @ (np.abs(mixture) ** 2).sum(axis=0) + 1e-20
    shares = [bands.windows @ (image * mixture.conj()).real.sum(axis=0) / power for image in images]
    with serial_blas():
        planes = features(Analysis(bands, studio.times, covariance))[0]
    return {
        "features": planes.astype(np.float16),
        "power": (power / power.sum()).astype(np.float32),
        "shares": np.clip(shares, -1, 2).astype(np.float16),
    }


def main(folder: Path, count: int) -> None:
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(mix, folder), range(count), chunksize=10))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
