"""What a recording's file says of itself, made true of an export and fitted to its format."""

from dataclasses import replace

from unweave.audio.markers import Markers
from unweave.audio.recording import Recording
from unweave.audio.stored_tags import Scheme, StoredTag
from unweave.audio.tags import Metadata, aiff_markers, xiph
from unweave.audio.tags.ixml import exported_ixml
from unweave.audio.writing.file_formats import Format

_SCHEMES: dict[str, tuple[Scheme, ...]] = {
    "wav": ("wav", "info", "id3"),
    "aiff": ("aiff", "id3"),
    "mp3": ("id3",),
    "m4a": ("mp4",),
    "flac": ("vorbis",),
    "ogg": ("vorbis",),
    "opus": ("vorbis",),
}
_TIMED_KEYS = (b"SYLT", b"ETCO", b"SYTC", b"GEOB", b"acid", b"cart", b"axml", b"_PMX", b"basc")
"""Keys of tags that hold times or lengths that Unweave cannot move."""
_TIMED_NAMES = ("loopstart", "looplength", "loopend")
"""The loop of a game's music, in samples."""
_COUNTING_KEYS = (b"iXML", b"cart", b"axml")
"""Keys of tags that count samples."""
_CHANNEL_KEYS = (b"axml", b"chna")
_LOOP_LEFT_OUT = "A loop was left out, as it does not lie wholly within the exported sound."
_NOT_TEXT = "\N{REPLACEMENT CHARACTER}"


def export_metadata(
    recording: Recording,
    form: Format,
    span: slice,
    *,
    same_channels: bool,
    sample_rate: int | None = None,
) -> tuple[Metadata, list[str]]:
    """The metadata of a file that holds this span of the recording, and notes on what it lacks.
    The file may have a ``sample_rate`` of its own."""
    stored_rate = form.stored_rate(sample_rate or recording.sample_rate)
    origin = recording.origin
    markers, notes = _markers_within(recording, span)
    markers, format_notes = _fitted(markers, form, (span.stop - span.start) / recording.sample_rate)
    stored, stored_notes = _stored_tags(recording, form, span, same_channels, stored_rate)
    tags, tag_notes = _moved_tags(recording, span, stored_rate)
    changed = {name for name, value in recording.tags.items() if tags.get(name) != value}
    is_b_format = same_channels and origin.ambisonics == "FuMa" and form.extension == "wav"
    meta = Metadata(
        tags,
        origin.cover,
        markers=markers,
        stored=tuple(tag for tag in stored if tag.name not in changed),
        is_b_format=is_b_format,
        sample_rate=stored_rate,
    )
    notes += [*format_notes, *stored_notes, *tag_notes, *_encoding_notes(meta)]
    if origin.ambisonics and same_channels and not is_b_format:
        advice = " WAV can." if origin.ambisonics == "FuMa" else ""
        notes.append(
            f"{form.title} cannot say that the channels are ambisonic ({origin.ambisonics}), so "
            f"players will take them for loudspeakers.{advice}"
        )
    return meta, notes


def with_stem_name(meta: Metadata, name: str) -> Metadata:
    """The metadata with a stem's name after its title, if it has a title."""
    if "title" not in meta.tags:
        return meta
    ending = f" ({name})"
    stored = [
        replace(tag, content=tag.content + ending.encode()) if tag.name == "title" else tag
        for tag in meta.stored
        if tag.name != "title" or tag.scheme in ("info", "aiff")  # which are bare bytes
    ]
    tags = {**meta.tags, "title": meta.tags["title"] + ending}
    return replace(meta, tags=tags, stored=tuple(stored))


def _markers_within(recording: Recording, span: slice) -> tuple[Markers, list[str]]:
    markers, rate = recording.origin.markers, recording.sample_rate
    # A cue may lie just after the last sample, and many programs end a loop one sample late.
    stop = span.stop + (span.stop == recording.frames)
    inside = markers.within(span.start / rate, stop / rate)
    notes = [_LOOP_LEFT_OUT] if len(inside.loops) < len(markers.loops) else []
    if any(cue.start_s >= (recording.frames + 1) / rate for cue in markers.cues):
        notes.append("The cue points that lie after the recording's end were left out.")
    return inside, notes


def _fitted(markers: Markers, form: Format, duration_s: float) -> tuple[Markers, list[str]]:
    """The markers as the format can hold them, and notes on what that changed."""
    if form.extension == "wav":
        return _fitted_to_wav(markers, form)
    if form.extension == "aiff":
        return markers, _aiff_notes(markers, form)
    notes = []
    chapters = markers.chapters or markers.cues_as_chapters(duration_s)
    if markers.cues:
        fate = "left out" if markers.chapters or not chapters else "written as chapters"
        notes.append(f"{form.title} has no cue points, so they were {fate}. WAV keeps them.")
    if markers.loops:
        notes.append(f"{form.title} has no loops, so they were left out. WAV and AIFF keep them.")
    if form.extension != "mp3" and any(chapter.id3_frames for chapter in chapters):
        notes.append(f"{form.title} keeps only the titles of chapters. MP3 keeps their links too.")
    if "vorbis" in _SCHEMES[form.extension] and len(chapters) > xiph.MOST_CHAPTERS:
        notes.append(f"{form.title} holds only the first {xiph.MOST_CHAPTERS} chapters.")
    return Markers(chapters=chapters), notes


def _fitted_to_wav(markers: Markers, form: Format) -> tuple[Markers, list[str]]:
    notes = []
    if markers.chapters:
        notes.append(f"{form.title} has no chapters, so their titles were written as cue regions.")
    return replace(markers, cues=markers.cues + markers.chapters_as_cues(), chapters=()), notes


def _aiff_notes(markers: Markers, form: Format) -> list[str]:
    lost = {
        "the lengths of regions": any(cue.end_s > cue.start_s for cue in markers.cues),
        "the comments of cue points": any(cue.comment for cue in markers.cues),
        "so many cue points": len(markers.cues) > aiff_markers.MOST_CUES,
        "more than two loops": len(markers.loops) > aiff_markers.MOST_LOOPS,
        "a loop that runs backward or counts its repeats": any(
            loop.direction > 1 or loop.repeats for loop in markers.loops
        ),
    }
    return [f"{form.title} cannot hold {what}. WAV can." for what in lost if lost[what]]


def _stored_tags(
    recording: Recording, form: Format, span: slice, same_channels: bool, stored_rate: int
) -> tuple[list[StoredTag], list[str]]:
    """The stored tags that the format takes as they are and that are still true, and notes."""
    is_resampled = stored_rate != recording.sample_rate
    is_whole = span.stop - span.start == recording.frames
    kept, foreign, untrue, miscounted = [], [], [], []
    for tag in recording.origin.stored_tags:
        if tag.scheme not in _SCHEMES[form.extension]:
            foreign += [] if tag.name else [tag]
        elif (tag.key in _TIMED_KEYS and not is_whole) or (
            tag.key in _CHANNEL_KEYS and not same_channels
        ):
            untrue.append(tag)
        elif tag.key in _COUNTING_KEYS and is_resampled:
            miscounted.append(tag)
        elif tag.key == b"iXML":
            rate = recording.sample_rate
            xml = exported_ixml(tag.content, span, rate, form.bits, same_channels=same_channels)
            kept.append(replace(tag, content=xml))
        else:
            kept.append(tag)
    notes = []
    if foreign:
        notes.append(f"{form.title} has no place for the recording's {_listed(foreign)}.")
    if untrue:
        notes.append(f"Left out, as true only of the whole recording: {_listed(untrue)}.")
    if miscounted:
        notes.append(f"Left out, as true only at the recording's rate: {_listed(miscounted)}.")
    return kept, notes


def _listed(tags: list[StoredTag]) -> str:
    return ", ".join(dict.fromkeys(tag.key.decode("latin-1").strip() for tag in tags))


def _moved_tags(
    recording: Recording, span: slice, stored_rate: int
) -> tuple[dict[str, str], list[str]]:
    """The tags, with those that count samples counted for the new file."""
    tags = dict(recording.tags)
    rate = recording.sample_rate
    if (reference := _count(tags.pop("time_reference", ""))) is not None:
        tags["time_reference"] = str((reference + span.start) * stored_rate // rate)
    start, length, end = (_count(tags.get(name, "")) for name in _TIMED_NAMES)
    if start is None or (span.stop - span.start, stored_rate) == (recording.frames, rate):
        return tags, []
    stop = end or (start + length if length else recording.frames)
    if not span.start <= start < stop <= span.stop:
        return {name: tags[name] for name in tags if name not in _TIMED_NAMES}, [_LOOP_LEFT_OUT]
    moved = (start - span.start, length, end and end - span.start)
    for name, samples in zip(_TIMED_NAMES, moved, strict=True):
        if samples is not None:
            tags[name] = str(round(samples * stored_rate / rate))
    return tags, []


def _count(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) <= 20 else None


def _encoding_notes(meta: Metadata) -> list[str]:
    kept_as_stored = {tag.name for tag in meta.stored}
    spoiled = [n for n, text in meta.tags.items() if _NOT_TEXT in text and n not in kept_as_stored]
    if any(_NOT_TEXT in chapter.title for chapter in meta.markers.chapters):
        spoiled.append("chapters")
    if not spoiled:
        return []
    return [f"Some letters are not UTF-8, and were replaced, in: {', '.join(spoiled)}."]
