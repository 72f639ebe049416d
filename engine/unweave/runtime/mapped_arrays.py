"""Room for long sounds: in memory up to a budget, and beyond it in temporary files.

A file is mapped, so it reads and writes like any array, and it goes when its array does.
"""

import mmap
import os
import tempfile
import time
import weakref
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain
from math import prod
from typing import IO

import numpy as np

from unweave.arrays import Array, padded
from unweave.errors import UnweaveError, reason
from unweave.runtime.app_folders import cache_folder
from unweave.runtime.part_files import check_writable

MEMORY_BYTES = 256 * 2**20
"""What all living arrays from `zeros` may take together. Further ones are mapped."""
_SPOOL_BYTES = 128 * 2**20
"""The size above which `gathered` moves to a file."""
_WRITE_BYTES = 2**18
"""The size of a write. Larger ones need larger free pieces of memory, which can be far slower."""
_RELEASE_EVERY_S = 0.1
_in_memory: "weakref.WeakValueDictionary[int, Array]" = weakref.WeakValueDictionary()
_maps: "weakref.WeakValueDictionary[int, mmap.mmap]" = weakref.WeakValueDictionary()
_files: "weakref.WeakKeyDictionary[mmap.mmap, tuple[int, int]]" = weakref.WeakKeyDictionary()
"""Each map's file descriptor, and the address at which it starts."""
_released_at = 0.0


def zeros(shape: tuple[int, ...]) -> Array:
    """A writable float32 array of zeros: in memory if the budget allows, and otherwise mapped."""
    size = np.dtype(np.float32).itemsize * prod(shape)
    living = (reference() for reference in _in_memory.valuerefs())
    if size + sum(array.nbytes for array in living if array is not None) <= MEMORY_BYTES:
        array = np.zeros(shape, np.float32)
        _in_memory[id(array)] = array
        return array
    with _disk_errors(), _scratch_file() as file:
        if hasattr(os, "posix_fallocate"):  # a full disk must fail here, not as a crash on writing
            os.posix_fallocate(file.fileno(), 0, size)
        file.truncate(size)
        return mapped(file, mmap.ACCESS_WRITE).reshape(shape)


def gathered(blocks: Iterator[Array], channels: int) -> Array:
    """Join float32 blocks into one ``(frames, channels)`` array, read-only if mapped."""
    most_frames = _SPOOL_BYTES // (np.dtype(np.float32).itemsize * channels)
    held = np.empty((most_frames, channels), np.float32)  # it takes memory only as it fills
    frames, overflow = _fill(held, blocks)
    if overflow is not None:
        return _spooled(chain([held[:frames], overflow], blocks)).reshape(-1, channels)
    held.resize((frames, channels), refcheck=False)
    return held


def _fill(array: Array, blocks: Iterator[Array]) -> tuple[int, Array | None]:
    """Copy blocks in from the start. Returns the frames filled, and the block that did not fit.

    The first touch of memory can be as slow as decoding, so another thread does the copying.
    """
    frames = 0
    overflow = None
    copies = []
    with ThreadPoolExecutor(1, "unweave-copy") as copier:
        for block in blocks:
            if frames + len(block) > len(array):
                overflow = block
                break
            copies.append(copier.submit(np.copyto, array[frames : frames + len(block)], block))
            frames += len(block)
    for copy in copies:
        copy.result()
    return frames, overflow


def _spooled(blocks: Iterator[Array]) -> Array:
    """The blocks in a mapped file, as a flat array."""
    with _disk_errors(), _scratch_file() as file:
        for block in blocks:
            file.write(np.ascontiguousarray(block).data)
        file.flush()
        return mapped(file)


def mapped(file: IO[bytes], access: int = mmap.ACCESS_READ) -> Array:
    """A file of float32 as a flat array."""
    memory = mmap.mmap(file.fileno(), 0, access=access)
    _maps[id(memory)] = memory
    array = np.frombuffer(memory, np.float32)
    if hasattr(os, "preadv"):
        descriptor = os.dup(file.fileno())
        weakref.finalize(memory, os.close, descriptor)
        _files[memory] = (descriptor, array.ctypes.data)
    return array


def read_frames(samples: Array, start: int, count: int) -> Array:
    """`arrays.padded`, but a mapped sound is read from its file.

    One touch of a map brings in up to 2 MB, so a picture of a long recording would bring in
    gigabytes before `release_pages` could act.
    """
    if not (place := _place_in_file(samples)):
        return padded(samples, start, count)
    descriptor, origin = place
    piece = np.zeros((count, *samples.shape[1:]), np.float32)
    first = max(start, 0)
    stop = min(start + count, len(samples))
    if first < stop:
        offset = origin + first * samples.strides[0]
        os.preadv(descriptor, [piece[first - start : stop - start].data.cast("B")], offset)
    return piece


def write_frames(target: Array, samples: Array) -> None:
    """``target[:] = samples``, but a mapped sound is written to its file.

    Through the map, the system would fault each page in and fill it with zeros first."""
    if not (place := _place_in_file(target)):
        target[:] = samples
        return
    descriptor, origin = place
    values = np.ascontiguousarray(np.broadcast_to(samples, target.shape), np.float32)
    data = values.reshape(-1).view(np.uint8)
    done = 0
    with _disk_errors():
        while done < len(data):
            done += os.pwrite(descriptor, data[done : done + _WRITE_BYTES].data, origin + done)


def _place_in_file(array: Array) -> tuple[int, int] | None:
    """A descriptor and an offset, if the array is mapped and lies in one piece."""
    memory = _map_of(array)
    if memory is None or memory not in _files or not array.flags.c_contiguous:
        return None
    descriptor, address = _files[memory]
    return descriptor, array.ctypes.data - address


def _map_of(array: Array) -> mmap.mmap | None:
    base: object = array
    while isinstance(base, np.ndarray):
        base = base.base
    if isinstance(base, memoryview):
        base = base.obj
    return base if isinstance(base, mmap.mmap) else None


def bytes_in_memory(array: Array) -> int:
    """The memory that an array takes, which is zero if it is mapped."""
    return array.nbytes if _map_of(array) is None else 0


def release_pages() -> None:
    """Hand the mapped pages that were touched back to the system. It is cheap to call this
    often."""
    global _released_at
    if hasattr(mmap, "MADV_DONTNEED") and time.monotonic() - _released_at > _RELEASE_EVERY_S:
        for reference in _maps.valuerefs():
            if (memory := reference()) is not None:
                memory.madvise(mmap.MADV_DONTNEED)
        _released_at = time.monotonic()


def _scratch_file() -> IO[bytes]:
    """A file that goes when it is closed.

    By preference it is not in the system's temporary folder, which is often memory itself.
    """
    try:
        check_writable(cache_folder("scratch"))
        return tempfile.TemporaryFile(dir=cache_folder("scratch"))
    except OSError:
        return tempfile.TemporaryFile()


@contextmanager
def _disk_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        place = cache_folder("scratch")
        raise UnweaveError(
            f"{place}: no room for the working files of a long recording: {reason(error)}"
        ) from None
