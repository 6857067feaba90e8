"""The paper's examples and experiments. Where it gives a contour only as a picture, the numbers
are those of the authors' scripts."""

from importlib.resources import as_file, files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import Circle, Ellipse
from pepv_hc._errors import InputError, TooLargeError
from pepv_hc._options import whole_number
from pepv_hc._problem.files import load_problem
from pepv_hc._problem.problem import Problem

# The default disc of `random_dense` is expected to hold this many eigenvalues.
_FEW_DOZEN = 36
# The eigenvalues of a random polynomial crowd round the unit circle, so the disc stays inside it.
_WIDEST = 0.7
# 1 GiB of coefficients.
_MOST_COEFFICIENTS = 2**27


def example_1_1() -> tuple[Problem, Contour]:
    """Example 1.1: three conics, with 12 eigenvalues. The ellipse holds z ≈ 0.5919."""
    matrix = [
        ["x1 + z*x2", "z*x2 + x3", "x1 - x3"],
        ["x1 + (1 + z)*x2", "(1 - z^2)*x2 - z*x3", "x1 + x3"],
        ["(1 + z)*x1 + x2", "x2 - x3", "z*x1 + (1 - z)*x3"],
    ]
    return Problem.from_matrix(matrix), Ellipse(0.6, (0.4, 0.3))


def sparse_resultant() -> tuple[Problem, Contour]:
    """The example of section 3.1 with R(z) = 2z³ + 8z² - 3z.

    Two vectors solve it for every z. The circle holds all three roots of R, of which
    -2 ± √22 / 2 are eigenvalues and 0 is not.
    """
    matrix = [["x1", "(1 + z)*x1", "x2"], ["2*x1", "3*x1", "(3 + z)*x2"], ["2*z*x1", "x1", "x2"]]
    return Problem.from_matrix(matrix), Circle(-2, 3)


def extraneous_factor() -> tuple[Problem, Contour]:
    """The example of section 3.2 with R(z) = z² + 2z - 2, whose traces also have the pole z = 2.

    The circle holds √3 - 1 and 2. The latter is an eigenvalue too, with the eigenvector (1, 0, -1).
    """
    matrix = [[1, "z", 1], [2, 1, "z"], ["x2", "(z + 1)*x3 + x2", 0]]
    return Problem.from_matrix(matrix), Circle(1, 1.5)


def experiment_1(*, authors: bool = False) -> tuple[Problem, Contour]:
    """Experiment 1: n = 3, of degree 2 in x and 4 in z. The ellipse holds 4 of 108 eigenvalues.

    Parameters
    ----------
    authors : bool
        Take the paper's own coefficients and contour. By default the coefficients are random
        integers.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> result = pv.beyn(*pv.gallery.experiment_1(authors=True), nodes=99, blocks=9, seed=0)
    >>> len(result), int(result.inside.sum())
    (14, 4)
    """
    if _is_set(authors):
        return Problem.from_tensors(*_authors("experiment_1")), Ellipse(0.55, (0.6, 0.25))
    return _stored("experiment_1.json")


def experiment_2(*, authors: bool = False) -> tuple[Problem, Contour]:
    """Experiment 2: n = 10, of degree 1 in x and 5 in z, with 25600 eigenvalues.

    Parameters
    ----------
    authors : bool
        Take the paper's own coefficients, with 44 eigenvalues in the circle. The default is
        ``random_dense(10, 1, 5, seed=1, radius=0.1)``, with 43.
    """
    if _is_set(authors):
        return Problem.from_tensors(*_authors("experiment_2")), Circle(0, 0.1)
    return random_dense(10, 1, 5, seed=1, radius=0.1)


def experiment_3() -> tuple[Problem, Contour]:
    """Experiment 3 as printed: n = 2, with sines and cosines of z.

    The ellipse holds 11 eigenvalues with a toric eigenvector, and the 7 double ones z = kπ/3 with
    the eigenvector (0, 1).
    """
    matrix = [["x1^2*x2", "-2*I*x1^2*x2*cos(z)"], ["-x2^2*cos(z^2)", "2*x2^2*sin(3*z)"]]
    return Problem.from_matrix(matrix), Ellipse(0, (3.4651766969095417, 1))


def experiment_4(*, authors: bool = False) -> tuple[Problem, Contour]:
    """Experiment 4: n = 10, with two ratios in x and 220 eigenvalues.

    Parameters
    ----------
    authors : bool
        Take the paper's own coefficients and circle, which holds 33 eigenvalues. By default the
        coefficients are random Gaussian integers, and the circle holds 41.
    """
    if _is_set(authors):
        return Problem.rational(*_authors("A", "B", "T", "r", "s")), Circle(1 - 1j, 1)
    return _stored("experiment_4.json")


def random_dense(
    n: int, d: int = 1, e: int = 5, seed: int = 0, *, radius: float | None = None
) -> tuple[Problem, Contour]:
    """A problem with independent normal coefficients, and e n (d + 1)^(n-1) eigenvalues.

    Its tensors are ``numpy.random.default_rng(seed).normal(size=(e + 1, n, n, ...))``.

    Parameters
    ----------
    n : int
        The size of T.
    d, e : int
        Its degrees in x and in z.
    seed : int
    radius : float, optional
        Of the circle about zero. By default it holds a few dozen eigenvalues, and is at most 0.7.

    Returns
    -------
    problem, contour
    """
    n, d, e = whole_number("n", n, 1), whole_number("d", d, 0), whole_number("e", e, 1)
    if (d + 2) * np.log2(max(n, 2)) + np.log2(e + 1) > np.log2(_MOST_COEFFICIENTS):
        raise TooLargeError(f"tensors for n={n}, d={d} and e={e} are too large; lower n or d.")
    if radius is None:
        # The disc |z| < r < 1 holds about r² / (1 - r²) times this many.
        density = n * (d + 1) ** (n - 1)
        radius = min(float(np.sqrt(_FEW_DOZEN / (density + _FEW_DOZEN))), _WIDEST)
    contour = Circle(0, radius)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    return Problem.from_tensors(rng.normal(size=(e + 1, *[n] * (d + 2)))), contour


def _stored(name: str) -> tuple[Problem, Contour]:
    with as_file(files("pepv_hc.gallery") / name) as path:
        return load_problem(path)


def _authors(*names: str) -> list[NDArray[Any]]:
    """The numbers that the authors' scripts draw; docs/paper.md says how they were recovered."""
    with (files("pepv_hc.gallery") / "authors.npz").open("rb") as file, np.load(file) as arrays:
        return [arrays[name] for name in names]


def _is_set(authors: object) -> bool:
    if not isinstance(authors, bool | np.bool_):
        raise InputError(f"authors={authors!r} is not valid; give True or False.")
    return bool(authors)
