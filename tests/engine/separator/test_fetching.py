import socket

import pytest

from tests.separators import published_card
from unweave import UnweaveError
from unweave.runtime.steps import run_to_end
from unweave.separator import fetching
from unweave.separator.cards import install_path, installed_separators


def download(url, report=None):
    return run_to_end(fetching.download_separator("tiny", published_card(url)), report)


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
    assert list(earlier.parent.iterdir()) == [earlier]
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
    assert not list(install_path("tiny").parent.iterdir())
