"""MIDI files built byte by byte, so that they can break the rules that real ones break.

A track is a list of events: the ticks since the one before, and its bytes.
"""

ON = b"\x90\x45\x40"
OFF = b"\x80\x45\x00"
END = (0, b"\xff\x2f\x00")


def control(controller, value, ticks=0):
    return ticks, bytes([0xB0, controller, value])


def bend(share, ticks=0):
    """The wheel at a ``share`` of its range, from -1 up to 1."""
    value = round(8192 * (1 + share))
    return ticks, bytes([0xE0, value & 127, value >> 7])


def chunk(name, data):
    return name + len(data).to_bytes(4) + data


def midi_file(*tracks, file_format=1, division=480):
    """At the default tempo, 960 ticks are a second."""

    def encoded(ticks, data):
        return bytes([0x80 | ticks >> 7] * (ticks > 127) + [ticks & 127]) + data

    header = b"".join(value.to_bytes(2) for value in (file_format, len(tracks), division))
    bodies = (b"".join(encoded(*event) for event in track) for track in tracks)
    return chunk(b"MThd", header) + b"".join(chunk(b"MTrk", body) for body in bodies)
