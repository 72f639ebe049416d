"""Following one line of pitches: to suggest a melody, or to read what the user hummed."""

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.audio.recording import Recording
from unweave.guidance.network.architecture import CLASSES
from unweave.guidance.network.embedding import Embedder
from unweave.guidance.network.features import feature_bands
from unweave.guidance.pitch import melody
from unweave.guidance.references import find_offset
from unweave.project.pitches import Curve
from unweave.runtime.steps import Steps, part
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.analysis import analyse

_SHORTEST_FRAMES = 3
_RANGES = {"bass": (30, 300), "pitched": (100, 2000), "speech": (60, 400)}
_OFF_KEY = 2 ** (np.arange(-4, 5) / 48)


def suggest_melody(
    recording: Recording,
    kind: str,
    pair: tuple[int, int],
    cache: WorkCache,
    hertz: tuple[float, float] | None = None,
) -> Steps[Curve]:
    """The melody of what sounds like this kind of source, or else of the voice.

    In a chord, the best fit is often a pitch below all its notes. ``hertz`` says where to look.
    """
    embedder, pieces = Embedder(recording, pair, cache), []
    low, high = hertz or _RANGES.get(kind, (75, 1000))
    wanted = (
        [kind] if kind in ("bass", "pitched") else ["voice"] if kind in ("voice", "speech") else []
    )
    for tile in embedder.tiles:
        progress = tile.start / len(embedder.times)
        classes = (yield from part(embedder.tile(tile), progress, progress)).classes[
            : len(embedder.bands)
        ]
        share = classes[..., CLASSES.index((wanted or ["voice"])[0])]
        share = share + (0 if wanted else 0.2 * classes[..., CLASSES.index("pitched")])
        power = (
            yield from part(analyse(recording, embedder.bands, tile), progress, progress)
        ).power
        found = melody.follow(share * power**0.3, embedder.bands, low, high)
        pieces.append(found.hertz * (found.salience > 0.4))
    return Curve(embedder.times, _without_blips(np.concatenate(pieces)))


def hummed_curve(humming: Recording, recording: Recording, offset_s: float | None) -> Steps[Curve]:
    """The hummed tune, in the octave and the tuning in which the recording has it."""
    bands, pieces, levels = feature_bands(recording.sample_rate), [], []
    if offset_s is None:
        offset_s = yield from part(find_offset(humming, recording), 0, 0.2)
    own_times = bands.stft.times(humming.frames)
    for tile in even_slices(len(own_times), 1000):
        power = (yield from part(analyse(humming, bands, tile), 0.2, 0.2)).power
        found = melody.follow(power**0.3, bands)
        pieces.append(found.hertz * (found.salience > 0.35))
        span = humming.samples[
            max(bands.stft.first_sample(tile.start), 0) : tile.stop * bands.stft.hop
        ]
        levels.append(bands.sizes @ power * span.var())
    level = np.concatenate(levels)
    hertz = _without_blips(np.concatenate(pieces) * (level > 0.01 * np.percentile(level, 95)))
    sung = np.flatnonzero(hertz)
    if not len(sung):
        return Curve(np.zeros(1), np.full(1, np.nan))
    times = bands.stft.times(recording.frames)
    hertz = Curve(own_times[sung[0] : sung[-1] + 1] - offset_s, hertz[sung[0] : sung[-1] + 1]).at(
        times
    )[0]
    fits = np.zeros((3, len(_OFF_KEY), len(times)))
    ratios = np.outer([1, 2, 0.5], _OFF_KEY)
    for tile in even_slices(len(times), 1000):
        if (hertz[tile] > 0).any():
            power = (yield from part(analyse(recording, bands, tile), 0.6, 0.6)).power
            pitches, scores = melody.salience(power**0.3, bands, 40, 2100)
            rows = np.searchsorted(pitches, ratios[..., None] * np.nan_to_num(hertz[tile]) * 0.993)
            fits[..., tile] = scores[
                np.minimum(rows, len(pitches) - 1), np.arange(scores.shape[1])
            ] * (hertz[tile] > 0)
    octave = int((fits.max(axis=1).sum(axis=1) * [1.15, 1, 0.8]).argmax())
    return Curve(times, hertz * ratios[octave, fits[octave].argmax(axis=0)])


def _without_blips(hertz: Array) -> Array:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], hertz > 0, [0]]))).reshape(-1, 2)
    for start, stop in edges[np.diff(edges)[:, 0] < _SHORTEST_FRAMES]:
        hertz[start:stop] = 0
    return hertz
