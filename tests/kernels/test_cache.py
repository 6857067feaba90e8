"""The cache of compiled kernels, on a toy package that compiles in an instant."""

import os
import subprocess
import sys

import pytest

FILES = {
    "__init__": "",
    "numbers": "OFFSET = 1\n",
    "layout": "from typing import NamedTuple\nclass Two(NamedTuple):\n    a: int\n    b: int\n",
    "plain": "def helper():\n    return 1\n",
    "twin": """
from numba.extending import register_jitable
@register_jitable
def nought():
    return 0
""",
    "inner": """
from numba import types
from numba.extending import intrinsic
@intrinsic
def seven(_):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, 7)
""",
    "middle": """
from pepv_hc._kernels.jit import routine
from toy.inner import seven
from toy.numbers import OFFSET
from toy.twin import nought
@routine
def scaled(x):
    return 10 * x + seven() + OFFSET + nought()
""",
    "outer": """
from pepv_hc._kernels.jit import kernel
from toy.layout import Two
from toy.middle import scaled
from toy.plain import helper
@kernel("is a toy")
def first(two: Two):
    return scaled(two.a)
@kernel("is a toy")
def second(two: Two):
    return two.b
@kernel("is another toy")
def third(two: Two):
    return scaled(two.b)
""",
}
# Each edit, the value that it leads to, and whether it is a reason to compile.
EDITS = [
    ("plain", "1", "2", 18, False),
    ("middle", "10 *", "20 *", 28, True),
    ("inner", "7", "9", 30, True),
    ("numbers", "1", "2", 31, True),
    ("layout", "a: int\n    b: int", "b: int\n    a: int", 31, True),
    ("twin", "0", "1", 32, True),
]
CALL = """
import sys
def call():
    for name in [name for name in sys.modules if name.startswith("toy")]:
        del sys.modules[name]
    from toy.outer import Two, first, second
    assert second(Two(a=1, b=5)) == 5
    print(first(Two(a=1, b=5)), not first.stats.cache_hits)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)

    def run(script, **variables):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        command = [
            sys.executable,
            "-B",
            "-c",
            f"{CALL}sys.path.append({str(tmp_path)!r})\n{script}",
        ]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_just_the_edits_that_a_kernel_can_reach_compile_it_again(run, tmp_path):
    assert run("call()").stdout == "18 True\n"
    script = "from pathlib import Path\n"
    for name, old, new, _, _ in EDITS:
        script += f"path = Path({str(tmp_path / 'toy' / name)!r} + '.py')\n"
        script += f"path.write_text(path.read_text().replace({old!r}, {new!r}))\ncall()\n"
    assert run(script).stdout.splitlines() == [f"{edit[3]} {edit[4]}" for edit in EDITS]


def test_kernels_that_share_a_routine_may_be_compiled_by_different_runs(run):
    script = "from toy.outer import *; print(first(Two(1, 5)), third(Two(1, 5)))"
    run("call()")
    mixed, loaded = run(script), run(script)
    assert mixed.stdout == loaded.stdout == "18 58\n"
    assert "is another toy" in mixed.stderr and "is a toy" not in mixed.stderr
    assert loaded.stderr == ""


@pytest.mark.skipif(sys.platform == "win32", reason="no variable moves the user's cache folder")
def test_with_no_writable_folder_kernels_compile_and_that_is_said_once(run, tmp_path):
    # No folder can be made under a file, even by root.
    blocked = tmp_path / "toy" / "__pycache__"
    blocked.touch()
    names = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME")
    done = run("call()", **dict.fromkeys(names, str(blocked / "below")))
    assert done.stdout == "18 True\n"
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1
    assert done.stderr.count("the kernel that is a toy") == 2


def test_a_full_disk_costs_only_the_cache(run):
    pytest.importorskip("resource")
    done = run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64)); call()")
    assert done.stdout == "18 True\n"
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1
    assert done.stderr.count("the kernel that is a toy") == 2
