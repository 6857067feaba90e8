"""Problems of the kinds that break contour solvers, with answers known in closed form.

Each function returns (problem, contour, eigenvalues repeated by multiplicity, tolerance).
"""

import itertools

import numpy as np
from support import case_path, reference

import pepv_hc as pv

HARD = {}


def hard(function):
    HARD[function.__name__] = function
    return function


def equations(*rows):
    return pv.Problem.from_equations(list(rows))


def with_roots(function):
    """A problem nonlinear in x, with one eigenvector (1, 1), whose eigenvalues are the zeros."""
    return equations("x1 - x2", f"({function})*x1^2 + x1*x2 - x2^2")


def example(contour):
    """Example 1.1, all of whose eigenvalues are known."""
    values, _, _ = reference("paper_example_1_1_all")
    problem, _ = pv.load_problem(case_path("paper_example_1_1_all"))
    return problem, contour, values[contour.contains(values)], 1e-9


for _radius in (1e2, 1e4, 1e6, 1e9):
    HARD[f"region_of_radius_{_radius:.0e}"] = lambda r=_radius: example(pv.Circle(0, r))


@hard
def tiny_region():
    values, _, _ = reference("paper_example_1_1")
    return example(pv.Circle(values[0] + 2e-9, 1e-8))


@hard
def rectangle():
    return example(pv.Rectangle(-1.3 - 0.9j, 1.1 + 1.2j))


@hard
def thin_rectangle():
    return example(pv.Rectangle(-3 - 0.001j, 3 + 0.001j))


@hard
def star_shaped_curve():
    return example(pv.Curve(lambda t: (1 + 0.4 * np.cos(5 * t)) * np.exp(1j * t)))


@hard
def just_inside_and_just_outside():
    problem = with_roots("(z - 1 + 1e-9)*(z + 1 + 1e-9)*(z - 0.5*I)")
    return problem, pv.Circle(0, 1), [1 - 1e-9, 0.5j], 1e-12


@hard
def hundreds_with_one_eigenvector():
    return with_roots("sin(z)"), pv.Rectangle(-1 - 1j, 940 + 1j), np.pi * np.arange(300), 1e-9


@hard
def hundreds_on_a_circle():
    roots = np.exp(2j * np.pi * np.arange(200) / 200)
    return with_roots("z^200 - 1"), pv.Circle(0, 1.02), roots, 1e-12


@hard
def hundreds_with_three_variables():
    problem = equations("x1^2 - exp(z)*x3^2", "x2^2 - 4*x3^2", "x1*x2 - 2*x3^2")
    values = 2j * np.pi * np.arange(-50, 51)
    return problem, pv.Rectangle(-1 - 316j, 1 + 316j), np.repeat(values, 2), 1e-9


@hard
def one_variable():
    problem = equations("(z^2 - 2)*(z - 0.5*I)*x1^3")
    return problem, pv.Circle(0, 2), [2**0.5, -(2**0.5), 0.5j], 1e-12


for _order in (2, 3, 5, 8):
    HARD[f"defective_of_order_{_order}"] = lambda m=_order: (
        with_roots(f"(z - 0.3)^{m}*(z + 0.5)"),
        pv.Circle(0, 1),
        [0.3] * m + [-0.5],
        1e-7,
    )


@hard
def double_eigenvector():
    problem = equations("(x1 - x2)^2", "(z - 0.25)*x1^2 + x1*x2 - x2^2 + (x1 - x2)*x2*z")
    return problem, pv.Circle(0, 1), [0.25, 0.25], 1e-7


for _gap in (1e-3, 1e-6):
    HARD[f"pair_{_gap:.0e}_apart"] = lambda gap=_gap: (
        with_roots(f"(z - 0.3)*(z - 0.3 - {gap})"),
        pv.Circle(0, 1),
        [0.3, 0.3 + gap],
        gap / 100,
    )


@hard
def close_eigenvalues_with_distinct_eigenvectors():
    problem = equations("x1^2 - x2^2", "(z - 0.3)*x1^2 - 1e-11*x1*x2")
    return problem, pv.Circle(0, 1), [0.3 - 1e-11, 0.3 + 1e-11], 1e-13


@hard
def more_eigenvectors_than_variables():
    problem = equations("x1^3 - x3^3", "x2^3 - 8*x3^3", "(z - 0.5)*(x1 + x2 + 4*x3)*x3^2")
    return problem, pv.Circle(0, 1), [0.5] * 9, 1e-9


@hard
def zero_coordinates():
    """Diagonal: every subset of the coordinates carries eigenvectors."""
    weights = [1, 2, 4]
    rows = [f"{w}*x{i}^3 - z*x{i}*(x1^2 + x2^2 + x3^2)" for i, w in enumerate(weights, 1)]
    values = [
        1 / sum(1 / w for w in subset)
        for size in (1, 2, 3)
        for subset in itertools.combinations(weights, size)
        for _ in range(2 ** (size - 1))
    ]
    return equations(*rows), pv.Circle(2, 2.5), values, 1e-9


@hard
def only_even_powers():
    """The supports span a sublattice, so the paper's traces vanish."""
    problem = equations("x1^2 - z*x2^2", "x1^2 - (z^2 - 2)*x2^2")
    return problem, pv.Circle(0, 3), [2, 2, -1, -1], 1e-10


@hard
def a_solution_for_every_z():
    """(1, 0, 0) solves it for every z."""
    problem = equations("x1*x2 - z*x3^2", "x1*x3 - 2*x2^2", "x2^2 - x3^2*(z + 1) + x1*x2 - x1*x3")
    # With x3 = 1: x1 = 2 x2², z = 2 x2³, and so x2² = -1.
    return problem, pv.Circle(0, 3), [2j, -2j], 1e-10


@hard
def rows_and_variables_of_many_sizes():
    problem = equations("1e-20*(x1^2 - 1e16*z*x2^2)", "1e15*(x1 - 1e8*(z - 2)*x2)")
    return problem, pv.Circle(0, 5), [1, 4], 1e-10


@hard
def far_from_the_origin():
    problem = with_roots("(z - 1e6)^3 - 1e-3")
    return problem, pv.Circle(1e6, 1), 1e6 + 0.1 * np.exp(2j * np.pi * np.arange(3) / 3), 1e-8


@hard
def pole_just_outside():
    return with_roots("1/(z - 1.001) + 2"), pv.Circle(0, 1), [0.501], 1e-12


@hard
def branch_point_outside():
    return with_roots("sqrt(z) - 1.2"), pv.Circle(2, 1.9), [1.44], 1e-12


@hard
def rational_in_x():
    problem = pv.Problem.from_matrix([["z - x1/x2", 0], [1, "-(z^2 - 2)"]])
    return problem, pv.Circle(0, 3), [2, -1, 2**0.5, -(2**0.5)], 1e-10


@hard
def system_with_solutions_at_infinity():
    problem = pv.Problem.from_system(["x*z - 1", "x*(z - 0.5)*(z + 0.25)"], ["x"], "z")
    return problem, pv.Circle(0, 1), [0.5, -0.25], 1e-10


@hard
def rational_system():
    problem = pv.Problem.from_system(["1/x + 1/y - z", "x*y - 2", "x - y - 1"], ["x", "y"], "z")
    return problem, pv.Circle(0, 2), [1.5, -1.5], 1e-10


@hard
def eigenvalues_of_many_sizes():
    problem = equations("x1^2 - z*x2^2", "(x1 - 1e-3*x2)*(x1 - x2)*(x1 - 1e3*x2)")
    return problem, pv.Circle(0, 1e7), [1e-6, 1, 1e6], np.array([1e-6, 1, 1e6]) * 1e-12


@hard
def system_in_a_huge_region():
    problem = pv.Problem.from_system(["x*z - 1", "y - x^2", "y*z^4 - 3*z + 2"], ["x", "y"], "z")
    return problem, pv.Circle(0, 1e5), [1, 2], 1e-10


@hard
def system_with_a_huge_solution():
    problem = pv.Problem.from_system(["x*(z - 1) - 1", "(z - 1 - 1e-7)*(z + 1)"], ["x"], "z")
    return problem, pv.Circle(0, 2), [1 + 1e-7, -1], 1e-12


@hard
def region_that_hugs_a_multiple_eigenvalue():
    return with_roots("(z - 1)^6"), pv.Circle(1, 1e-3), [1] * 6, 1e-7


@hard
def region_that_hugs_a_multiple_eigenvector():
    problem = equations(
        "x2^3 - (z - 0.5)*x1^3", "x3^3 - (z - 0.5)*x1^2*x2", "x2^2*x3 - 2*(z - 0.5)*x1^3"
    )
    # With x1 = 1 and z - 1/2 = x2³: x2² (x3 - 2 x2) = 0 and x3³ = x2⁴, of multiplicity 6 + 3 at 0.
    return problem, pv.Circle(0.5, 1e-9), [0.5] * 9, 1e-9


@hard
def simple_eigenvalue_beside_a_multiple_one_without_a_count():
    problem = equations(
        "x1*(x1 - x2)*(x1 + x2)", "x1*((z - 1)^4*(x1 + x2) + (z - 1.0004)*(x1 - x2))"
    )
    return problem, pv.Circle(1, 1e-3), [1] * 4 + [1.0004], 1e-7
