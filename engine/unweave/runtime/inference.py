"""onnxruntime, which runs every network, with its telemetry off."""

import os
from functools import cache
from typing import Any


@cache
def onnx_runtime() -> Any:
    """Import onnxruntime. Do so in no other way.

    From 1.29 on, it reports to Microsoft on Linux and macOS too. It makes an identifier and a queue
    of events as it is imported, before its own switch can be called; only the variable stops that.
    """
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    return onnxruntime
