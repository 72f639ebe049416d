"""An onnxruntime session for each of our networks."""

import os
from collections.abc import Hashable
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from unweave.arrays import Array
from unweave.runtime.app_folders import shipped_path
from unweave.runtime.inference import onnx_runtime
from unweave.runtime.threads import one_at_a_time
from unweave.runtime.work_cache import file_key

Name = Literal["unet", "weigher", "speech", "notes", "sound", "noise"]
_ERRORS_ONLY = 3


def network_file(name: Name) -> Path:
    """The shipped file, unless the folder that `UNWEAVE_NETWORKS` names has one to be tried."""
    trial = os.environ.get("UNWEAVE_NETWORKS")
    if trial and (path := Path(trial, f"{name}.onnx")).exists():
        return path
    return shipped_path(f"networks/{name}.onnx")


def run(name: Name, **inputs: Array) -> list[Array]:
    """A network's outputs, in the order that its card lists. Any thread may call it."""
    path = network_file(name)
    arrays = {key: np.ascontiguousarray(array) for key, array in inputs.items()}
    return _session(path, file_key(path)).run(None, arrays)


@one_at_a_time
@lru_cache(8)
def _session(path: Path, version: Hashable) -> Any:
    """A session that works on the caller's thread alone, as every kernel does."""
    onnxruntime = onnx_runtime()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.enable_mem_pattern = False
    options.enable_cpu_mem_arena = False  # it would keep memory that the fits could use afterwards
    options.log_severity_level = _ERRORS_ONLY
    model = path.read_bytes()
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
