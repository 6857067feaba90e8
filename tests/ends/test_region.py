"""Only the region matters: which ends outside it need no verdict, and which still do."""

import pytest
from singular_cases import check_singular_case, singular_case
from support import assert_same_values, with_multiplicity

import pepv_hc as pv
from pepv_hc._ends import singular

REGION = pv.Circle(3, 1)


def solved(problem, region=REGION):
    return pv.solve(problem, region, route="full", seed=0)


@pytest.mark.parametrize("name", ["numerical_radius3", "p_laplacian_path6"])
def test_a_continuum_or_a_deep_end_outside_leaves_the_result_complete(name):
    check_singular_case(name, pv.solve(*singular_case(name), seed=0))


@pytest.mark.parametrize("power", [1, 2])
def test_a_continuum_at_one_z_outside_costs_no_verdict(power, monkeypatch):
    monkeypatch.setattr(singular, "dual_space_at", None)
    rows = [f"(z - 7)^{power} (x - 2)", f"(z - 7)^{power} (z - 3)"]
    result = solved(pv.Problem.from_system(rows))
    assert result.complete and not result.warnings and "outside the region" in result.evidence[0]
    assert_same_values(with_multiplicity(result), [3], 1e-13)


@pytest.mark.parametrize("slope", ["1", "1e-12", "1e-25"])
def test_a_continuum_of_a_system_that_moves_with_z_is_spoken_of(slope):
    curve = f"(z - 70 - {slope} x)"
    with pytest.warns(pv.PepvWarning, match="continuum"):
        result = solved(pv.Problem.from_system([f"{curve}(x - 2)", f"{curve}(z - 3)"]))
    assert_same_values(with_multiplicity(result), [3], 1e-13)


@pytest.mark.parametrize("slope", ["1", "1e-12"])
def test_an_eigenvector_that_moves_with_z_makes_the_result_incomplete(slope):
    curve = f"((z - 70) x2 - {slope} x1)"
    problem = pv.Problem.from_equations([f"{curve}(x1 - 2 x2)", f"{curve}(x1 - z x2)"])
    with pytest.warns(pv.IncompleteWarning, match="singular"):
        assert not solved(problem, pv.Circle(2, 0.1)).complete


def test_a_path_that_leaves_a_near_continuum_late_is_followed_into_the_region():
    # On the curve x z = 1 the second row is 1e-20 (z - 3)(z - 500) / z.
    rows = ["(x z - 1)(x - 2)", "(x z - 1)(z - 9) + 1e-20 (z - 503 + 1500 x)"]
    result = solved(pv.Problem.from_system(rows))
    assert result.complete and not result.warnings
    assert_same_values(with_multiplicity(result), [3], 1e-13)


def test_a_continuum_of_states_counts_only_inside_the_region():
    # There is a continuum at z = 1, where w = 0, and one other state, at x = (1, 1, -1) / √3.
    u, v, w = "(x1 + x3)", "(x2 + x3)", "(x3 - 2 x2)"
    rows = [f"(abs{w}^2 + {shift} - z){x}" for shift, x in ((1, u), (1, v), (2, w))]
    problem = pv.Problem.from_equations(rows, norm=1)
    with pytest.warns(pv.IncompleteWarning, match="continuum"):
        assert not solved(problem, pv.Circle(1, 0.1)).complete
    result = solved(problem, pv.Circle(5, 2))
    assert result.complete
    assert_same_values(result.eigenvalues, [5], 1e-12)
