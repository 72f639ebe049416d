"""Which processor separators run on. That is chosen for the computer, and not for a project."""

import os
from contextlib import suppress
from pathlib import Path

from unweave.errors import UnweaveError
from unweave.runtime.app_folders import user_folder
from unweave.runtime.inference import onnx_runtime
from unweave.runtime.part_files import replacing

AUTOMATIC = "auto"
VARIABLE = "UNWEAVE_PROCESSOR"
PROVIDERS = {
    "cuda": "CUDAExecutionProvider",
    "migraphx": "MIGraphXExecutionProvider",
    "rocm": "ROCMExecutionProvider",
    "directml": "DmlExecutionProvider",
    "coreml": "CoreMLExecutionProvider",
    "openvino": "OpenVINOExecutionProvider",
    "cpu": "CPUExecutionProvider",
}
"""Those that compute on this machine, from the fastest. TensorRT is left out, as it compiles for
longer than a song takes."""
_ONLY_IF_ASKED = "coreml"
"""It is in every wheel for Apple silicon, and is said to compile for over five minutes."""


def available_processors() -> list[str]:
    present = onnx_runtime().get_available_providers()
    return [name for name, provider in PROVIDERS.items() if provider in present]


def chosen_processor() -> str:
    """By the environment, or else as it was last chosen."""
    with suppress(OSError, ValueError):
        return os.environ.get(VARIABLE) or _file().read_text("utf-8").strip()
    return AUTOMATIC


def choose_processor(name: str) -> None:
    _file().parent.mkdir(parents=True, exist_ok=True)
    with replacing(_file()) as part:
        part.write_text(name, "utf-8")


def providers() -> list[str]:
    """The execution providers to try, in turn. The last is the CPU."""
    chosen, available = chosen_processor(), available_processors()
    if chosen == AUTOMATIC:
        return [PROVIDERS[name] for name in available if name != _ONLY_IF_ASKED]
    if chosen not in available:
        there_are = ", ".join([AUTOMATIC, *available])
        raise UnweaveError(f"the processor {chosen!r} is not available; there are {there_are}")
    return [PROVIDERS[name] for name in dict.fromkeys([chosen, "cpu"])]


def _file() -> Path:
    return user_folder("separators") / "processor.txt"
