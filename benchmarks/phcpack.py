"""PHCpack's full solve, of a problem given by tensors or by a problem file."""

import re
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.measure import timed


def full_solve(tensors: np.ndarray) -> tuple[float, np.ndarray]:
    """The time of `phc -b` in the chart x0 = 1, and the eigenvalues."""
    rows = [defaultdict(float) for _ in range(tensors.shape[1])]
    for (power, row, *variables), value in np.ndenumerate(tensors):
        factors = [f"x{j}" for j in sorted(variables) if j] + [f"z^{power}"] * (power > 0)
        rows[row]["".join(f"*{factor}" for factor in factors)] += value
    return _black_box([" ".join(f"{c:+.17E}{term}" for term, c in row.items()) for row in rows])


def solve_system(case: dict) -> tuple[float, np.ndarray]:
    """The same for a problem file with the key ``system``. PHCpack reserves e and i."""
    names = {name: f"x{j}" for j, name in enumerate(case["variables"])} | {case["eigenvalue"]: "z"}
    word = re.compile(r"(?<![\w.])[A-Za-z]\w*")
    return _black_box([word.sub(lambda m: names.get(m[0], m[0]), row) for row in case["system"]])


def _black_box(equations: list[str]) -> tuple[float, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        system = Path(folder, "system")
        system.write_text(f"{len(equations)}\n" + "".join(f"{row};\n" for row in equations))
        command = ["phc", "-b", "-0", system, Path(folder, "log")]
        options = {"check": True, "capture_output": True, "stdin": subprocess.DEVNULL}
        spent, _ = timed(subprocess.run, command, **options)
        # The solutions are appended to the input.
        pairs = re.findall(r"^ *z *: *(\S+) +(\S+)", system.read_text(), re.MULTILINE)
    return spent, np.array([complex(float(a), float(b)) for a, b in pairs])
