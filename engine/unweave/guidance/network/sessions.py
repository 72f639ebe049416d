"""What onnxruntime runs: the U-Net's coarse layers, and the networks of `unweave.removal`."""

from contextlib import suppress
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
    _share_one_arena()
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.log_severity_level = _ERRORS_ONLY
    model = shipped_path(f"network/{part}.onnx").read_bytes()
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


@cache
def _share_one_arena() -> None:
    """Each part would otherwise keep its own largest need of memory for good. With no arena at
    all, page faults slow them down."""
    onnxruntime = onnx_runtime()
    arena = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR
    memory = onnxruntime.OrtMemoryInfo("Cpu", arena, 0, onnxruntime.OrtMemType.DEFAULT)
    with suppress(Exception):  # a program that uses Unweave has registered one already
        onnxruntime.create_and_register_allocator(memory, onnxruntime.OrtArenaCfg({}))
