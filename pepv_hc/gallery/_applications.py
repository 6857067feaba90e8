"""Problems from outside the paper."""

import numbers
from itertools import combinations_with_replacement, permutations

import numpy as np

from pepv_hc._arrays import Real
from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle, Rectangle
from pepv_hc._errors import InputError
from pepv_hc._options import whole_number
from pepv_hc._problem.problem import Problem

# Kofidis and Regalia's symmetric tensor: a_1111, a_1112, a_1113, a_1122, ..., a_3333.
_KOFIDIS_REGALIA = (
    *(0.2883, -0.0031, 0.1973, -0.2485, -0.2939, 0.3847, 0.2972, 0.1862),
    *(0.0919, -0.3619, 0.1241, -0.3420, 0.2127, 0.2727, -0.3054),
)


def tensor_z() -> tuple[Problem, Contour]:
    """Z-eigenvalues, A x³ = z (x·x) x, of Kofidis and Regalia's tensor of order 4 and size 3.

    The circle holds all 13, of which 11 are real.
    """
    return Problem.from_tensors([_kofidis_regalia(), -_times_norm(np.eye(3))]), Circle(0, 1.3)


def tensor_h() -> tuple[Problem, Contour]:
    """H-eigenvalues, (A x³)_i = z x_i³, of the same tensor as `tensor_z`.

    The circle holds all 27 eigenvalues; those with a real eigenvector are the H-eigenvalues.
    """
    return Problem.from_tensors([_kofidis_regalia(), -_cubes(3)]), Circle(0, 4.5)


def gross_pitaevskii(sites: int = 4, beta: float = 3) -> tuple[Problem, Contour]:
    """The discrete Gross-Pitaevskii equation A x + β x³ = z x, x·x = 1, on a ring.

    It has x_i² in place of |x_i|², which is the same for the real states. With the defaults, the
    circle holds 27 of the 40 eigenpairs.

    Parameters
    ----------
    sites : int
        The size of A, the second difference.
    beta : float
        The strength of the interaction, which is the problem's parameter ``beta``.

    Returns
    -------
    problem, contour
    """
    if not isinstance(beta, numbers.Number):
        raise InputError(f"beta={beta!r} is not valid; give a number.")
    identity = np.eye(whole_number("sites", sites, 2))
    difference = 2 * identity - np.roll(identity, 1, axis=0) - np.roll(identity, -1, axis=0)
    matrix = difference.astype(object)
    np.fill_diagonal(matrix, [f"2 - z + beta*x{i + 1}^2" for i in range(sites)])
    return Problem.from_matrix(matrix, norm=1, parameters={"beta": beta}), Circle(2, 2)


def delay() -> tuple[Problem, Contour]:
    """The characteristic roots of u'(t) = -u(t) + K u(t - 1), with K = [[0, 2], [-1.5, 0.5]].

    The problem (z + 1 - exp(-z) K) x = 0 is linear in x and has infinitely many eigenvalues. The
    rectangle holds the 14 rightmost.
    """
    matrix = [["z + 1", "-2*exp(-z)"], ["1.5*exp(-z)", "z + 1 - 0.5*exp(-z)"]]
    return Problem.from_matrix(matrix), Rectangle(-3 - 22j, 1 + 22j)


def molecule() -> tuple[Problem, Contour]:
    """The conformations of a cyclic molecule, from the code that accompanies the paper.

    The unknowns x1 / x3, x2 / x3 and z are the tangents of half of three flap angles. The circle
    holds 4 of the 16 conformations.
    """
    matrix = [
        [0, "(774 + 1313*z^2)*x2 + 1389*z*x3", "(-310 + 959*z^2)*x3"],
        ["(917*x1 + 1451*x2)*x3^2", "(755*x3^2 + 1269*x1^2)*x2", "-365*x3^3"],
        ["(837 + 1352*z^2)*x1 + 1655*z*x3", 0, "(-413 + 838*z^2)*x3"],
    ]
    return Problem.from_matrix(matrix), Circle(0, 0.4)


def _kofidis_regalia() -> Real:
    tensor = np.zeros((3, 3, 3, 3))
    indices = combinations_with_replacement(range(3), 4)
    for index, entry in zip(indices, _KOFIDIS_REGALIA, strict=True):
        for place in permutations(index):
            tensor[place] = entry
    return tensor


def _times_norm(matrix: Real) -> Real:
    """The tensor of (x·x) A x."""
    return np.multiply.outer(matrix, np.eye(len(matrix)))


def _cubes(n: int) -> Real:
    """The tensor of x_i³."""
    tensor = np.zeros((n,) * 4)
    tensor[np.diag_indices(n, 4)] = 1
    return tensor
