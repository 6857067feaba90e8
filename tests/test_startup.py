"""What a run loads and prints."""

import io
import subprocess
import sys

import pytest

import pepv_hc as pv
from pepv_hc._tracking import progress


def test_import_loads_neither_numba_nor_julia():
    script = "import sys, pepv_hc; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "pepv_hc" in loaded
    assert not {"numba", "llvmlite", "juliacall", "sympy", "matplotlib"} & set(loaded)


def test_only_the_first_run_compiles_and_it_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    scripts = [
        f"import pepv_hc as pv; pv.solve(*pv.gallery.{name}(), route='contour')"
        for name in ("example_1_1", "experiment_1")
    ]
    first, second = (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
        for script in scripts
    )
    assert first.stderr.count("compiling") == 1
    assert first.stdout == second.stdout == second.stderr == ""


@pytest.mark.parametrize(
    ("terminal", "option", "patience", "shown"),
    [
        (True, None, 0, True),
        (True, None, float("inf"), False),
        (False, None, 0, False),
        (False, True, 0, True),
        (True, False, 0, False),
    ],
)
def test_the_progress_bar(monkeypatch, terminal, option, patience, shown):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_PATIENCE", patience)
    pv.solve(*pv.gallery.example_1_1(), progress=option, seed=0)
    assert (" left" in stream.getvalue()) == shown
