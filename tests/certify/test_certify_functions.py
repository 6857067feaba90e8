"""The functions on balls against SciPy's, which the solvers use."""

import numpy as np
import pytest

from pepv_hc._problem import special

acb = pytest.importorskip("flint").acb

from pepv_hc._certify.jets import Jet, Jets, NotProved  # noqa: E402
from pepv_hc._certify.krawczyk import ball  # noqa: E402
from pepv_hc._expressions.special_balls import FUNCTIONS, OF_CONSTANTS  # noqa: E402


def parameter_sets(name):
    count = special.FUNCTIONS[name].parameters
    if name.startswith(("spherical", "eval_")):
        return [(0, 0.25, 1.5)[:count], (3, 0.25, 1.5)[:count]]
    return [(2,), (0.25,)] if count == 1 else [(0.25, 1.5, 2.125)[:count]]


CALLS = [(name, parameters) for name in FUNCTIONS for parameters in parameter_sets(name)]


def on_ball(name, parameters, z, radius=0.0):
    constants = [Jet(acb(value), {}) for value in parameters]
    return Jets({}).call(name, [*constants, Jet(ball(z, radius), {0: acb(1)})])


def test_every_function_of_the_parser_is_known():
    assert {*FUNCTIONS, *OF_CONSTANTS} == set(special.FUNCTIONS)


@pytest.mark.parametrize(("name", "parameters"), CALLS)
def test_values_and_derivatives_in_every_quadrant(name, parameters):
    theirs = special.FUNCTIONS[name]
    for z in np.outer([0.4 + 0.3j, 1.9 + 1.3j], [1, 1j, -1, -1j]).ravel():
        jet = on_ball(name, parameters, z)
        value, slope = (
            rule(*parameters, np.array([z]))[0] for rule in (theirs.value, theirs.derivative)
        )
        assert complex(jet.value) == pytest.approx(value, rel=1e-11)
        assert complex(jet.slopes[0]) == pytest.approx(slope, rel=1e-11)


@pytest.mark.parametrize(("name", "parameters"), CALLS)
def test_a_ball_is_refused_where_the_function_jumps(name, parameters):
    for z in np.outer([0.2, 0.7, 2.3], [1, 1j, -1, -1j]).ravel():
        sides = special.FUNCTIONS[name].value(*parameters, z + np.array([1, -1]) * 1e-10j * z)
        if abs(sides[0] - sides[1]) > 1e-6 * abs(sides[0]):
            with pytest.raises(NotProved, match="branch cut"):
                on_ball(name, parameters, z, 1e-15)
        elif z.real >= 0 or name not in ("spherical_yn", "spherical_kn"):
            jet = on_ball(name, parameters, z, 1e-15)
            assert complex(jet.value) == pytest.approx(sides[0], rel=1e-7)


@pytest.mark.parametrize("name", OF_CONSTANTS)
def test_functions_of_constants(name):
    jet = Jets({}).call(name, [Jet(acb(-2, 1), {})])
    assert complex(jet.value) == pytest.approx(special.FUNCTIONS[name].value(-2 + 1j))
