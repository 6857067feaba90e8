"""Poles, cuts and essential singularities that hardly show on the contour."""

import cmath
import json
import warnings

import numpy as np
import pytest
from support import CASES, assert_same_values, with_multiplicity

import pepv_hc as pv
from pepv_hc._expressions.special import FUNCTIONS, NOT_ANALYTIC
from pepv_hc._search.poles import Surveyed
from pepv_hc._search.regions import Outcome, Verdict
from pepv_hc._solvers.examine import functions_of
from pepv_hc._solvers.meromorphic import guarded

UNIT = pv.Circle(0, 1)
SQUARES = (np.pi * np.arange(1, 7) / 2) ** 2
CUTS = [
    (name, cut)
    for name, row in FUNCTIONS.items()
    for cut in row.cuts_for(*[0.25] * row.parameters)
    if name not in NOT_ANALYTIC
]


def scalar(function):
    return pv.Problem.from_tensors([[[1.0]]], [function])


def nonlinear(text):
    return pv.Problem.from_equations([f"x1^2 - (4 + {text})*x2^2", "x1 - 2*x2"])


def assert_solves(problem, region, expected, tolerance=1e-11):
    result = pv.solve(problem, region, seed=0, workers=1)
    assert result.complete
    assert_same_values(with_multiplicity(result), expected, tolerance * np.abs(expected))
    return result


def test_a_pole_between_conjugate_roots():
    path = CASES / "silent" / "weak_pole_by_roots.json"
    assert_solves(
        *pv.load_problem(path), json.loads(path.read_text())["eigenvalues"] @ np.r_[1, 1j]
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [("weak_cut", "branch point at -?1 "), ("fibre_on_cut", r"branch cut .* near 59\d\d")],
)
def test_a_reference_case_with_a_cut_is_refused(name, message):
    with pytest.raises(pv.OutsideMethodError, match=message):
        pv.solve(*pv.load_problem(CASES / "silent" / f"{name}.json"), seed=0)


@pytest.mark.parametrize(("name", "cut"), CUTS, ids=[name for name, _ in CUTS])
def test_a_faint_cut_of_every_function_is_refused(name, cut):
    problem = scalar(f"z + 1e-200*{name}({'0.25, ' * FUNCTIONS[name].parameters}z)")
    for center in (cut.origin, cut.origin + 2.1 * cut.direction):
        with pytest.raises(pv.OutsideMethodError, match="branch cut"):
            pv.solve(problem, pv.Circle(center + 0.01 + 0.02j, 0.3), seed=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1e-300*exp(1/(z - 0.3))", "essential singularity at 0.3"),
        ("exp(1e-100/z)", "essential singularity at 0"),
        ("1e-30*tan(1/z)", "essential singularity at 0"),
        ("1e-50*log((z - 0.3)/(z - 0.3001))", "branch point at 0.3"),
        ("cos(sqrt(z) + 1e-100)", "branch point at 0"),
        ("tanh(1000 + sqrt(z))", "branch point at 0"),
        ("1e-30*cos(sqrt(sqrt(z)))", "branch point at 0"),
        ("(1 + 1e-80*sqrt(z))*(1 - 1.001e-80*sqrt(z))", "branch point at 0"),
        ("1e-30*sqrt(z - 5 - 0.999999*I)", r"branch cut .* near -?0\.001\d*\+0\.999999j"),
        ("1e-30/(z - 1)", "pole .* on the contour near 1"),
    ],
)
def test_what_is_faint_is_refused_with_its_place(text, message):
    with pytest.raises(pv.OutsideMethodError, match=message):
        pv.solve(scalar(f"z + {text}"), UNIT, seed=0)


@pytest.mark.parametrize(
    "route",
    [
        lambda text: pv.solve(nonlinear(text), UNIT, seed=0),
        lambda text: pv.solve(scalar(text), pv.Interval(-1, 1), seed=0),
        lambda text: pv.beyn(scalar(text), UNIT, seed=0),
    ],
    ids=["curve", "interval", "beyn"],
)
def test_every_route_tells_a_faint_cut_from_a_removable_one(route):
    with pytest.raises(pv.OutsideMethodError, match="branch"):
        route("z - 0.5 + 1e-40*sin(sqrt(z))")
    assert_same_values(route("z - 0.5 + 1e-40*sin(sqrt(z))/sqrt(z)").eigenvalues, [0.5], 1e-9)


def test_a_low_rank_problem_is_refused_a_faint_pole_but_not_a_removable_cut():
    def solved(function):
        a, matrices = np.ones((3, 1)), [np.diag([1.0, 2, 3]), np.eye(3)]
        problem = pv.Problem.low_rank(
            matrices, functions=["1", function], left=a, right=a, terms=["y1^3"], norm=1
        )
        return pv.solve(problem, pv.Circle(0, 2.5), seed=0, workers=1)

    with pytest.raises(pv.OutsideMethodError, match=r"pole at 0\.3"):
        solved("1e-40/(z - 0.3) - z")
    assert_same_values(solved("-sqrt(z)^2").eigenvalues, solved("-z").eigenvalues, 1e-9)


@pytest.mark.parametrize(
    ("text", "region", "expected"),
    [
        ("sin(sqrt(z))/sqrt(z)", pv.Circle(0, 100), SQUARES[1::2]),
        ("cos(sqrt(z/1e15))", pv.Interval(0, 1e17), 1e15 * SQUARES[::2]),
        ("sqrt(z - 1)*sqrt(z + 1) + 3", pv.Circle(-3, 1), [-(10**0.5)]),
        ("(1 + 1e-80*sqrt(z))*(1 - 1e-80*sqrt(z)) - 2*z", UNIT, [0.5]),
        ("cos(2*acos(z))", pv.Circle(0, 3), [-(0.5**0.5), 0.5**0.5]),
        ("exp(1/z)*exp(-1/z) - 2*z", UNIT, [0.5]),
        ("eval_legendre(2, 1/z)", pv.Circle(0, 3), [-(3**0.5), 3**0.5]),
        ("hyp2f1(-1, 1, 2, z)", pv.Circle(0, 3), [2]),
        # Neither divisor is analytic, and their zeros at -4π² lie on the cut.
        ("1/(exp(sqrt(z)) - 1) + 1/(exp(-sqrt(z)) - 1) + z", pv.Circle(0, 50), [1]),
        ("1/(sqrt(z) - 2) - 1/(sqrt(z) + 2) - 1e6", pv.Circle(0, 10), [4 + 4e-6]),
        ("z + 1e-80/z", UNIT, [1e-40j, -1e-40j]),
        ("(sin(z) + 1e-60)/z", UNIT, [-1e-60]),
    ],
)
def test_removable_singularities_and_faint_poles(text, region, expected):
    assert_solves(scalar(text), region, expected)


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (scalar, "1 + 1e-300/(z - 0.2)"),
        (scalar, "1/(z - 0.2) + 1e-60/(z - 0.2)^3"),
        (nonlinear, "1 + 1e-300/(z - 0.2)"),
    ],
)
def test_a_pole_too_faint_to_part_from_its_eigenvalue_is_reported(make, text):
    with pytest.warns(pv.IncompleteWarning, match="too near the pole at 0.2"):
        assert not pv.solve(make(text), UNIT, seed=0).complete


def test_no_outcome_rests_on_a_disc_with_a_faint_pole_beyond_the_region():
    class Settles:
        def examine(self, contour):
            return Verdict(0, settled=True)

    def run(finder):
        verdict = finder.examine(disc := pv.Circle(1, 0.5))
        return Outcome(None, True, () if verdict.settled else (verdict.trouble,), (disc,))

    for place, troubles in (1.2, 1), (1.6, 0):
        functions = functions_of(scalar(f"1 + 1e-40/(z - {place})"))
        assert len(guarded(run, Settles(), functions, Surveyed(UNIT)).troubles) == troubles


@pytest.mark.parametrize(
    ("d", "w", "region"),
    [
        (np.array([0.5, 0.51, 0.52]), np.array([0.1, 1e-6, 0.1]), pv.Circle(0, 2)),
        (np.arange(1.0, 41) ** 2, np.full(40, 0.01), pv.Interval(0.3, 1600.7)),
    ],
)
def test_a_secular_equation_as_a_callable(d, w, region):
    expected = np.linalg.eigvalsh(np.diag(d) + np.sqrt(np.outer(w, w)))
    result = assert_solves(scalar(lambda z: 1 + np.sum(w / (d - z))), region, expected, 1e-10)
    assert f"assumed to be analytic in the region but for the {len(d)} poles" in result.evidence[-1]


def test_two_rows_of_poles_of_a_callable():
    k = np.arange(1, 41)
    expected = (k + 0.25) * np.pi
    for _ in range(5):
        expected = k * np.pi + np.arctan(np.tanh(expected))
    assert_solves(scalar(lambda z: cmath.tan(z) - cmath.tanh(z)), pv.Circle(64.88, 61.88), expected)


@pytest.mark.parametrize("unit", [1e-12, 1e15])
def test_the_poles_of_a_callable_in_any_unit(unit):
    def divisors(z):
        return 1.72**2 - z**2 - 5.7e-5j * z, 1.79**2 - z**2 - 5.1e-6j * z

    def polariton(z):
        a, b = divisors(z / unit)
        return (z / unit) ** 2 * (2.25 + 7.9e-7 / a + 7.5e-4 / b) - 2.49**2

    a, b = divisors(z := np.polynomial.Polynomial([0, 1]))
    roots = (z**2 * (2.25 * a * b + 7.9e-7 * b + 7.5e-4 * a) - 2.49**2 * a * b).roots()
    region = pv.Circle(1.5 * unit, 0.777 * unit)
    assert_solves(scalar(polariton), region, unit * roots[roots.real > 0], 1e-10)


@pytest.mark.parametrize(
    ("function", "radius", "expected"),
    [
        (lambda z: cmath.exp(z) * (1 + 0.01 / (z + 20)), 30, [-20.01]),
        (lambda z: 1 / (z - 0.3) + 1e-8 / (z - 0.3) ** 2, 1, [0.3 - 1e-8]),
        (lambda z: z**-8 - 256, 1, np.roots([256, *[0] * 7, -1])),
        (lambda z: cmath.cos(cmath.sqrt(z)), 100, SQUARES[::2]),
    ],
)
def test_poles_of_a_callable_that_others_hide(function, radius, expected):
    assert_solves(scalar(function), pv.Circle(0, radius), expected)


def test_a_callable_with_a_cut_that_is_faint_on_the_contour_is_refused():
    problem = scalar(lambda z: z**8 - 256 + 1 / (cmath.sqrt(z - 1) * cmath.sqrt(z + 1)))
    with pytest.raises(pv.OutsideMethodError, match=r"branch cut .* near -?[01]"):
        pv.solve(problem, pv.Circle(0, 30), seed=0)


def test_only_callables_are_taken_on_trust():
    assert "assumed" in pv.solve(scalar(cmath.sin), UNIT, seed=0).evidence[-1]
    assert "assumed" not in " ".join(pv.solve(scalar("tan(z)"), UNIT, seed=0).evidence)


def test_the_search_for_poles_leaves_the_warning_filters_alone(monkeypatch):
    problem = scalar(lambda z: cmath.tan(4 * z) - 2)
    pv.solve(problem, UNIT, seed=0)  # What SciPy does on import is not at issue.
    with monkeypatch.context() as patch:
        patch.delattr(warnings, "catch_warnings")
        assert pv.solve(problem, UNIT, seed=0).complete
