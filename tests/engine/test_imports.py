from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

from unweave.imports import importing

SLOW_MODULE = """import time
import turns
turns.events.append("begins")
time.sleep(0.1)
turns.events.append("ends")
{name} = {name!r}
"""


def test_threads_load_a_faces_names_and_other_modules_in_turn(tmp_path, monkeypatch):
    folder = tmp_path / "turns"
    folder.mkdir()
    (folder / "__init__.py").write_text(
        "from unweave.imports import lazy_exports\n"
        "__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)\n"
        "events = []\n"
    )
    (folder / "__init__.pyi").write_text("from .a import A\nfrom .b import B\n")
    for name in "ABC":
        (folder / f"{name.lower()}.py").write_text(SLOW_MODULE.format(name=name))
    monkeypatch.syspath_prepend(tmp_path)
    turns = import_module("turns")

    def plain_import():
        with importing:
            return import_module("turns.c").C

    uses = [lambda: turns.A, lambda: turns.B, plain_import]
    with ThreadPoolExecutor(3) as pool:
        values = list(pool.map(lambda use: use(), uses))

    assert values == ["A", "B", "C"]
    assert turns.events == ["begins", "ends"] * 3
    assert not hasattr(turns, "D")
