"""The other files that guides name, decoded once."""

from collections.abc import Hashable
from pathlib import Path
from weakref import WeakValueDictionary

from unweave.audio.decode import decode
from unweave.audio.recording import Recording
from unweave.audio.resampling import resampled
from unweave.runtime import mapped_arrays
from unweave.runtime.work_cache import WorkCache, file_key

_in_use: WeakValueDictionary[Hashable, Recording] = WeakValueDictionary()
"""The sounds still held. A song's stems outgrow a `WorkCache`, and must not be decoded again."""


def guide_sound(path: Path, sample_rate: int, cache: WorkCache) -> Recording:
    """A file's sound at the recording's rate."""
    key = ("sound", file_key(path), sample_rate)
    sound: Recording | None = cache.get(key) or _in_use.get(key)
    if sound is None:
        sound = _in_use[key] = resampled(decode(path), sample_rate)
        cache.put(key, sound, mapped_arrays.bytes_in_memory(sound.samples))
    return sound
