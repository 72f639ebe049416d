"""The process in which a separator runs. `unweave.separator.process` starts it.

It answers each pickled request on its standard input: first a model's path with the providers to
try, and then inputs by their names. `STOP` ends the run that is under way.
"""

import os
import pickle
import queue
import threading
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

from unweave.arrays import Array
from unweave.runtime.inference import onnx_runtime

STOP = "stop"
CPU = "CPUExecutionProvider"
_FATAL_ONLY = 4
"""onnxruntime's log level. Errors are raised, so they need not be printed too."""
_LARGE_BYTES = 400e6
"""A larger model is run as it stands. Optimising Mel-RoFormer takes 1.8 GB."""
_FOLDING_LIMIT = "optimization.constant_folding_max_output_size_in_bytes"
_FOLDING_LIMIT_FROM = (1, 27)


class Model:
    """It gives up each provider that fails for the next. onnxruntime's errors have no base."""

    def __init__(self, path: str, providers: list[str], threads: int) -> None:
        self._path = path
        self._providers = providers
        self._threads = threads
        self._session = self._load()

    def ports(self) -> list[list[tuple[str, list[Any], str]]]:
        """The name, the shape and the type of each input, and of each output."""
        sides = self._session.get_inputs(), self._session.get_outputs()
        return [[(port.name, port.shape, port.type) for port in side] for side in sides]

    def run(self, feed: dict[str, Array], options: Any) -> dict[str, Array]:
        names = [port.name for port in self._session.get_outputs()]
        while True:
            try:
                return dict(zip(names, self._session.run(names, feed, options), strict=True))
            except Exception:
                if options.terminate or len(self._providers) == 1:
                    raise
            del self._providers[0]
            self._session = self._load()

    def _load(self) -> Any:
        onnxruntime = onnx_runtime()
        options = onnxruntime.SessionOptions()
        options.log_severity_level = _FATAL_ONLY
        options.intra_op_num_threads = self._threads
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        # Each of these holds on to buffers for later. Without them, HT-Demucs needs 1 GB, not 5.
        options.enable_cpu_mem_arena = False
        options.enable_mem_pattern = False
        options.enable_mem_reuse = False
        # Folding its large constants takes another 4 GB while it loads.
        options.add_session_config_entry(_FOLDING_LIMIT, str(2**20))
        if os.path.getsize(self._path) > _LARGE_BYTES:
            options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
            options.add_session_config_entry("session.disable_prepacking", "1")
        version = tuple(map(int, onnxruntime.__version__.split(".")[:2]))
        disabled = [] if version >= _FOLDING_LIMIT_FROM else ["ConstantFolding"]
        while True:
            chosen = list(dict.fromkeys([self._providers[0], CPU]))
            try:
                return onnxruntime.InferenceSession(
                    self._path,
                    options,
                    providers=chosen,
                    enable_fallback=False,
                    disabled_optimizers=disabled,
                )
            except Exception:
                if len(self._providers) == 1:
                    raise
            del self._providers[0]


class _Request(NamedTuple):
    content: Any
    options: Any


def _listen(requests: "queue.Queue[_Request]") -> None:
    """Pass the requests on. When they end, the parent has gone or has no more use for us."""
    options = onnx_runtime().RunOptions()
    with suppress(Exception), open(0, "rb", closefd=False) as stream:
        while True:
            if (content := pickle.load(stream)) == STOP:
                options.terminate = True
            else:
                options = onnx_runtime().RunOptions()
                requests.put(_Request(content, options))
    os._exit(0)


def _answer(answers: BinaryIO, value: object, error: Exception | None = None) -> None:
    pickle.dump((value, error and (str(error) or type(error).__name__)), answers, protocol=5)
    answers.flush()


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever a library prints is no answer
    requests: queue.Queue[_Request] = queue.Queue()
    onnx_runtime()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    model = None
    while request := requests.get():
        try:
            if model is None:
                model = Model(*request.content)
                _answer(answers, model.ports())
            else:
                _answer(answers, model.run(*request))
        except Exception as error:
            _answer(answers, None, error)


if __name__ == "__main__":
    main()
