import re
import socket

import pytest

from tests.separators import published_card
from unweave import UnweaveError
from unweave.runtime.steps import run_to_end
from unweave.separator import fetching
from unweave.separator.cards import install_path, installed_separators, model_digest, shipped_cards


def download(url, report=None, sha256=""):
    return run_to_end(fetching.download_separator("tiny", published_card(url, sha256)), report)


@pytest.mark.parametrize("name", ["whole", "moved"])
def test_a_model_is_installed(server, tiny_model, name):
    steps = []
    path = download(f"{server}/{name}", steps.append)
    assert installed_separators() == {"tiny": path}
    assert path.read_bytes() == tiny_model.read_bytes()
    assert steps[0].stage.startswith("Downloading")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cut", "the connection broke before the end"),
        ("garbage", "of no use: not an ONNX model"),
        ("absent", "the server answered 404"),
        ("endless", "far larger than 1 MB"),
        ("silent", "the server stopped answering"),
    ],
)
def test_a_bad_download_says_why_and_leaves_the_earlier_model(server, monkeypatch, name, cause):
    monkeypatch.setattr(fetching, "TIMEOUT_S", 0.3 if name == "silent" else 30)
    earlier = install_path("tiny")
    earlier.parent.mkdir()
    earlier.write_bytes(b"earlier")
    with pytest.raises(UnweaveError, match=cause):
        download(f"{server}/{name}")
    assert installed_separators() == {"tiny": earlier}
    assert len(list(earlier.parent.iterdir())) == 1 + (name in ("cut", "silent"))
    assert earlier.read_bytes() == b"earlier"


def test_no_server(server):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(UnweaveError, match=r"the download from 127\.0\.0\.1 failed: .*refused"):
            download(f"http://127.0.0.1:{unheard.getsockname()[1]}/whole")


def test_it_can_be_cancelled_while_the_server_is_silent(server):
    steps = fetching.download_separator("tiny", published_card(f"{server}/silent"))
    for _ in range(3):
        next(steps)
    steps.close()
    assert not installed_separators()


@pytest.mark.parametrize("second_try", ["flaky", "whole"])
def test_a_broken_download_goes_on_whether_or_not_the_server_takes_a_range(
    server, tiny_model, second_try
):
    sha256 = model_digest(tiny_model)
    with pytest.raises(UnweaveError, match="another try goes on from there"):
        download(f"{server}/flaky", sha256=sha256)
    path = download(f"{server}/{second_try}", sha256=sha256)
    assert path.read_bytes() == tiny_model.read_bytes()
    assert list(path.parent.iterdir()) == [path]


def test_a_sound_model_with_other_bytes_is_refused(server):
    with pytest.raises(UnweaveError, match="its checksum is not the published one"):
        download(f"{server}/whole", sha256="0" * 64)
    assert not list(install_path("tiny").parent.iterdir())


def test_a_mirror_takes_the_place_of_hugging_face(server, monkeypatch):
    monkeypatch.setenv("HF_ENDPOINT", f"{server}/")
    published = published_card("https://huggingface.co/a/b/whole").download
    assert fetching.download_address(published) == f"{server}/a/b/whole"
    assert download(published.url).exists()


def test_it_goes_through_a_proxy(server, monkeypatch):
    monkeypatch.setenv("http_proxy", server)
    assert download("http://models.invalid/whole").exists()


@pytest.mark.parametrize("card", shipped_cards().values(), ids=shipped_cards())
def test_every_download_is_pinned(card):
    assert re.search("/resolve/[0-9a-f]{40}/", card.download.url)
    assert re.fullmatch("[0-9a-f]{64}", card.download.sha256)
