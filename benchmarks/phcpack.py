"""PHCpack's full solve of a problem given by tensors."""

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
    equations = [" ".join(f"{c:+.17E}{term}" for term, c in row.items()) + ";" for row in rows]
    with tempfile.TemporaryDirectory() as folder:
        system = Path(folder, "system")
        system.write_text("\n".join([str(len(rows)), *equations, ""]))
        command = ["phc", "-b", "-0", system, Path(folder, "log")]
        spent, _ = timed(subprocess.run, command, check=True, capture_output=True)
        # The solutions are appended to the input.
        pairs = re.findall(r"^ *z *: *(\S+) +(\S+)", system.read_text(), re.MULTILINE)
    return spent, np.array([complex(float(a), float(b)) for a, b in pairs])
