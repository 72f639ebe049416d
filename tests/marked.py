"""Markers and tags, packed and unpacked by their specifications and without Unweave's code."""

import struct

from tests.media import ffmpeg, probe


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def with_chunks(path, *chunks):
    """Append to a WAV file."""
    body = path.read_bytes()[8:] + b"".join(chunks)
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    return path


def chunks_of(path):
    data, place, found = path.read_bytes(), 12, {}
    order = "big" if data[:4] == b"FORM" else "little"
    assert int.from_bytes(data[4:8], order) == len(data) - 8
    while place < len(data):
        name, size = data[place : place + 4], int.from_bytes(data[place + 4 : place + 8], order)
        content = data[place + 8 : place + 8 + size]
        found[content[:4] if name == b"LIST" else name] = content
        place += 8 + size + size % 2
    return found


def cue_chunks(cues):
    """Each cue is its first sample, its length and its text."""
    points, texts = struct.pack("<I", len(cues)), b"adtl"
    for number, (start, length, text) in enumerate(cues, 1):
        points += struct.pack("<II4sIII", number, start, b"data", 0, 0, start)
        if length:
            texts += chunk(b"ltxt", struct.pack("<II4s8x", number, length, b"rgn "))
        texts += chunk(b"labl", struct.pack("<I", number) + text + b"\0")
    return chunk(b"cue ", points) + chunk(b"LIST", texts)


def cues_of(path):
    """As `cue_chunks` takes them."""
    found, entries = chunks_of(path), {}
    texts = found.get(b"adtl", b"")[4:]
    while texts:
        name, size, number = struct.unpack_from("<4sII", texts)
        entries[name, number] = texts[12 : 8 + size]
        texts = texts[8 + size + size % 2 :]
    return [
        (
            start,
            int.from_bytes(entries.get((b"ltxt", number), b"")[:4], "little"),
            entries.get((b"labl", number), b"").rstrip(b"\0"),
        )
        for number, start in struct.iter_unpack("<I16xI", found.get(b"cue ", b"")[4:])
    ]


def loop_chunk(first, last, key=57):
    return chunk(b"smpl", struct.pack("<15I", 0, 0, 0, key, 0, 0, 0, 1, 0, 0, 0, first, last, 0, 0))


def loops_of(path):
    """The first and the last sample of each."""
    return list(struct.iter_unpack("<8xII8x", chunks_of(path).get(b"smpl", b"")[36:]))


def with_chapters(source, name, chapters):
    """A file made by FFmpeg. Each chapter is its start, its end and its title."""
    entries = (
        f"[CHAPTER]\nTIMEBASE=1/100\nSTART={100 * start:.0f}\nEND={100 * end:.0f}\ntitle={title}\n"
        for start, end, title in chapters
    )
    (source.parent / "chapters.txt").write_text(";FFMETADATA1\n" + "".join(entries), "utf-8")
    return ffmpeg(source.parent, f"-i {source.name} -i chapters.txt -map_chapters 1 {name}")


def chapters_of(path):
    """The start and the title of each, as ffprobe shows them."""
    return [
        (round(float(each["start_time"]), 3), each.get("tags", {}).get("title", ""))
        for each in probe(path)["chapters"]
    ]


def id3_frame(key, content, version=4):
    bits = 7 if version == 4 else 8
    size = bytes(len(content) >> bits * place & (1 << bits) - 1 for place in (3, 2, 1, 0))
    return key + size + b"\0\0" + content


def id3_tag(*frames, version=4, flags=0):
    body = b"".join(frames)
    return b"ID3" + bytes([version, 0, flags]) + id3_frame(b"", body)[:4] + body


def box(name, *contents):
    return struct.pack(">I", 8 + sum(map(len, contents))) + name + b"".join(contents)


def item(key, *values, kind=1):
    """An iTunes item. Kind 1 is text, and 21 a number."""
    return box(key, *(box(b"data", struct.pack(">II", kind, 0), value) for value in values))


def with_items(path, *items):
    """Replace the items of an M4A file that FFmpeg wrote, and that ends with them."""
    data = path.read_bytes()
    movie, user_data = data.rindex(b"moov") + 4, data.rindex(b"udta") - 4
    handler = box(b"hdlr", bytes(8), b"mdirappl", bytes(9))
    tags = box(b"udta", box(b"meta", bytes(4), handler, box(b"ilst", *items)))
    path.write_bytes(data[: movie - 8] + box(b"moov", data[movie:user_data], tags))
    return path


def with_comments(path, *comments):
    """Replace all blocks of a FLAC file but the first with these comments."""
    data, place, is_last = path.read_bytes(), 4, False
    while not is_last:
        is_last = data[place] >= 128
        place += 4 + int.from_bytes(data[place + 1 : place + 4])
    listing = struct.pack("<II", 0, len(comments)) + b"".join(map(counted, comments))
    path.write_bytes(data[:42] + b"\x84" + len(listing).to_bytes(3) + listing + data[place:])
    return path


def counted(comment):
    return struct.pack("<I", len(comment)) + comment
