"""What onnxruntime runs: the U-Net's coarse layers, and the networks of `unweave.removal`."""

from functools import cache
from typing import Any, Literal

from unweave.arrays import Array
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.inference import onnx_runtime
from unweave.runtime.threads import one_at_a_time

Part = Literal["unet", "sound", "noise"]
_ERRORS_ONLY = 3


def run(part: Part, inputs: dict[str, Array]) -> list[Array]:
    """The part's outputs, in the order of its model in `scripts`. Any thread may call it."""
    return _session(part).run(None, inputs)


@one_at_a_time
@cache
def _session(part: Part) -> Any:
    """It works on the caller's thread alone, as every kernel does."""
    onnxruntime = onnx_runtime()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.enable_mem_pattern = False
    options.enable_cpu_mem_arena = False  # it would keep memory that the fits could use afterwards
    options.log_severity_level = _ERRORS_ONLY
    model = shipped_path(f"network/{part}.onnx").read_bytes()
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
