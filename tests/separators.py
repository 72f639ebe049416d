"""Tiny ONNX separators, in each form, and a server to download them from.

Unless they say otherwise, they give what lies below `CUT_HZ` to `bass`, and the rest to `other`.
"""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from scipy.signal import firwin

MODEL_RATE = 22050
PIECE = 33000
CUT_HZ = 450
BINS = 512
OUTPUTS = [{"name": "bass", "kind": "bass"}, {"name": "other"}]


def save_graph(path, nodes, inputs, outputs, constants=None):
    def ports(shapes):
        return [helper.make_tensor_value_info(n, TensorProto.FLOAT, s) for n, s in shapes.items()]

    held = [numpy_helper.from_array(np.asarray(v), n) for n, v in (constants or {}).items()]
    graph = helper.make_graph(nodes, "tiny", ports(inputs), ports(outputs), held)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(model.SerializeToString())
    return path


def write_card(model, **changes):
    card = {"sample_rate": MODEL_RATE, "piece_frames": PIECE, "outputs": OUTPUTS} | changes
    model.with_suffix(".json").write_text(json.dumps(card))
    return model


def waveform_model(path, *, cut_hz=CUT_HZ, channels=2, delay_steps=0):
    """``delay_steps`` products of matrices, which change nothing, make it slow."""
    low = firwin(401, cut_hz, fs=MODEL_RATE)
    taps = np.stack([low, (np.arange(401) == 200) - low])
    weights = np.einsum("st,cd->scdt", taps, np.eye(channels)).reshape(-1, channels, 401)
    nodes = [
        helper.make_node("Conv", ["mix", "weights"], ["planes"], pads=[200, 200]),
        helper.make_node("ReduceMean", ["mix"], ["mean"], keepdims=0),
        helper.make_node("Mul", ["mean", "zeros"], ["0"]),
        *(helper.make_node("MatMul", [f"{n}"] * 2, [f"{n + 1}"]) for n in range(delay_steps)),
        helper.make_node("ReduceMean", [f"{delay_steps}"], ["nothing"], keepdims=0),
        helper.make_node("Add", ["planes", "nothing"], ["late"]),
        helper.make_node("Reshape", ["late", "shape"], ["stems"]),
    ]
    shape = [1, 2, channels, PIECE]
    constants = {
        "weights": weights.astype(np.float32),
        "shape": shape,
        "zeros": np.zeros((600, 600) if delay_steps else (1, 1), np.float32),
    }
    inputs = {"mix": [1, channels, PIECE]}
    return write_card(save_graph(path, nodes, inputs, {"stems": shape}, constants))


def hybrid_model(path):
    """`other` is the whole waveform less the low bins, so it needs both branches."""
    is_low = np.arange(BINS) * MODEL_RATE / (2 * BINS) < CUT_HZ
    planes = [4, BINS, -(-PIECE // (BINS // 2))]
    constants = {
        "masks": np.outer([1, -1], is_low).reshape(1, 2, 1, BINS, 1).astype(np.float32),
        "gains": np.array([0, 1], np.float32).reshape(1, 2, 1, 1),
    }
    nodes = [
        helper.make_node("Mul", ["planes", "masks"], ["spectra"]),
        helper.make_node("Mul", ["mix", "gains"], ["waveforms"]),
    ]
    inputs = {"mix": [1, 2, PIECE], "planes": [1, *planes]}
    outputs = {"spectra": [1, 2, *planes], "waveforms": [1, 2, 2, PIECE]}
    return write_card(save_graph(path, nodes, inputs, outputs, constants))


def filter_bank(path, card, bands, *, ports=("mix_spec", "stems_spec")):
    """With a card's shapes, but no card. Each stem is the band between two frequencies."""
    from unweave.separator.centred import shape_of

    bins, frames = shape_of(card.spectrogram, card.piece_frames)
    planes = 2 if card.spectrogram.mono else 4
    hertz = np.arange(bins) * card.sample_rate / card.spectrogram.size
    masks = {f"mask {n}": (hertz >= low) & (hertz < high) for n, (low, high) in enumerate(bands)}
    nodes = [helper.make_node("Mul", [ports[0], mask], [f"by {mask}"]) for mask in masks]
    nodes.append(helper.make_node("Concat", [f"by {mask}" for mask in masks], [ports[1]], axis=1))
    shapes = (
        {ports[0]: [1, planes, bins, frames]},
        {ports[1]: [1, len(bands) * planes, bins, frames]},
    )
    return save_graph(path, nodes, *shapes, {n: m[:, None].astype("f4") for n, m in masks.items()})


def mdx_net(path, band=(1000, 3000)):
    """Its n_fft is 4,096."""
    from unweave.separator import MdxNet

    card = MdxNet(path, bins=1536, frames=64).card("vocals", 4096, 1)
    return filter_bank(path, card, [band], ports=("input", "output"))


def shaped_like_htdemucs(path, stems):
    """With no card. Stem ``n`` is ``n + 1`` times the mixture."""
    gains = np.arange(1, stems + 1, dtype=np.float32).reshape(1, stems, 1, 1)
    node = helper.make_node("Mul", ["mix", "gains"], ["stems"])
    shapes = ({"mix": [1, 2, 343980]}, {"stems": [1, stems, 2, 343980]})
    return save_graph(path, [node], *shapes, {"gains": gains})


@contextmanager
def serving(body):
    """The address of a local server. Its paths: `whole`, `moved` (to it), `cut`, `garbage`,
    `endless`, `silent`, and `flaky`, which sends at most half at a time, but takes a range. Any
    other is not found. It serves as a proxy too."""
    ended = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.rpartition("/")[2]
            if name == "flaky":
                start = int(self.headers.get("Range", "bytes=0-")[6:-1])
                self.send_response(206 if start else 200)
                self.send_header("Content-Length", str(len(body) - start))
                self.end_headers()
                self.wfile.write(body[start : start + len(body) // 2 + 1])
                return
            if name == "moved":
                self.send_response(302)
                self.send_header("Location", "/whole")
                self.end_headers()
                return
            sent = {
                "whole": body,
                "cut": body[: len(body) // 2],
                "garbage": b"<html>" * (len(body) // 6) + b" " * (len(body) % 6),
                "endless": bytes(3_000_000),
                "silent": body[:100],
            }
            if name not in sent:
                self.send_error(404)
                return
            self.send_response(200)
            self.send_header("Content-Length", str(max(len(body), len(sent[name]))))
            self.end_headers()
            self.wfile.write(sent[name])
            if name == "silent":
                ended.wait()

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.handle_error = lambda *_: None  # a client that hangs up
    thread = threading.Thread(target=server.serve_forever, args=(0.01,))
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        ended.set()
        server.shutdown()
        server.server_close()
        thread.join()


def published_card(url, sha256=""):
    from unweave.separator.cards import Card, Download, Output

    return Card(
        title="Tiny",
        sample_rate=MODEL_RATE,
        piece_frames=PIECE,
        outputs=tuple(Output(**output) for output in OUTPUTS),
        download=Download(url=url, megabytes=1, terms="For tests only.", sha256=sha256),
    )
