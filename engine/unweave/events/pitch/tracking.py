"""Following one line of pitches: to suggest a melody, or to read what the user hummed."""

import numpy as np

from unweave.arrays import Array, even_slices
from unweave.audio.recording import Recording
from unweave.events.attacks import find_offset
from unweave.networks import melody
from unweave.networks.embedding import Embedder
from unweave.networks.features import feature_bands
from unweave.networks.inputs import CLASSES
from unweave.project.pitches import Curve
from unweave.runtime.stages import Stage, Stages, nth
from unweave.runtime.steps import Steps
from unweave.runtime.work_cache import WorkCache
from unweave.spatial.analysis import analyse
from unweave.transforms.bands import Bands

_RANGES_HZ = {"bass": (30, 300), "pitched": (100, 2000), "speech": (60, 400)}
_SINGING_HZ = (75, 1000)
_COMPRESSION = 0.3
"""The exponent of the power that is tracked, so that weak partials count too."""
_PITCHED_IN_A_MIX = 0.4
_PITCHED_ALONE = 0.35
"""The salience above which a frame has a pitch."""
_SHORTEST_NOTE_FRAMES = 3
_TILE_FRAMES = 1000
_QUIET_HUMMING = 0.01
"""The least power of humming, against the loud frames'. Below it, only the room is heard."""
_OFF_KEY = 2 ** (np.arange(-4, 5) / 48)
"""The tunings that are tried, as humming may be a semitone out either way."""
_OCTAVES = {1: 1.15, 2: 1, 0.5: 0.8}
"""How much each transposition is favoured. A pitch's lower octave always fits a little."""


class _Humming(Stages):
    aligning = Stage(1)
    tracking = Stage(2)
    tuning = Stage(2)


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
    embedder = Embedder(recording, pair, cache)
    bands = embedder.bands
    low_hz, high_hz = hertz or _RANGES_HZ.get(kind, _SINGING_HZ)
    pieces = []
    for index, tile in enumerate(embedder.tiles):
        embedding = yield from nth(index, len(embedder.tiles), embedder.at(tile))
        analysis = yield from nth(index, len(embedder.tiles), analyse(recording, bands, tile))
        share = _share_of_kind(embedding.classes[: len(bands)], kind)
        line = melody.follow(share * analysis.power**_COMPRESSION, bands, low_hz, high_hz)
        pieces.append(line.hertz * (line.salience > _PITCHED_IN_A_MIX))
    return Curve(embedder.times, _without_blips(np.concatenate(pieces)))


def hummed_curve(humming: Recording, recording: Recording, offset_s: float | None) -> Steps[Curve]:
    """The hummed tune, in the octave and the tuning in which the recording has it.

    ``offset_s`` is how late the humming is, and is found if it is None.
    """
    bands = feature_bands(recording.sample_rate)
    if offset_s is None:
        offset_s = yield from _Humming.aligning.run(find_offset(humming, recording))
    hertz = yield from _Humming.tracking.run(_track_alone(humming, bands))
    pitched = np.flatnonzero(hertz)
    if not len(pitched):
        return Curve(np.zeros(1), np.full(1, np.nan))
    sung = slice(pitched[0], pitched[-1] + 1)
    tune = Curve(bands.stft.times(humming.frames)[sung] - offset_s, hertz[sung])
    times = bands.stft.times(recording.frames)
    tuned = yield from _Humming.tuning.run(_tuned(tune.at(times)[0], recording, bands))
    return Curve(times, tuned)


def _share_of_kind(classes: Array, kind: str) -> Array:
    """A kind's ``(bands, frames)`` share. A source of no clear kind is most likely the voice."""
    if kind in ("bass", "pitched"):
        return classes[..., CLASSES.index(kind)]
    voice = classes[..., CLASSES.index("voice")]
    if kind in ("voice", "speech"):
        return voice
    return voice + 0.2 * classes[..., CLASSES.index("pitched")]


def _track_alone(sound: Recording, bands: Bands) -> Steps[Array]:
    """A solo's ``(frames,)`` pitch in hertz, and zero where there is none."""
    stft = bands.stft
    tiles = even_slices(stft.count(sound.frames), _TILE_FRAMES)
    pitches = []
    powers = []
    for index, tile in enumerate(tiles):
        analysis = yield from nth(index, len(tiles), analyse(sound, bands, tile))
        line = melody.follow(analysis.power**_COMPRESSION, bands)
        pitches.append(line.hertz * (line.salience > _PITCHED_ALONE))
        samples = sound.samples[max(stft.first_sample(tile.start), 0) : tile.stop * stft.hop]
        powers.append(bands.sizes @ analysis.power * samples.var())  # each analysis is normalised
    power = np.concatenate(powers)
    is_loud = power > _QUIET_HUMMING * np.percentile(power, 95)
    return _without_blips(np.concatenate(pitches) * is_loud)


def _tuned(hertz: Array, recording: Recording, bands: Bands) -> Steps[Array]:
    """Move pitches to the one octave, and each frame to the tuning, that fits the sound best."""
    ratios = np.outer(list(_OCTAVES), _OFF_KEY)
    fits = np.zeros((*ratios.shape, len(hertz)))
    tiles = even_slices(len(hertz), _TILE_FRAMES)
    for index, tile in enumerate(tiles):
        if (is_pitched := hertz[tile] > 0).any():
            analysis = yield from nth(index, len(tiles), analyse(recording, bands, tile))
            magnitude = analysis.power**_COMPRESSION
            candidates, scores = melody.salience(magnitude, bands, low_hz=40, high_hz=2100)
            wanted = ratios[..., None] * np.nan_to_num(hertz[tile])
            rows = np.searchsorted(candidates, wanted * 0.993)  # half a step down: the nearest
            rows = np.minimum(rows, len(candidates) - 1)
            fits[..., tile] = scores[rows, np.arange(scores.shape[1])] * is_pitched
    octave = int((fits.max(axis=1).sum(axis=1) * list(_OCTAVES.values())).argmax())
    return hertz * ratios[octave, fits[octave].argmax(axis=0)]


def _without_blips(hertz: Array) -> Array:
    """Remove, in place, the notes that are too short to be any."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], hertz > 0, [0]]))).reshape(-1, 2)
    for start, stop in edges[np.diff(edges)[:, 0] < _SHORTEST_NOTE_FRAMES]:
        hertz[start:stop] = 0
    return hertz
