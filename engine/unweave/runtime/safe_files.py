"""Reading text as people save it, and naming files safely."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from unweave.errors import UnweaveError, reason

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]')
_DEVICES = re.compile(r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(\.|$)", re.IGNORECASE)
"""Names that Windows keeps for devices, with any extension."""
NAME_BYTES = 200
"""The longest name. File systems allow 255; this leaves room for a number and an extension."""
MAX_TEXT_BYTES = 64 * 2**20


def read_start(path: Path, count: int) -> bytes:
    """The first ``count`` bytes of a file, or an error that says why it cannot be read."""
    try:
        with path.open("rb") as file:
            data = file.read(count)
    except FileNotFoundError:
        raise UnweaveError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        cause = "this is a folder, not a file" if os.path.isdir(path) else reason(error)
        raise UnweaveError(f"{path}: {cause}") from None
    if not data:
        raise UnweaveError(f"{path}: the file is empty")
    return data


def read_text(path: Path, most_bytes: int = MAX_TEXT_BYTES) -> str:
    """Decode UTF-8, or whatever the file marks itself as. A code page is never guessed."""
    data = read_start(path, most_bytes + 1)
    if len(data) > most_bytes:
        raise UnweaveError(f"{path}: such a file may hold at most {most_bytes >> 20} MB")
    try:
        return data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UnweaveError(
            f"{path}: line {line} is not UTF-8 text; save the file as UTF-8"
        ) from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:  # an ASCII character in UTF-16
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8-sig"


def shortened(name: str, most_bytes: int) -> str:
    """The start of a name, in characters that every system allows."""
    allowed = _FORBIDDEN.sub("_", unicodedata.normalize("NFC", name))
    return allowed.encode()[:most_bytes].decode(errors="ignore")


def safe_names(names: Iterable[str]) -> list[str]:
    """A file name for each name: valid on every system, and distinct even where case is ignored."""
    taken: set[str] = set()
    result = []
    for name in names:
        base = shortened(name, NAME_BYTES).strip(" .") or "stem"
        if _DEVICES.match(base):
            base = f"_{base}"
        candidate = base
        number = 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{base} ({number})"
        taken.add(candidate.casefold())
        result.append(candidate)
    return result
