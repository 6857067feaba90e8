"""Whatever is printed can be encoded by the console."""

import io
import json
from contextlib import redirect_stdout

import pytest

import pepv_hc as pv
from pepv_hc._cli.main import main

ROWS = [["λ^2 - β"]]


def printed(action, encoding):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as console:
        action()
    console.flush()
    return console.buffer.getvalue().decode(encoding)


@pytest.fixture(scope="module")
def things():
    problem, disc = pv.Problem.from_matrix(ROWS, parameters={"β": 1}), pv.Circle(0, 2)
    result = pv.solve(problem, disc, seed=0)
    with pytest.raises(pv.InputError) as refusal:
        pv.Problem.from_matrix(ROWS)
    return {
        "problem": problem,
        "result": result,
        "sweep": pv.sweep(problem, disc, [-1, 1], seed=0),
        "certificate": pv.certify(problem, result),
        "warning": pv.IncompleteWarning("near λ, xᵀx is zero"),
        "error": refusal.value,
    }


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-8"])
@pytest.mark.parametrize("name", ["problem", "result", "sweep", "certificate", "warning", "error"])
def test_printing(things, name, encoding):
    text = printed(lambda: print(things[name]), encoding)
    if name not in ("certificate", "error"):
        assert ("λ" if encoding == "utf-8" else "lambda") in text


def test_the_command(tmp_path):
    path, contour = tmp_path / "problem.json", {"shape": "circle", "center": 0, "radius": 2}
    path.write_text(json.dumps({"matrix": ROWS, "parameters": {"β": 1}, "contour": contour}))
    assert "lambda" in printed(lambda: main(["solve", str(path), "--seed", "0"]), "cp1252")
