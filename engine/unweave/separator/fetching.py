"""Getting a separator. This is the only code in Unweave that uses the network."""

import http.client
import queue
import shutil
import threading
import urllib.error
import urllib.request
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

from unweave.errors import UnweaveError, reason
from unweave.runtime.part_files import replacing
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Step, Steps
from unweave.runtime.work_cache import WorkCache
from unweave.separator.cards import Card, Download, install_path
from unweave.separator.guess import open_separator
from unweave.separator.running import run_model

TIMEOUT_S = 30.0
"""How long the server may say nothing."""
_CHUNK_BYTES = 1 << 18
_CHECK_EVERY_S = 0.05
_MEGABYTE = 10**6
_MOST_EXCESS = 2
"""How many times the size that the user agreed to a file may grow to, before it is given up."""


class _Fetch(Stages):
    downloading = Stage(19)
    checking = Stage(1, "Checking the model")


def check_separator(first_guess: str) -> Steps[Card]:
    """The card of the model, or an error that says why it cannot be used."""
    return (yield from open_separator(first_guess, WorkCache())).card


def download_separator(name: str, card: Card) -> Steps[Path]:
    """Install a published model under this name. Nothing is left of one that does not arrive
    whole, and an earlier one stays."""
    assert card.download
    path = install_path(name)
    _check_room(path.parent, card.download)
    with replacing(path) as temporary:
        yield from _Fetch.downloading.run(_download(card.download, temporary))
        try:
            yield from _Fetch.checking.run(run_model(temporary, card, temporary, lambda *_: None))
        except UnweaveError as error:
            cause = str(error).removeprefix(f"{temporary}: ")
            raise UnweaveError(f"what was downloaded is of no use: {cause}") from None
    return path


def _check_room(folder: Path, download: Download) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        free = shutil.disk_usage(folder).free
    except OSError as error:
        raise UnweaveError(f"{folder}: {reason(error)}") from None
    if free < download.megabytes * _MEGABYTE:
        raise UnweaveError(f"{folder}: there is no room for {download.megabytes} MB")


def _download(download: Download, path: Path) -> Steps[None]:
    expected = download.megabytes * _MEGABYTE
    with path.open("wb") as file, closing(_chunks(download.url)) as chunks:
        for chunk in chunks:
            file.write(chunk)
            if file.tell() > _MOST_EXCESS * expected:
                raise UnweaveError(f"the download is far larger than {download.megabytes} MB")
            stage = f"Downloading, {file.tell() // _MEGABYTE} of {download.megabytes} MB"
            yield Step(min(file.tell() / expected, 1), stage)


def _chunks(url: str) -> Generator[bytes, None, None]:
    """The file's bytes, with an empty chunk now and then while none arrive.

    They are read on a thread that nobody waits for, so that a silent server cannot hold up Cancel.
    """
    arrived: queue.Queue[bytes | Exception | None] = queue.Queue()
    stopped = threading.Event()

    def read() -> None:
        try:
            _read(url, arrived, stopped)
            arrived.put(None)
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=read, name="unweave-download", daemon=True).start()
    try:
        while True:
            item: bytes | Exception | None = b""
            with suppress(queue.Empty):
                item = arrived.get(timeout=_CHECK_EVERY_S)
            if item is None:
                return
            if isinstance(item, Exception):
                host = urlsplit(url).hostname
                raise UnweaveError(f"the download from {host} failed: {_cause(item)}") from None
            yield item
    finally:
        stopped.set()


def _read(
    url: str, arrived: "queue.Queue[bytes | Exception | None]", stopped: threading.Event
) -> None:
    with urllib.request.urlopen(url, timeout=TIMEOUT_S) as response:
        while not stopped.is_set() and (chunk := response.read(_CHUNK_BYTES)):
            arrived.put(chunk)
        if response.length:
            raise http.client.IncompleteRead(b"", response.length)


def _cause(error: BaseException) -> str:
    if isinstance(error, urllib.error.HTTPError):
        error.close()
        return f"the server answered {error.code} {error.reason}"
    if isinstance(error, urllib.error.URLError) and isinstance(error.reason, BaseException):
        return _cause(error.reason)
    if isinstance(error, http.client.IncompleteRead | ConnectionResetError):
        return "the connection broke before the end"
    if isinstance(error, TimeoutError):
        return "the server stopped answering"
    return reason(error)
