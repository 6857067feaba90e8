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
    solve = "pv.solve(*pv.gallery.{}(), route='contour', seed=0)".format
    show = f"import pepv_hc as pv; print({solve('example_1_1')}.eigenvectors.tobytes())"
    scripts = show, f"{show}; {solve('experiment_1')}"
    first, second = (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
        for script in scripts
    )
    assert first.stderr.count("pepv-hc compile") == 1
    assert first.stderr.count("compiling the kernel that carries paths round a contour") == 1
    assert first.stdout == second.stdout != ""
    assert second.stderr == ""


_AFTER_COMPILE = """
import importlib, pathlib, re
import pepv_hc as pv
from pepv_hc._cli.main import main

assert main(["compile"]) == 0
root, kernels = pathlib.Path(pv.__file__).parent, {}
for file in root.rglob("*.py"):
    module = ".".join(file.relative_to(root.parent).with_suffix("").parts)
    for name in re.findall(r"^@kernel.*\\ndef (\\w+)", file.read_text("utf-8"), re.M):
        kernels[module, name] = getattr(importlib.import_module(module), name)
before = {name: len(kernel.signatures) for name, kernel in kernels.items()}
assert before and all(before.values()), before

pv.solve(*pv.gallery.experiment_2(), route="contour", seed=0)
pv.beyn(*pv.gallery.example_1_1(), seed=0)
pv.certify(pv.gallery.example_1_1()[0], pv.solve(*pv.gallery.example_1_1(), seed=0))
pv.solve_all(pv.Problem.from_system(["(x - 1)^2 = 1e-40", "(z - x)^3 = (x - 1)^4"]), seed=0)
pv.sweep(pv.Problem.from_matrix([["exp(z) - p"]], parameters={"p": 1}), pv.Circle(0, 2), [1, 2])
after = {name: len(kernel.signatures) for name, kernel in kernels.items()}
assert after == before, after.items() - before.items()
"""


def test_after_the_compile_command_no_kernel_is_left():
    done = subprocess.run([sys.executable, "-c", _AFTER_COMPILE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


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
