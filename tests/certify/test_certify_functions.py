"""The functions on balls against those in double precision, which the solvers use."""

import numpy as np
import pytest
from flint import acb

import pepv_hc as pv
from pepv_hc._certify.jets import AnalyticJets, NotProved
from pepv_hc._certify.krawczyk import ball
from pepv_hc._expressions.jets import Jet
from pepv_hc._expressions.special import FUNCTIONS, NOT_ANALYTIC, ON_ARRAYS
from pepv_hc._precision import working_precision


def parameter_sets(name):
    count = FUNCTIONS[name].parameters
    if name.startswith(("spherical", "eval_")):
        return [(0, 0.25, 1.5)[:count], (3, 0.25, 1.5)[:count]]
    return [(2,), (0.25,)] if count == 1 else [(0.25, 1.5, 2.125)[:count]]


CALLS = [(name, p) for name in FUNCTIONS if name not in NOT_ANALYTIC for p in parameter_sets(name)]
ON_THE_AXES = np.outer([0.2, 0.7, 2.3], [1, 1j, -1, -1j]).ravel()


def on_ball(name, parameters, z, radius=0.0):
    constants = [Jet(acb(value), {}) for value in parameters]
    with working_precision(80):
        return AnalyticJets({}).call(name, [*constants, Jet(ball(z, radius), {0: acb(1)})])


@pytest.mark.parametrize(("name", "parameters"), CALLS)
def test_values_and_derivatives_in_every_quadrant(name, parameters):
    row = FUNCTIONS[name]
    z = np.outer([0.4 + 0.3j, 1.9 + 1.3j], [1, 1j, -1, -1j]).ravel()
    jets = [on_ball(name, parameters, point) for point in z]
    values, slopes = row.values(*parameters, z), row.slope(ON_ARRAYS, *parameters, z)
    np.testing.assert_allclose([complex(jet.value) for jet in jets], values, rtol=1e-11)
    np.testing.assert_allclose([complex(jet.slopes[0]) for jet in jets], slopes, rtol=1e-11)


@pytest.mark.parametrize(("name", "parameters"), CALLS)
def test_a_ball_is_refused_just_where_the_function_jumps(name, parameters):
    for z in ON_THE_AXES:
        sides = FUNCTIONS[name].values(*parameters, z + np.array([1, -1]) * 1e-10j * z)
        if abs(sides[0] - sides[1]) > 1e-6 * abs(sides[0]):
            with pytest.raises(NotProved, match="branch cut"):
                on_ball(name, parameters, z, 1e-15)
        else:
            jet = on_ball(name, parameters, z, 1e-15)
            assert complex(jet.value) == pytest.approx(sides[0], rel=1e-7)


@pytest.mark.parametrize("name", sorted(NOT_ANALYTIC))
def test_functions_of_constants(name):
    for z in (-2 + 1j, -2 + 0j):
        jet = AnalyticJets({}).call(name, [Jet(acb(z), {})])
        assert complex(jet.value) == pytest.approx(FUNCTIONS[name].values(z))


@pytest.mark.parametrize(
    "constant",
    ["asin(2)", "acos(3)", "atanh(2)", "atan(-2I)", "asinh(-2I)", "ellipk(2)", "(-8)^(1/3)"],
)
def test_certify_proves_the_problem_that_was_solved(constant):
    problem = pv.Problem.from_matrix([[f"z - {constant}"]])
    result = pv.solve(problem, pv.Circle(0, 5), seed=0)
    certificate = pv.certify(problem, result)
    assert len(result) == 1 and certificate
    assert abs(certificate.eigenvalues[0] - result.eigenvalues[0]) < 1e-14


def test_a_constant_whose_side_is_not_known_is_not_proved():
    forest = pv.Problem.from_matrix([["z - sqrt(exp(-I*pi))"]])._model.source.forest
    with pytest.raises(NotProved, match="tell its side"):
        forest.fold(AnalyticJets({"z": Jet(acb(1j), {0: acb(1)})}))


@pytest.mark.parametrize("text", ["1/z", "z^-2", "exp(-1/z^2)", "1/(1 + 1/z)", "gamma(z)"])
def test_a_ball_that_holds_a_pole_of_any_part_is_refused(text):
    forest = pv.Problem.from_matrix([[f"z - {text}"]])._model.source.forest
    with pytest.raises(NotProved, match="not finite"):
        forest.fold(AnalyticJets({"z": Jet(ball(1e-4, 1e-3), {0: acb(1)})}))


def test_the_zeroth_power_is_constant_even_at_zero():
    jet = AnalyticJets({}).power(Jet(ball(0, 1e-3), {0: acb(1)}), Jet(acb(0), {}))
    assert jet.value == 1 and not jet.slopes
