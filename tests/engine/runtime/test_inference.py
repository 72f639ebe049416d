import os

from tests.app.processes import start_python


def test_loading_a_network_leaves_no_identifier_for_telemetry(tmp_path):
    """onnxruntime keeps quiet by itself where it sees a variable of CI, so none is passed on."""
    program = "import unweave.networks.sessions as s; s._session(s.network_file('noise'), 0)"
    kept = {key: os.environ[key] for key in ("PATH", "SYSTEMROOT") if key in os.environ}
    assert start_python(program, env=kept | {"HOME": str(tmp_path)}).wait() == 0
    assert not list(tmp_path.rglob("*onnxruntime*"))
