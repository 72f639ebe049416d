"""One name for each tag, whatever a format or FFmpeg calls it."""

import re

ID3_FRAMES = {
    "title": b"TIT2",
    "subtitle": b"TIT3",
    "artist": b"TPE1",
    "albumartist": b"TPE2",
    "album": b"TALB",
    "date": b"TDRC",
    "originaldate": b"TDOR",
    "genre": b"TCON",
    "tracknumber": b"TRCK",
    "discnumber": b"TPOS",
    "discsubtitle": b"TSST",
    "composer": b"TCOM",
    "lyricist": b"TEXT",
    "remixer": b"TPE4",
    "grouping": b"TIT1",
    "compilation": b"TCMP",
    "publisher": b"TPUB",
    "copyright": b"TCOP",
    "encoded_by": b"TENC",
    "language": b"TLAN",
    "isrc": b"TSRC",
    "bpm": b"TBPM",
    "initialkey": b"TKEY",
    "titlesort": b"TSOT",
    "artistsort": b"TSOP",
    "albumsort": b"TSOA",
    "albumartistsort": b"TSO2",
    "composersort": b"TSOC",
}
TOTALS = {"tracknumber": "tracktotal", "discnumber": "disctotal"}
"""Vorbis comments' tags for totals. The other schemes, and `Metadata`, say ``3/12``."""
_SYNONYMS = {
    "album_artist": "albumartist",
    "album artist": "albumartist",
    "track": "tracknumber",
    "disc": "discnumber",
    "totaltracks": "tracktotal",
    "totaldiscs": "disctotal",
    "disc_subtitle": "discsubtitle",
    "comments": "comment",
    "year": "date",
    "date_recorded": "date",
    "tory": "originaldate",
    "tempo": "bpm",
    "tmpo": "bpm",
    "ibpm": "bpm",
    "wm/beatsperminute": "bpm",
    "key": "initialkey",
    "initial_key": "initialkey",
    "wm/initialkey": "initialkey",
    "unsyncedlyrics": "lyrics",
    "uslt": "lyrics",
    "tpe3": "performer",
    "tden": "creation_time",
    "ipls": "tipl",
    "title-sort": "titlesort",
    "artist-sort": "artistsort",
    "album-sort": "albumsort",
    "sort_name": "titlesort",
    "sort_artist": "artistsort",
    "sort_album": "albumsort",
    "sort_album_artist": "albumartistsort",
    "sort_composer": "composersort",
    "sort_show": "showsort",
    "wm/titlesortorder": "titlesort",
    "wm/artistsortorder": "artistsort",
    "wm/albumsortorder": "albumsort",
    **{frame.decode().lower(): name for name, frame in ID3_FRAMES.items()},
}
_COMMENT = re.compile(r"comment(?:-(.+))?-[a-z]{3}")
"""An ID3 comment's name, to which FFmpeg 9 adds the description and the language."""
_ABOUT_THE_FILE = re.compile(
    r"encoder.*|coding_history|umid|(major|compatible)_brands?|minor_version|duration|tlen|md5"
    r"|handler_name|vendor_id|replaygain_.*|r128_.*|itun(smpb|norm)|id3v2_priv.*|mp3gain_.*|tsse"
    r"|waveformatextensible_channel_mask|cuesheet|acoustid.*|wmfsdk.*|wm/wmadrc.*|isvbr"
    r"|deviceconformance.*|encoding params|tsiz|tflt|chapter\d+(name|url)?"
)


def name_of(key: str) -> str:
    """Our name for a tag."""
    name = key.lower()
    if comment := _COMMENT.fullmatch(name):
        name = comment[1] or "comment"
    return "lyrics" if name.startswith("lyrics-") else _SYNONYMS.get(name, name)


def is_about_the_file(name: str) -> bool:
    """Whether a tag tells how the file was encoded, or of its exact sound. It would be false of a
    stem."""
    return bool(_ABOUT_THE_FILE.fullmatch(name))
