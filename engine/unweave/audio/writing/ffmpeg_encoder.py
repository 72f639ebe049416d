"""An audio stream that FFmpeg encodes into a container."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import soxr

from unweave.arrays import Array
from unweave.audio import ffmpeg
from unweave.audio.speakers import Layout, is_usual
from unweave.audio.writing.file_formats import Format

_ENCODERS = {"mp3": "libmp3lame", "opus": "libopus"}
_LAYOUTS = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1")
"""FFmpeg's names for `usual_layout`, from one channel on."""
_ALAC_LAYOUTS = {4: "4.0", 7: "6.1(back)", 8: "7.1(wide)"}
_MP3_FRAME = 1152


class Encoder:
    """An encoder of float32 ``(frames, channels)``. It converts the rate if the codec needs it."""

    def __init__(
        self,
        container: Any,
        form: Format,
        sample_rate: int,
        channels: int,
        *,
        layout: Layout = (),
        start_s: float = 0.0,
    ) -> None:
        self._container = container
        self._rate = form.stored_rate(sample_rate)
        self._channels = channels
        self._layout = _layout_name(form, channels, layout)
        self._position = round(start_s * self._rate)
        self._delay = 0
        self._end = math.inf
        self._is_whole = False
        self._resampler = None
        if self._rate != sample_rate:
            self._resampler = soxr.ResampleStream(sample_rate, self._rate, channels)
        self.stream = container.add_stream(_ENCODERS.get(form.codec, form.codec), self._rate)
        codec = self.stream.codec_context
        codec.layout = self._layout
        codec.time_base = Fraction(1, self._rate)
        codec.format = _sample_format(form, [each.name for each in codec.codec.audio_formats])
        if form.codec == "opus" and channels > 2:  # without it, FFmpeg shuffles 5.0 and 6.1
            codec.options = {"mapping_family": "1"}
        if form.is_lossy:
            codec.bit_rate = 1000 * form.nearest_bit_rate(sample_rate, channels)

    @property
    def time_s(self) -> float:
        """Where the next sample lies on the file's clock."""
        return self._position / self._rate

    def append(self, samples: Array, *, last: bool = False) -> None:
        import av

        samples = np.ascontiguousarray(samples, np.float32)
        if self._resampler:
            samples = self._resampler.resample_chunk(samples, last)
        if len(samples):
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", self._layout)
            frame.sample_rate = self._rate
            frame.time_base = Fraction(1, self._rate)
            frame.pts = self._position
            self._position += len(samples)
            self._encode(frame)

    def finish(self) -> None:
        self.append(np.zeros((0, self._channels), np.float32), last=True)
        if self.stream.codec_context.name == _ENCODERS["mp3"]:
            self._push_out_with_silence()
        else:
            self._encode(None)

    def _push_out_with_silence(self) -> None:
        """In place of a flush. The LAME of PyAV 19.2 holds back some 50 frames of stereo, which are
        more than FFmpeg takes at once."""
        self._end, self._resampler = self._position, None
        while not self._is_whole:
            self.append(np.zeros((_MP3_FRAME, self._channels), np.float32))

    def _encode(self, frame: Any) -> None:
        for packet in self.stream.encode(frame):
            if self._is_whole:
                return
            if (surplus := packet.pts + packet.duration - self._end) >= 0:
                self._is_whole = True
                packet.duration -= surplus
                ffmpeg.trim_end(packet, surplus)
            if self._container.format.name == "mp3":
                # FFmpeg 9 spreads the encoder's delay over two short frames, and its muxer then
                # states only the second part, so that the file plays late.
                self._delay = max(self._delay, -packet.pts)
                ffmpeg.change_trimming(packet, start=self._delay if packet.pts < 0 else None)
            self._container.mux(packet)


def _layout_name(form: Format, channels: int, layout: Layout) -> str:
    if form.codec == "alac":
        return _ALAC_LAYOUTS.get(channels, _LAYOUTS[channels - 1])
    if form.is_lossy or not layout or is_usual(layout, channels):
        return _LAYOUTS[channels - 1]
    return "+".join(layout)


def _sample_format(form: Format, offered: list[str]) -> str:
    wanted = "s16" if form.bits == 16 else "s32" if form.bits else "flt"
    return next((name for name in offered if name.startswith(wanted)), offered[0])
