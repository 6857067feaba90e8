"""Exponents against differences of the motion itself, and indices against what theory fixes."""

from itertools import combinations_with_replacement, permutations
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import linear_sum_assignment

import pepv_hc as pv

STATES = Path(__file__).parents[1] / "cases" / "states"


def solved(problem, region=None):
    options = {"seed": 0, "workers": 1}
    return pv.solve(problem, region, **options) if region else pv.solve_all(problem, **options)


def lattice(H, g, square="abs(x{})^2", factors=None, **options):
    rows = [[f"({complex(entry)})" for entry in row] for row in H]
    for i, row in enumerate(rows):
        row[i] += f" + ({g})*{square.format(i + 1)} - z"
        row[:] = [f"({factors[i]})*({entry})" for entry in row] if factors else row
    return pv.Problem.from_matrix(rows, **({"norm": 1} | options))


def chain(n):
    return np.diag(np.arange(n) ** 2 / 8) - np.eye(n, k=1) - np.eye(n, k=-1)


def by_differences(velocity, x, step=1e-5):
    """The eigenvalues of the Jacobian; in real and imaginary parts, if x is complex."""
    moves = np.vstack([np.eye(len(x)), 1j * np.eye(len(x))][: 1 + np.iscomplexobj(x)])
    slopes = np.array([velocity(x + step * d) - velocity(x - step * d) for d in moves]) / (2 * step)
    return np.linalg.eigvals(np.hstack([slopes.real, slopes.imag][: 1 + np.iscomplexobj(x)]))


def assert_exponents(found, expected, zeros=0, tolerance=1e-6):
    expected = expected[np.argsort(np.abs(expected))]
    assert len(found) == len(expected) - zeros and np.abs(expected[:zeros]).max(initial=0) < 1e-3
    distances = np.abs(found[:, None] - expected[zeros:])
    assert distances[linear_sum_assignment(distances)].max() < tolerance
    return int((expected[zeros:].real > 1e-5).sum())


def pairs_of(result):
    return enumerate(zip(result.eigenvalues, result.eigenvectors.T, strict=True))


def on_sphere(g, rate, metric=None):
    """The motion with the multiplier that keeps the norm, and the phase, at any norm."""

    def velocity(x):
        normal = x if metric is None else metric @ x
        return rate * (g(x) - x * np.vdot(normal, g(x)) / np.vdot(normal, x))

    return velocity


def symmetric(entries, n, order):
    tensor = np.zeros((n,) * order)
    for index, entry in zip(combinations_with_replacement(range(n), order), entries, strict=True):
        for place in permutations(index):
            tensor[place] = entry
    return tensor


FLUX = -np.exp(0.3j) * np.roll(np.eye(3), 1, 0) - np.exp(-0.3j) * np.roll(np.eye(3), -1, 0)
GAIN_AND_LOSS = np.array([[0.5j, -1], [-1, -0.5j]])


@pytest.mark.parametrize(("H", "g"), [(chain(3), -4), (FLUX + np.diag([0, 0.2, 0.5]), 3)])
def test_a_condensate_under_each_rate(H, g):
    result = solved(problem := lattice(H, g))

    def rows(x):
        return H @ x + g * abs(x) ** 2 * x

    for rate in -1j, -1, -0.2 - 1j:
        found = pv.stability(problem, result, rate=rate)
        assert not found.undecided.any() and 0 < found.stable.sum() < len(result)
        for k, (z, x) in pairs_of(result):
            turning = (lambda x, z=z: -1j * (rows(x) - z * x)) if rate == -1j else None
            expected = by_differences(turning or on_sphere(rows, rate), x)
            assert found.unstable[k] == assert_exponents(found.exponents[k], expected, zeros=2)
    # Euler's characteristic of the complex projective plane.
    assert ((-1) ** pv.stability(problem, result, rate=-1).unstable).sum() == 3


def test_gain_and_loss_leave_only_the_states_with_real_z():
    result = solved(problem := lattice(GAIN_AND_LOSS, 3))
    found, steady = pv.stability(problem, result, rate=-1j), abs(result.eigenvalues.imag) < 1e-9
    assert (found.unstable >= 0).tolist() == steady.tolist() and "not steady" in str(found)
    assert sorted(found.unstable[steady]) == [0, 1]
    for k in np.flatnonzero(steady):
        z, x = result.eigenvalues[k], result.eigenvectors[:, k]
        expected = by_differences(
            lambda x, z=z: -1j * (GAIN_AND_LOSS @ x + (3 * abs(x) ** 2 - z) * x), x
        )
        assert_exponents(found.exponents[k], expected, zeros=2)


@pytest.mark.parametrize("n", [2, 3, 4])
def test_morse_indices_sum_to_eulers_characteristic(n):
    result = solved(problem := lattice(chain(n), -7, "x{}^2"))
    found = pv.stability(problem, result, rate=-1)
    assert ((-1) ** found.unstable[result.real]).sum() == n % 2
    assert (found.unstable[~result.real] == -1).all() and not found.stable[~result.real].any()
    ascent = pv.stability(problem, result, rate=1)
    assert ((found.unstable + ascent.unstable)[result.real] == n - 1).all()


def test_four_of_kolda_and_mayos_seven_pairs_are_extrema():
    entries = [-0.1281, 0.0516, -0.0954, -0.1958, -0.179, -0.2676, 0.3251, 0.2513, 0.1773, 0.0338]
    result = solved(problem := pv.Problem.tensor(symmetric(entries, 3, 3)))
    z = [0.0006, 0.0018, 0.0033, 0.018, 0.2294, 0.4306, 0.873]
    np.testing.assert_allclose(result.eigenvalues, z, atol=1e-4)
    assert pv.stability(problem, result, rate=-1).unstable.tolist() == [0, 1, 1, 2, 1, 2, 2]


def test_the_homogeneous_form_of_a_tensor_has_the_same_exponents():
    A = symmetric(np.random.default_rng(22).normal(size=15), 3, 4)
    forms = pv.Problem.tensor(A), pv.Problem.from_tensors([A, -np.multiply.outer(*[np.eye(3)] * 2)])
    first, second = (pv.stability(problem, solved(problem), rate=-1) for problem in forms)
    np.testing.assert_allclose(first.exponents, second.exponents, atol=1e-9)
    assert first.stable.any()


def index_of_quotient(quotient, x, step=1e-4):
    """From second differences across x."""
    moves = step * scipy.linalg.null_space(x[None]).T
    hessian = [
        [sum(s * t * quotient(x + s * u + t * v) for s in (1, -1) for t in (1, -1)) for u in moves]
        for v in moves
    ]
    return int((np.linalg.eigvalsh(hessian) < 0).sum())


def form(tensor, x):
    for _ in range(tensor.ndim):
        tensor = tensor @ x
    return tensor


@pytest.mark.parametrize("order", [3, 4])
def test_h_eigenpairs_have_the_index_of_their_quotient(order):
    A = symmetric(np.random.default_rng(order).normal(size=5 * order - 5), 3, order)
    result = solved(problem := pv.Problem.tensor(A, "H"))
    expected = [
        index_of_quotient(lambda x: form(A, x) / (x**order).sum(), x)
        for x in result.eigenvectors.T[result.real].real
    ]
    assert pv.stability(problem, result, rate=-1).unstable[result.real].tolist() == expected != []


@pytest.mark.parametrize("square", ["x{}^2", "abs(x{})^2"])
def test_no_factor_of_a_row_and_no_unit_changes_the_exponents(square):
    rate = -1 if square == "x{}^2" else -1j
    plain = lattice(chain(3), -4, square)
    expected = pv.stability(plain, solved(plain), rate=rate)
    scaled = lattice(
        2.0**-40 * chain(3), "-4/2^80", square, [-1e9, "2i", 1e-12], norm=2**20, digits="exact"
    )
    found = pv.stability(scaled, solved(scaled), rate=rate)
    assert found.unstable.tolist() == expected.unstable.tolist()
    np.testing.assert_allclose(found.exponents * 2**40, expected.exponents, atol=1e-9)


def test_equal_frequencies_are_neutral():
    ring = -np.roll(np.eye(3), 1, 0) - np.roll(np.eye(3), -1, 0)
    result = solved(problem := lattice(ring, 1), pv.Interval(-2, -1))
    found = pv.stability(problem, result, rate=-1j)
    assert found.stable.tolist() == [True]
    np.testing.assert_allclose(found.exponents[0], 11**0.5 * 1j * np.array([1, 1, -1, -1]))


@pytest.mark.parametrize("rate", [-1j, -1])
@pytest.mark.parametrize(("excess", "unstable"), [("-1e-5", 0), ("0", -1), ("1e-5", 1)])
def test_beside_a_pitchfork_and_on_it(rate, excess, unstable):
    result = solved(problem := lattice([[0, -1], [-1, 0]], f"-2 - {excess}"))
    found, k = pv.stability(problem, result, rate=rate), np.argmax(result.evaluate("real(x1 x2)"))
    assert found.unstable[k] == unstable and found.undecided[k] == (unstable < 0)
    assert ("undecided" in str(found)) == found.undecided.any()


def test_what_the_digits_of_the_input_leave_open_is_undecided():
    for digits, expected in (None, [0]), (3, [-1]):
        problem = pv.Problem.from_system(["(1.001 - 1.002) z + y", "-y"], "z y", digits=digits)
        result = solved(pv.Problem.from_system(["-0.001 z + y", "-y"], "z y"))
        assert pv.stability(problem, result, rate=1).unstable.tolist() == expected


def test_a_linear_problem_with_a_mass_and_a_double_eigenvalue():
    basis = np.array([[2, 1, 0, 0], [0, 1, 1, 0], [1, 0, 3, 1], [0, 0, 1, 2]])
    problem = pv.Problem.from_tensors([basis.T * [1, 2, 2, 3] @ basis, -basis.T @ basis])
    result = solved(problem, pv.Interval(0, 4))
    descent = pv.stability(problem, result, rate=-1)
    assert descent.unstable.tolist() == [0, 1, 1, 3]
    assert descent.undecided.tolist() == [False, True, True, False]
    np.testing.assert_allclose(descent.exponents[0], [-1, -1, -2])
    assert pv.stability(problem, result, rate=-1j).stable.all()


def test_a_rational_problem():
    A, T, (r, s) = chain(3), np.diag([1.0, -2, 0.5]), np.array([[1, 2, -1], [2, 1, 3]])
    result = solved(problem := pv.Problem.rational(A, -np.eye(3), T, r, s))
    found = pv.stability(problem, result, rate=-1)
    assert result.real.any()
    for k in np.flatnonzero(result.real):
        velocity = on_sphere(lambda x: A @ x + (r @ x) / (s @ x) * T @ x, -1)
        expected = by_differences(velocity, result.eigenvectors[:, k].real, 1e-7)
        assert found.unstable[k] == assert_exponents(found.exponents[k], expected, 1, 1e-4)


LORENZ = ["10 (y - x)", "x (28 - z) - y", "x y - 8 z/3"]


@pytest.mark.parametrize(
    ("order", "options"),
    [
        ("xyz", {}),
        ("xyz", {"eigenvalue": "x"}),
        ("yxz", {"variables": "y x"}),
        ("zxy", {"variables": "z x y"}),
    ],
)
def test_each_row_of_a_system_moves_its_own_unknown(order, options):
    problem = pv.Problem.from_system([LORENZ["xyz".index(name)] for name in order], **options)
    found = pv.stability(problem, result := solved(problem), rate=1)
    assert ", ".join(f"d{name}/dt" for name in order) in str(found)
    assert sorted(found.unstable) == [1, 2, 2]

    def lorenz(u):
        return np.array([10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]])

    for k, state in enumerate(np.transpose([result.evaluate(name).real for name in "xyz"])):
        assert_exponents(found.exponents[k], by_differences(lorenz, state))


@pytest.mark.parametrize(
    ("rows", "region", "expected"),
    [
        (["z", "-y - 2z"], None, [0]),  # Critically damped: a Jordan block.
        (["-x", "x - y", "y - z"], None, [0]),
        (["z", "y - y^3"], None, [0, 0, 1]),  # Two centres and a saddle.
        (["-z - y (y^2 + z^2)", "y - z (y^2 + z^2)"], pv.Circle(0, 0.1), [-1]),  # A Hopf point.
        (["y", "-z^3"], None, [1]),
        (["-1e9 y + z", "1e-9 z (1 - z)"], None, [0, 1]),
        (["z - y", "1/2 - sqrt(1 - z) + y^2 - z^2"], pv.Interval(0, 0.9), [1]),
        (["-y", "z^2 + 1"], None, [-1, -1]),
        (["z^2 + i"], None, [0, 2]),
    ],
)
def test_steady_states(rows, region, expected):
    problem = pv.Problem.from_system(rows)
    assert sorted(pv.stability(problem, solved(problem, region), rate=1).unstable) == expected


def test_five_states_of_the_driven_trimer_are_stable():
    problem, region = pv.load_problem(STATES / "driven_kerr_trimer.json")
    found = pv.stability(problem, result := solved(problem, region), rate=-1j)
    assert found.stable.sum() == 5 and not found.undecided.any()
    coupling = -0.4 * (np.eye(3, k=1) + np.eye(3, k=-1))

    def velocity(a):
        return -1j * ((-3 - 0.5j + abs(a) ** 2) * a + coupling @ a + [1.5, 1.6, 1.7])

    for k, (z, x) in pairs_of(result):
        expected = by_differences(velocity, np.append(x, z))
        assert found.unstable[k] == assert_exponents(found.exponents[k], expected)


def test_an_undamped_resonator_has_neutral_states():
    problem = pv.Problem.from_system(["(|a|^2 - 3) a + 1"])
    assert pv.stability(problem, solved(problem), rate=-1j).unstable.tolist() == [0, 0, 1]


def test_a_laser_has_no_zero_mode_but_its_phase():
    problem, region = pv.load_problem(STATES / "salt_dimer.json")
    found = pv.stability(problem, result := solved(problem, region), rate=-1j)
    assert found.stable.tolist() == [True, True]
    for k, (z, x) in pairs_of(result):

        def velocity(x, z=z):
            diagonal = np.array([2j / (1 + abs(x[0]) ** 2) - 0.1j, 0.1 - 0.5j])
            return -1j * ((diagonal - z) * x + x[::-1])

        assert_exponents(found.exponents[k], by_differences(velocity, x), zeros=1)


def test_us_eigenpairs_are_critical_points_on_the_three_sphere():
    problem, region = pv.load_problem(STATES / "us_eigenvalues.json")
    found = pv.stability(problem, result := solved(problem, region), rate=1)
    assert found.stable[-1]

    def gradient(x):
        u, v = x
        return np.conj([2 * u * u + 2 * u * v - v * v, (u - v) ** 2])

    for k, (_, x) in pairs_of(result):
        expected = by_differences(
            lambda x: gradient(x) - x * np.vdot(x, gradient(x)).real / np.vdot(x, x), x
        )
        assert found.unstable[k] == assert_exponents(found.exponents[k], expected, zeros=1)


@pytest.mark.parametrize("order", [2, 4])
def test_generalised_eigenpairs_have_the_index_of_their_quotient(order):
    A, B = (
        symmetric([1, -0.5, 2, 0.3], 2, 3),
        symmetric([3, 0.4, 1, -0.2, 2][: order + 1], 2, order),
    )
    result = solved(problem := pv.Problem.tensor(A, B=B))
    expected = [
        index_of_quotient(lambda x: form(A, x) / form(B, x) ** (3 / order), x)
        for x in result.eigenvectors.T[result.real].real
    ]
    assert pv.stability(problem, result, rate=-1).unstable[result.real].tolist() == expected != []


def test_a_sweep_has_the_shape_of_its_branches():
    def dimer(g):
        return lattice([[0, -1], [-1, 0]], g)

    family = pv.sweep(dimer, pv.Interval(-5, 2), [0, -1, -2, -3], seed=0, workers=1)
    found = pv.stability(dimer, family, rate=-1j)
    assert found.stable.shape == found.unstable.shape == family.branches.shape
    assert [sorted(row) for row in found.unstable.tolist()] == [
        [-1, -1, 0, 0],
        [-1, -1, 0, 0],
        [-1, -1, -1, 0],
        [0, 0, 0, 1],
    ]
    assert found.undecided.sum(axis=1).tolist() == [0, 0, 3, 0]


@pytest.mark.parametrize(
    ("problem", "rate", "message"),
    [
        (lattice(chain(2), 1, "x{}^2"), -1j, r"abs\(x1\)\^2"),
        (pv.Problem.from_matrix([["z^2 - 1", 1], [1, "z"]]), -1, "not linear in z"),
        (pv.Problem.from_matrix([["z + exp(-z)"]]), -1, "not linear in z"),
        (pv.Problem.from_tensors([[[1]], [[1]]], [1, np.sin]), -1, "not linear in z"),
        (pv.Problem.from_matrix([["1 - z", 1], [1, 2]]), -1, "singular"),
        (pv.Problem.from_equations(["x1^2 = z x2^2", "x1 = z x2"]), -1, "no constant matrix"),
        (pv.Problem.tensor(np.arange(8).reshape(2, 2, 2), "H"), -1j, "real rate"),
        (pv.Problem.from_system(["x - 1", "z - x", "z - 1"]), 1, "more equations"),
        (pv.Problem.from_system(["z"]), 0, "rate is zero"),
        (pv.Problem.from_system(["z"]), np.nan, "rate: "),
        (pv.Problem.from_system(["z"]), "fast", "rate: "),
    ],
)
def test_where_the_motion_is_not_defined(problem, rate, message):
    with pytest.raises(pv.InputError, match=message):
        pv.stability(problem, solved(problem, pv.Circle(0, 2.2)), rate=rate)


def test_the_pairs_must_be_those_of_the_problem():
    result = solved(lattice(chain(2), 1))
    with pytest.raises(pv.InputError, match="do not solve"):
        pv.stability(lattice(chain(2), 1.001), result, rate=-1)
    with pytest.raises(pv.InputError, match="other unknowns"):
        pv.stability(lattice(chain(3), 1), result, rate=-1)
    with pytest.raises(pv.InputError, match="a Problem and then"):
        pv.stability(result, lattice(chain(2), 1), rate=-1)
