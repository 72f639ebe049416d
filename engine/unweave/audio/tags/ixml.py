"""A field recorder's iXML, made true of an exported file.

The text is edited in place and not parsed, since recorders write much that is not well-formed.
"""

import re

_TIMESTAMP = (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO")
_TIME_REFERENCE = (b"BWF_TIME_REFERENCE_HIGH", b"BWF_TIME_REFERENCE_LOW")
_SYNC_POINT = (b"SYNC_POINT_HIGH", b"SYNC_POINT_LOW")
_Halves = tuple[bytes, bytes]


def exported_ixml(
    xml: bytes, span: slice, sample_rate: int, bits: int, *, same_channels: bool
) -> bytes:
    """The iXML for a file that holds this span of the recording's samples."""
    if span.start:
        clock_rate = _number(xml, b"TIMESTAMP_SAMPLE_RATE") or sample_rate
        xml = _moved(xml, _TIMESTAMP, round(span.start * clock_rate / sample_rate))
        xml = _moved(xml, _TIME_REFERENCE, span.start)
    xml = _element(b"SYNC_POINT").sub(lambda point: _sync_point(point[0], span), xml)
    xml = _with_number(xml, b"SYNC_POINT_COUNT", xml.count(b"<SYNC_POINT>"))
    xml = _with_number(xml, b"AUDIO_BIT_DEPTH", bits)
    for name in [b"LOUDNESS"] if same_channels else [b"LOUDNESS", b"TRACK_LIST"]:
        xml = _element(name).sub(b"", xml)
    return xml


def _sync_point(point: bytes, span: slice) -> bytes:
    """A moved sync point; nothing outside the span. An absolute one is a time of day, and stays."""
    if b"RELATIVE" not in point:
        return point
    is_inside = span.start <= _count(point, _SYNC_POINT) <= span.stop
    return _moved(point, _SYNC_POINT, -span.start) if is_inside else b""


def _moved(xml: bytes, halves: _Halves, samples: int) -> bytes:
    high, low = divmod(_count(xml, halves) + samples, 2**32)
    return _with_number(_with_number(xml, halves[0], high), halves[1], low)


def _count(xml: bytes, halves: _Halves) -> int:
    """A count of samples, which iXML splits into its high and its low 32 bits."""
    return (_number(xml, halves[0]) << 32) + _number(xml, halves[1])


def _number(xml: bytes, name: bytes) -> int:
    found = _numeric(name).search(xml)
    return int(found[2]) if found else 0


def _with_number(xml: bytes, name: bytes, value: int) -> bytes:
    def changed(found: re.Match[bytes]) -> bytes:
        return found[0] if int(found[2]) == value else b"%s%d" % (found[1], value)

    return _numeric(name).sub(changed, xml)


def _numeric(name: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"(<%s>\s*)(\d{1,20})(?=\s*<)" % name)


def _element(name: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"<%s>(?:(?!<%s>).)*?</%s>" % (name, name, name), re.DOTALL)
