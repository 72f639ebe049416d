"""Getting a separator. This is the only code in Unweave that uses the network."""

import http.client
import os
import queue
import shutil
import ssl
import threading
import urllib.error
import urllib.request
from collections.abc import Generator
from contextlib import closing, suppress
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

import certifi

from unweave.errors import UnweaveError, reason
from unweave.runtime.stages import Stage, Stages
from unweave.runtime.steps import Step, Steps
from unweave.separator.cards import Card, Download, install_path
from unweave.separator.opening import check_fitness

TIMEOUT_S = 30.0
"""How long the server may say nothing."""
_HUB = "https://huggingface.co"
_FROM_THE_START = b"from the start"
"""Told by its identity: the server sends the whole file, whatever was asked for."""
_CHUNK_BYTES = 1 << 18
_CHECK_EVERY_S = 0.05
_MEGABYTE = 10**6
_MOST_EXCESS = 2
"""How many times the size that the user agreed to a file may grow to, before it is given up."""


class _Fetch(Stages):
    downloading = Stage(19)
    checking = Stage(1, "Checking the model")


def download_address(download: Download) -> str:
    """With the mirror that `HF_ENDPOINT` names in place of Hugging Face."""
    if (mirror := os.environ.get("HF_ENDPOINT")) and download.url.startswith(f"{_HUB}/"):
        return mirror.rstrip("/") + download.url.removeprefix(_HUB)
    return download.url


def download_separator(name: str, card: Card) -> Steps[Path]:
    """Install a published model under this name, once it has passed `check_fitness`. An earlier one
    stays until then. What has arrived of a download that breaks off is kept for the next."""
    assert card.download
    path = install_path(name)
    partial_file = path.with_name(f".{path.name}.{card.download.sha256[:8]}.partial")
    _check_room(path.parent, card.download)
    try:
        yield from _Fetch.downloading.run(_download(card.download, partial_file))
    finally:
        if partial_file.exists() and not partial_file.stat().st_size:
            partial_file.unlink()
    try:
        yield from _Fetch.checking.run(check_fitness(partial_file, card))
    except UnweaveError as error:
        partial_file.unlink()
        cause = str(error).removeprefix(f"{partial_file}: ")
        raise UnweaveError(f"what was downloaded is of no use: {cause}") from None
    partial_file.replace(path)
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
    with (
        path.open("ab") as file,
        closing(_chunks(download_address(download), file.tell())) as chunks,
    ):
        for chunk in chunks:
            if chunk is _FROM_THE_START:
                file.truncate(file.seek(0))
                continue
            file.write(chunk)
            if file.tell() > _MOST_EXCESS * expected:
                file.truncate(0)
                raise UnweaveError(f"the download is far larger than {download.megabytes} MB")
            stage = f"Downloading, {file.tell() // _MEGABYTE} of {download.megabytes} MB"
            yield Step(min(file.tell() / expected, 1), stage)


def _chunks(url: str, start: int) -> Generator[bytes, None, None]:
    """The file's bytes from an offset on, with an empty chunk now and then while none arrive.

    They are read on a thread that nobody waits for, so that a silent server cannot hold up Cancel.
    """
    arrived: queue.Queue[bytes | Exception | None] = queue.Queue()
    stopped = threading.Event()

    def read() -> None:
        try:
            _read(url, start, arrived, stopped)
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
    url: str, start: int, arrived: "queue.Queue[bytes | Exception | None]", stopped: threading.Event
) -> None:
    """It goes through the system's proxy. A frozen application may have no certificates but
    certifi's, and a company's own are only in the system."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    opener = urllib.request.build_opener(urllib.request.HTTPSHandler(context=context))
    request = urllib.request.Request(url, headers={"Range": f"bytes={start}-"} if start else {})
    try:
        response = opener.open(request, timeout=TIMEOUT_S)
    except urllib.error.HTTPError as error:
        if error.code != HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            raise
        error.close()  # all of it had arrived
        return
    with response:
        if response.status != HTTPStatus.PARTIAL_CONTENT:
            arrived.put(_FROM_THE_START)
        while not stopped.is_set() and (chunk := response.read1(_CHUNK_BYTES)):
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
        return "the connection broke before the end; another try goes on from there"
    if isinstance(error, TimeoutError):
        return "the server stopped answering"
    return reason(error)
