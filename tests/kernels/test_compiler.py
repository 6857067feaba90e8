"""Our shorter lowering means what Python does, and a Numba that breaks it gets a clear message."""

import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from pepv_hc._kernels.jit import kernel, part, routine
from pepv_hc._kernels.versions import KNOWN_TO_WORK


class Inner(NamedTuple):
    cube: np.ndarray
    bound: float


class Outer(NamedTuple):
    count: int
    inner: Inner


@routine
def _corner(inner, k):
    return inner.cube[-1][k, -2] * inner.cube[k, np.uint64(1), 0] - inner.cube[0][-1][k]


@part
def _clamped(x, bound):
    return complex(min(x, bound), max(x, bound))


@kernel("is a test")
def medley(outer, out):
    inner, total, previous = outer.inner, 0j, 1j
    for k in range(-2, outer.count):
        if k > -2:
            total += previous
        previous = _corner(inner, k)
        inner.cube[k, -1, -1] = total  # A later read must see this.
        for j in range(k, -2, -1):
            total -= j * previous.imag
        for j in range(1, k):
            total *= inner.cube[j, j][::2][-1]
    out[0], out[-1] = total, _clamped(total.real, inner.bound)
    out[1] = _corner(Inner(inner.cube[1:], 0.0), 0) + len(inner.cube[0]) + inner.cube.shape[-1]


@pytest.mark.parametrize(("count", "bound"), [(-5, 1.0), (0, np.nan), (3, -2.0)])
def test_compiled_code_does_what_python_does(monkeypatch, count, bound):
    cube = np.random.default_rng(0).integers(-9, 9, (3, 4, 5, 2)) @ [1, 1j]
    cubes, outs = (cube.copy(), cube.copy()), np.zeros((2, 3), complex)
    medley(Outer(count, Inner(cubes[0], bound)), outs[0])
    for name in ("_corner", "_clamped"):
        monkeypatch.setitem(globals(), name, globals()[name].py_func)
    medley.py_func(Outer(count, Inner(cubes[1], bound)), outs[1])
    np.testing.assert_array_equal(*outs)
    np.testing.assert_array_equal(*cubes)


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        ("sys.modules['llvmlite'] = None", "llvmlite"),
        ("import numba.core.caching as c; del c.CompileResultCacheImpl", "CompileResultCacheImpl"),
        ("import llvmlite.binding as b; del b.create_new_module_pass_manager", "pass_manager"),
    ],
)
def test_a_broken_numba_is_one_line_that_names_the_cure(tmp_path, damage, named):
    script = f"import sys; {damage}; from pepv_hc._cli.main import main; exit(main(['compile']))"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    (line,) = (line for line in done.stderr.splitlines() if "compiling" not in line)
    assert done.returncode == 1
    assert named in line.partition("(")[2]
    assert line.endswith("pip install numba=={} llvmlite=={}".format(*KNOWN_TO_WORK[-1]))
