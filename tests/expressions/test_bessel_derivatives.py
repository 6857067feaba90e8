"""Derivatives of Bessel functions under SciPy's names."""

import mpmath as mp
import numpy as np
import pytest
import scipy.special

import pepv_hc as pv

Z = np.array([0.4 + 0.3j, -1.7 + 0.6j, 9.2 - 1.1j])


def evaluated(text):
    return pv.Problem.from_matrix([[text]]).evaluate(np.ones((1, len(Z))), Z)[0]


@pytest.mark.parametrize("name", ["jvp", "yvp", "ivp", "kvp", "h1vp", "h2vp"])
@pytest.mark.parametrize(("order", "rest", "n"), [(0, "", 1), (2.5, ", 0", 0), (-1, ", n = 3", 3)])
def test_cylinder_functions(name, order, rest, n):
    expected = getattr(scipy.special, name)(order, 2 * Z, n)
    np.testing.assert_allclose(evaluated(f"special.{name}({order}, 2z{rest})"), expected, 1e-12)


@pytest.mark.parametrize("name", [f"spherical_{letter}n" for letter in "jyik"])
@pytest.mark.parametrize(("n", "option"), [(0, "True"), (3, "derivative=True"), (2, "False")])
def test_spherical_functions(name, n, option):
    expected = getattr(scipy.special, name)(n, Z, "True" in option)
    np.testing.assert_allclose(evaluated(f"{name}({n}, z, {option})"), expected, rtol=1e-12)


@pytest.mark.parametrize("text", ["jvp(z)", "jvp(1, z, z)", "jvp(1, z, -1)", "jvp(1, z, 0.5)"])
def test_bad_arguments(text):
    with pytest.raises(pv.InputError, match="argument"):
        evaluated(text)


def test_the_zeros_of_a_derivative_are_found_and_proved():
    problem = pv.Problem.from_matrix([["jvp(2, z)"]])
    result = pv.solve(problem, pv.Circle(7, 5), seed=0)
    expected = [float(mp.besseljzero(2, k, derivative=1)) for k in (1, 2, 3)]
    np.testing.assert_allclose(np.sort(result.eigenvalues), expected, rtol=1e-13)
    assert result.complete and pv.certify(problem, result).certified.all()
