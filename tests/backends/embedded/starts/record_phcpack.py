"""Write phcpack_volumes.json: random supports, with the mixed volumes that PHCpack gives them.

Run it with PHCpack's ``phc`` on the path. The tests only read the file.
"""

import json
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np


def random_supports(rng, n, terms, degree):
    """Each variable occurs, and each equation has two terms or more, as PHCpack's reader needs."""
    while True:
        draws = [rng.integers(degree + 1, size=(rng.integers(2, terms + 1), n)) for _ in range(n)]
        supports = [np.unique(d * (rng.random(d.shape) < 0.6), axis=0) for d in draws]
        if min(map(len, supports)) > 1 and np.concatenate(supports).any(axis=0).all():
            return supports


def phc_volume(supports):
    def term(row):
        return "*".join(["2", *(f"x{j}^{e}" for j, e in enumerate(row) if e)])

    lines = [str(len(supports)), *(" + ".join(map(term, s)) + ";" for s in supports)]
    with tempfile.TemporaryDirectory() as folder:
        source, report = Path(folder, "system"), Path(folder, "report")
        source.write_text("\n".join(lines) + "\n")
        # The answers choose MixedVol, and decline stable volumes, a cell file and a start system.
        answers = "4\n0\nn\nn\n"
        subprocess.run(
            ["phc", "-m", source, report],
            input=answers,
            text=True,
            capture_output=True,
            check=True,
            timeout=60,
        )
        return int(re.findall(r"mixed volume\s*(?:is|:)\s*(\d+)", report.read_text())[-1])


def main():
    rng = np.random.default_rng(0)
    shapes = [(2, 8, 30), (3, 7, 6), (4, 8, 3), (5, 6, 2), (6, 6, 2), (7, 5, 1), (8, 5, 1)]
    systems = [random_supports(rng, *shape) for shape in shapes for _ in range(5)]
    cases = [{"volume": phc_volume(s), "supports": [a.tolist() for a in s]} for s in systems]
    version = subprocess.run(["phc", "--version"], text=True, capture_output=True, check=True)
    rows = ",\n".join(json.dumps(case, separators=(",", ":")) for case in cases)
    text = f'{{"source": {json.dumps(version.stdout.strip())}, "cases": [\n{rows}\n]}}\n'
    Path(__file__).with_name("phcpack_volumes.json").write_text(text)


if __name__ == "__main__":
    main()
