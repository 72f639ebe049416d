"""FFmpeg's libraries through PyAV, alike in every release of it that Unweave runs on."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from unweave.arrays import Array
from unweave.audio.splicing import Splice, SplicedFile

_SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
_TRIMMING_BYTES = 10


@contextmanager
def opened(path: Path, pieces: Splice | None = None) -> Iterator[Any]:
    """The container of a file, or of a splice of it. Bytes in its tags that are not UTF-8 come
    back as surrogates."""
    import av

    # Playlists and reference movies name other files; none may name the network.
    arguments: dict[str, Any] = {"options": {"protocol_whitelist": "file"}}
    if int(av.__version__.split(".")[0]) < 19:  # which always does this, and has no such argument
        arguments["metadata_errors"] = "surrogateescape"
    with ExitStack() as stack:
        file: Any = str(path.absolute())
        if pieces:
            file = stack.enter_context(SplicedFile(path, pieces))
        yield stack.enter_context(av.open(file, "r", **arguments))


def has_disposition(stream: Any, name: str) -> bool:
    """Whether a stream has FFmpeg's flag of this name, such as `default`."""
    import av

    return bool(int(stream.disposition) & int(av.stream.Disposition[name]))


def moving_pictures(container: Any) -> list[Any]:
    """The video streams that are not just a cover."""
    return [
        stream for stream in container.streams.video if not has_disposition(stream, "attached_pic")
    ]


def speakers_of(layout: Any) -> tuple[str, ...]:
    """The speakers' names, in the order in which the channels are stored."""
    return tuple(channel.name for channel in layout.channels)


def samples_of(frame: Any) -> Array:
    """A decoded frame as float32 ``(frames, channels)``, with full scale at one."""
    from av.audio.plane import AudioPlane

    kind = np.dtype(_SAMPLE_TYPES[frame.format.name.removesuffix("p")])
    channels = frame.layout.nb_channels
    if frame.format.is_planar:
        samples = np.empty((frame.samples, channels), np.float32)
        for channel in range(channels):
            plane: Any = AudioPlane(frame, channel)  # `frame.planes` miscounts from eight on
            samples[:, channel] = np.frombuffer(plane, kind, frame.samples)
    else:
        stored = np.frombuffer(frame.planes[0], kind, frame.samples * channels)
        samples = stored.reshape(-1, channels).astype(np.float32)
    if kind.kind == "u":
        samples -= 128
    if kind.kind != "f":
        samples *= 2.0 ** (1 - 8 * kind.itemsize)
    return samples


def change_trimming(packet: Any, *, start: int | None = None, end: int | None = None) -> None:
    """Change how many samples a packet says to skip at its start or end, if it says so at all."""
    if packet.size and packet.has_sidedata("skip_samples"):
        trimming = packet.get_sidedata("skip_samples")
        stated = bytes(trimming)
        head = stated[:4] if start is None else start.to_bytes(4, "little")
        tail = stated[4:8] if end is None else end.to_bytes(4, "little")
        trimming.update(head + tail + stated[8:])
        packet.set_sidedata(trimming)


def trim_end(packet: Any, samples: int) -> None:
    """Make a packet say that so many samples at its end are no sound."""
    import av.packet

    if not packet.has_sidedata("skip_samples"):
        kind = av.packet.packet_sidedata_type_from_literal("skip_samples")
        trimming = av.packet.PacketSideData(kind, _TRIMMING_BYTES)  # type: ignore[call-arg]
        trimming.update(bytes(_TRIMMING_BYTES))
        packet.set_sidedata(trimming)
    change_trimming(packet, end=samples)


def readable(tags: Mapping[str, str]) -> dict[str, str]:
    """Tags that are safe to write again: a byte that is not UTF-8 becomes U+FFFD."""
    return {_readable(key): _readable(value) for key, value in tags.items()}


def _readable(text: str) -> str:
    return text.encode(errors="surrogateescape").decode(errors="replace")
