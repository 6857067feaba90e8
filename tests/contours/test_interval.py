import json

import numpy as np
import pytest

import pepv_hc as pv
from pepv_hc._cli.main import main


def solved(equations, a, b):
    return pv.solve(pv.Problem.from_equations(equations), pv.Interval(a, b), seed=0, workers=1)


@pytest.mark.parametrize("ends", [(1, 1), (2, 1), (0, np.inf), (0, 1j), ("0", 1), ((0, 1), 2)])
def test_bad_ends_are_refused(ends):
    with pytest.raises(pv.InputError, match="interval"):
        pv.Interval(*ends)


def test_only_real_eigenvalues_are_kept_and_counted():
    result = solved(["x1^2 = (z - 2) x2^2", "(z - 1)(z - 3)(z - 4.01)(z^2 + 1e-12) x2"], -1, 4)
    assert result.complete and result.count in (4, None)
    assert result.contour == pv.Interval(-1, 4)
    np.testing.assert_allclose(result.eigenvalues, [1, 1, 3, 3])
    assert result.real.tolist() == [False, False, True, True]
    assert result.inside.all()


def test_an_eigenvalue_at_an_end_is_listed_and_marked():
    result = solved(["x1^2 = z x2^2", "x1 = (z - 2) x2"], 0, 4)
    assert result.on_contour.tolist() == [False, True]
    assert "in Interval(0.0, 4.0)" in str(result) and "real, at an end" in str(result)


@pytest.mark.parametrize(
    ("function", "ends", "roots"),
    [
        ("sqrt(z) - 1", (1e-6, 10), [1]),
        ("1/(z^2 + 1e-4) - 1", (-3, 10), np.sqrt(1 - 1e-4) * np.array([-1, 1])),
        ("sin(z)", (0.1, 200), np.pi * np.arange(1, 64)),
    ],
)
def test_t_need_only_be_tame_near_the_interval(function, ends, roots):
    result = solved([f"({function}) x1"], *ends)
    assert result.complete and result.real.all()
    np.testing.assert_allclose(result.eigenvalues, roots)


def test_a_branch_point_in_the_interval_is_refused():
    with pytest.raises(pv.OutsideMethodError, match="Interval"):
        solved(["(sqrt(z - 1) - 0.5) x1"], 0, 2)


def test_the_unknowns_of_a_system_have_no_free_factor():
    result = pv.solve(pv.Problem.from_system(["x^2 + z", "z^2 - 1"]), pv.Interval(-3, 3), seed=0)
    assert result.real.tolist() == [True, True, False, False]


def test_in_a_file_and_the_command(tmp_path, capsys):
    contour = {"shape": "interval", "ends": [0, 2]}
    file, saved, picture = (str(tmp_path / name) for name in ("p.json", "r.npz", "r.png"))
    with open(file, "w") as out:
        json.dump({"equations": ["x1^2 = z x2^2", "x1 = (z - 2) x2"], "contour": contour}, out)
    assert main(["solve", file, "--json", "--save", saved, "--plot", picture]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["contour"] == contour and printed["real"] == [True]
    assert pv.load_result(saved).contour == pv.Interval(0, 2)
