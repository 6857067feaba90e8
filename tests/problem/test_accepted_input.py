"""Input as it comes from papers and from other programs."""

import numpy as np
import pytest
import scipy.io
from support import assert_same_values

import pepv_hc as pv
from pepv_hc import InputError, Problem


@pytest.mark.parametrize("name", ["y0", "y1", "gamma", "psi", "j0", "Gamma", "si", "chi"])
def test_an_unknown_may_have_the_name_of_a_function(name):
    problem = Problem.from_system([f"{name}^2 + {name} u = z", f"2{name} = u", f"u*{name} = 1"])
    x = {name: 3, "u": 5}
    assert problem.evaluate([x[v] for v in problem.variables], 4).tolist() == [20, 1, 14]


def test_such_a_name_is_still_a_function_when_it_is_called():
    problem = Problem.from_system(["y0^2 = gamma(z)", "y0 = z"])
    assert problem.evaluate([3], 4) == pytest.approx([3, -1])
    both = Problem.from_system(["gamma*z = gamma(z)", "gamma = z"])
    assert both.evaluate([3], 4) == pytest.approx([6, -1])


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        (["y1 (z + 1) = 2", "y1^2 = z"], "'y1' is used as an unknown and called"),
        (["sin x = 1", "x = 2"], "round brackets"),
        (["x + y = w", "x - y"], "2 equations in the 3 unknowns 'w, x, y'"),
    ],
)
def test_what_could_be_misread_is_refused(equations, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_system(equations)


@pytest.mark.parametrize(
    ("equations", "variables", "names"),
    [
        (["x^2 + y^2 = 5", "x y = 2"], None, ("x", "y")),
        (["x^2 + y^2 = 5", "x y = 2"], ["y", "x"], ("y", "x")),
        (["x^2 + y^2 = 5", "x = 2/y"], None, ("y", "x")),
        (["y0^2 + y1^2 = 5", "y0 = 2 y1^-1"], None, ("y1", "y0")),
        (["1/x^2 + 1/y^2 = 5/4", "x y = 2"], None, ("x", "y")),
    ],
)
def test_a_system_needs_no_z(equations, variables, names):
    problem = Problem.from_system(equations, variables)
    assert (*problem.variables, problem.eigenvalue) == names
    result = pv.solve_all(problem, seed=0)
    assert result.complete and pv.certify(problem, result)
    assert_same_values(result.eigenvalues, [1, -1, 2, -2], 1e-12)
    assert result.eigenvectors[0] * result.eigenvalues == pytest.approx(2)


def test_the_unknown_inside_a_function_stands_in_for_z():
    assert Problem.from_system(["exp(a) = b", "a + b = 2"]).eigenvalue == "a"


def test_arrays_as_loadmat_gives_them(tmp_path):
    rng = np.random.default_rng(0)
    (A, B, T), (r, s, x) = rng.normal(size=(3, 3, 3)), rng.normal(size=(3, 3))
    cells = np.empty(2, object)
    cells[:] = A, B
    arrays = {"A": A, "B": B, "T": T, "r": r, "s": s, "x": x, "z": 0.5, "cells": cells}
    scipy.io.savemat(tmp_path / "a.mat", arrays, oned_as="column")
    m = scipy.io.loadmat(tmp_path / "a.mat")
    expected = (A + 0.5 * B + (r @ x) / (s @ x) * T) @ x
    for problem in (
        Problem.rational(*(m[key] for key in "ABTrs")),
        Problem.rational(A, B, [T / 2, T / 2], [m["r"]] * 2, [m["s"].T] * 2),
    ):
        assert problem.evaluate(m["x"], m["z"])[:, 0] == pytest.approx(expected)
    assert Problem.from_tensors(m["cells"]).evaluate(x, 0.5) == pytest.approx((A + 0.5 * B) @ x)


@pytest.mark.parametrize(
    ("save", "name", "advice"),
    [
        (lambda f, a: scipy.io.savemat(f, a), "a.mat", r"MATLAB \.mat file.*loadmat"),
        (lambda f, a: scipy.io.savemat(f, a), "a.json", r"MATLAB \.mat file.*loadmat"),
        (lambda f, a: scipy.io.savemat(f, a, format="4"), "a.mat", r"MATLAB \.mat file"),
        (lambda f, a: np.savez_compressed(f, **a), "a.npz", r"\.npz file.*numpy.load"),
        (lambda f, a: np.save(f, a["A"]), "a", r"\.npy file.*numpy.load"),
    ],
)
def test_a_file_of_arrays_is_named_as_such(save, name, advice, tmp_path):
    with open(tmp_path / name, "wb") as file:
        save(file, {"A": np.eye(3)})
    with pytest.raises(InputError, match=f"{advice}.*from_tensors"):
        pv.load_problem(tmp_path / name)
