import io
import socket

import pytest

from tests.separators import mdx_net, published_card, write_card
from tests.sounds import read, sdr
from unweave.separator import installed_separators, shipped_cards
from unweave_app.cli import main


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def published(server, monkeypatch):
    monkeypatch.setitem(shipped_cards(), "tiny", published_card(f"{server}/whole"))


@pytest.mark.parametrize("typed", [Terminal("\n"), io.StringIO("y\n")])
def test_nothing_is_fetched_without_a_yes(published, monkeypatch, capsys, typed):
    monkeypatch.setattr("sys.stdin", typed)
    assert main(["get-model", "tiny"]) == 2
    assert "1 MB from 127.0.0.1.\nFor tests only." in capsys.readouterr().err
    assert not installed_separators()


def test_a_model_is_fetched_and_then_used_offline(published, trio, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", Terminal("y\n"))
    assert main(["get-model", "tiny"]) == 0
    monkeypatch.delattr(socket, "create_connection")
    separate = ["separate", str(trio.path), "--setup", "band", "--iterations", "2", "-o"]
    assert main([*separate, str(trio.folder / "a"), "--first-guess", "tiny"]) == 0
    assert "Tiny, divided" in capsys.readouterr().out
    monkeypatch.chdir(write_card(installed_separators()["tiny"]).parent)
    assert main([*separate, str(trio.folder / "b"), "--first-guess", "tiny.onnx"]) == 0
    assert sdr(read(trio.folder / "a/bass.wav"), read(trio.folder / "b/bass.wav")) > 90


def test_a_missing_model_says_how_to_get_it(trio, capsys):
    arguments = ["separate", str(trio.path), "--setup", "band", "-o", str(trio.folder / "out")]
    assert main([*arguments, "--first-guess", "htdemucs"]) == 2
    assert "unweave get-model" in capsys.readouterr().err


def test_an_mdx_net_is_added_and_combined_with_another_model(trio, tiny_model, capsys):
    model = str(mdx_net(trio.folder / "Kim.onnx"))
    separate = ["separate", str(trio.path), "--setup", "band", "-o", str(trio.folder / "out")]
    separate += ["--first-guess", str(tiny_model), "--also", model, "--combine", "best"]
    assert main(separate) == 2
    assert "unweave add-model" in capsys.readouterr().err
    assert main(["add-model", str(tiny_model), "--gives", "vocals", "--n-fft", "4096"]) == 2
    assert "no MDX-Net" in capsys.readouterr().err
    assert main(["add-model", model, "--gives", "vocals", "--n-fft", "4096"]) == 0
    assert main(separate) == 0
    assert "tiny.onnx and Kim" in capsys.readouterr().out
