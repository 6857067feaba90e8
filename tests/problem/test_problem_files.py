"""Problem files, however they were saved."""

import cmath
import json

import numpy as np
import pytest
from support import CASE_NAMES, case_path

from pepv_hc import InputError
from pepv_hc._contours.shapes import Circle
from pepv_hc._expressions.limits import MAX_FILE_BYTES
from pepv_hc._problem.files import load_problem

CIRCLE = {"shape": "circle", "center": [0.5, 0], "radius": 2}
DATA = {
    "variables": ["u", "v"],
    "eigenvalue": "λ",
    "matrix": [["λ u", "v"], [0.1, 2]],
    "contour": CIRCLE,
}
TEXT = json.dumps(DATA, indent=1, ensure_ascii=False)


@pytest.mark.parametrize("name", CASE_NAMES)
def test_every_case_means_what_python_makes_of_it(name, checked):
    data = json.loads(case_path(name).read_text())
    problem, _ = load_problem(case_path(name))

    def expected(x, z):
        scope = {**vars(cmath), "I": 1j, "z": z, **dict(zip(data["variables"], x, strict=True))}
        if "matrix" in data:
            return np.array([[eval(entry, scope) for entry in row] for row in data["matrix"]]) @ x
        return [eval(entry, scope) for entry in data.get("equations") or data["system"]]

    assert checked(problem, expected).affine == ("system" in data)
    assert (problem._model.linear is not None) == name.startswith("nlevp")


@pytest.mark.parametrize(
    "raw",
    [
        *(TEXT.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        TEXT.replace("\n", "\r\n").encode() + b"\x1a",
        TEXT.replace("matrix", "Matrix").replace("radius", "RADIUS ").encode(),
        json.dumps(DATA | {"eigenvalues": "never read", "toric": None, "system": None}).encode(),
        json.dumps(DATA | {"contour": CIRCLE | {"radius": "2"}}).encode(),
        (json.dumps(DATA)[:-1] + ', "note": "Bézout"}').encode("cp1252"),
    ],
    ids=range(10),
)
def test_ways_to_save_one_file(raw, tmp_path):
    (path := tmp_path / "p.json").write_bytes(raw)
    problem, contour = load_problem(str(path))
    assert problem.evaluate([10, 3], 2).tolist() == [209, 7]
    assert isinstance(contour, Circle) and (contour.center, contour.radius) == (0.5, 2)


@pytest.mark.parametrize("center", ["1-2.5j", "1 - 2.5i", " 1 - 25e-1im", "1 - 2.5*I"])
def test_a_point_may_be_a_complex_number_in_quotes(center, tmp_path):
    (path := tmp_path / "p.json").write_text(changed(contour=CIRCLE | {"center": center}))
    assert load_problem(path)[1] == Circle(1 - 2.5j, 2)


def changed(**changes):
    return json.dumps({k: v for k, v in (DATA | changes).items() if v is not None})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (TEXT[:-2], "ends too soon"),
        (TEXT[:-2] + ",}", "remove the comma"),
        (TEXT.replace('"', "'"), "line 2, column 2: use straight double quotes"),
        ("// note\n" + TEXT, "no comments"),
        (f"```json\n{TEXT}\n```", "Markdown fence"),
        ("[1, 2]", "one JSON object"),
        ("[" * 100_000, "nested too deeply"),
        (
            changed(contour=CIRCLE | {"center": json.loads("[" * 50 + "]" * 50)}),
            "nested too deeply",
        ),
        (changed(Matrix=[["z"]]), "'matrix' occurs twice"),
        (changed(system=["z"]), "both 'matrix' and 'system'"),
        (changed(matrix=None), "needs a 'matrix'"),
        (changed(matrix=None, equation=["z"]), "did you mean 'equations'"),
        (changed(variables=None, varaibles=["u", "v"]), "did you mean 'variables'"),
        (changed(contour=None), 'needs a "contour"'),
        (changed(contour={"center": [0, 0], "radius": 1}), 'has no "shape"'),
        (changed(contour=CIRCLE | {"center": "1 2i"}), "center must be"),
        (changed(contour=CIRCLE | {"radius": "2i"}), "radius"),
        (changed(contour=CIRCLE | {"radius": 0}), "radius"),
        (changed(contour=CIRCLE | {"radius": 10**400}), "radius"),
        (changed(matrix=[["λ", np.nan], [1, 1]]), "row 1, column 2: nan is not finite"),
        (changed(matrix=[["λ", [1, 2]], [1, 1]]), "row 1, column 2: .* got a list"),
        (changed(matrix={"a": 1}), "list of rows"),
        (changed(variables=[1, 2]), "must be a name"),
        (changed(variables=5), "list of names"),
        (TEXT.replace("0.1", "1e-999"), "range of double precision"),
        (TEXT.replace("0.1", "9" * 5000), "digits"),
        (TEXT.replace("λ", "\udce9"), "line 6 is not valid UTF-8"),
    ],
    ids=range(28),
)
def test_a_bad_file_gets_one_line(text, cause, tmp_path):
    (path := tmp_path / "p.json").write_bytes(text.encode(errors="surrogateescape"))
    with pytest.raises(InputError, match=cause) as caught:
        load_problem(path)
    assert str(caught.value).startswith(f"{path}: ") and "\n" not in str(caught.value)


def test_paths_that_hold_no_problem(tmp_path):
    with (large := tmp_path / "large.json").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for path, cause in (
        (tmp_path, "directory"),
        (tmp_path / "no", "no such file"),
        (large, "16 MiB"),
        (3, "path"),
    ):
        with pytest.raises(InputError, match=cause):
            load_problem(path)


def test_text_is_never_run(tmp_path):
    marker, path = tmp_path / "ran", tmp_path / "p.json"
    path.write_text(changed(matrix=[[f"open({str(marker)!r}, 'w')", 1], [1, 1]]))
    with pytest.raises(InputError, match="unknown function 'open'"):
        load_problem(path)
    assert not marker.exists()
