"""What a run will cost, before any path is tracked."""

from collections.abc import Iterable
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import Ints
from pepv_hc._backends import get_backend
from pepv_hc._errors import InputError
from pepv_hc._options import chosen_seed, require_problem, whole_number
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._routes.paper.probe_input import read_probe_vectors, read_probes, require_no_conjugates
from pepv_hc._routes.paper.supports import mixed_volumes

# Differences of exponents must fit the 32-bit integers that a backend may use.
_LARGEST_EXPONENT = 2**30


def count_paths(problem: Problem, *, probes: Any = "monomial", seed: int | None = None) -> int:
    """The paths that `beyn` tracks round the contour: the paper's n·δ, from mixed volumes.

    It is an upper bound where the paper's mixed-volume assumption fails.

    Parameters
    ----------
    problem : Problem
    probes : {"monomial", "dense"} or list
        As for `beyn`.
    seed : int, optional
        With rows of different degrees, the number depends on the monomials drawn. `beyn` draws the
        same ones from the same seed.

    Returns
    -------
    int

    Examples
    --------
    >>> import pepv_hc as pv
    >>> problem, _ = pv.gallery.experiment_1()
    >>> pv.count_paths(problem), pv.count_paths(problem, probes="dense")
    (27, 57)
    """
    require_problem(problem)
    require_no_conjugates(problem)
    rng = np.random.default_rng(chosen_seed(seed))
    if model_of(problem).linear is not None:
        vectors = read_probe_vectors(problem, probes)
        return problem.n if vectors is None else vectors.shape[1]
    return sum(
        mixed_volumes(model_of(problem).lifted.family.system, read_probes(problem, probes, rng))
    )


def path_formulas(n: int, *, d: int = 0, e: int = 1, m: int = 0) -> dict[str, int]:
    """The path counts of section 5 of the paper, for generic problems of a given size.

    Parameters
    ----------
    n : int
        The size of T.
    d, e : int
        Its degrees in x and in z.
    m : int
        The number of ratios in a problem as from `Problem.rational`, which has d = 0 and e = 1.

    Returns
    -------
    dict
        ``"monomial"`` and ``"dense"``: the paths of `beyn` with such probes, n (d + 1)^(n-1) and
        n ((d + 1)^n - d^n); with ratios, both are n Σ_k C(n - 1, k) C(m, k).
        ``"eigenvalues"``: how many there are in all, and so the paths of `solve_all`,
        e n (d + 1)^(n-1); with ratios, C(n + m, m + 1).

    Examples
    --------
    >>> import pepv_hc as pv
    >>> pv.path_formulas(10, d=1, e=5)
    {'monomial': 5120, 'dense': 10230, 'eigenvalues': 25600}
    >>> pv.path_formulas(10, m=2)
    {'monomial': 550, 'dense': 550, 'eigenvalues': 220}
    """
    n, d = whole_number("n", n, 1), whole_number("d", d, 0)
    e, m = whole_number("e", e, 0), whole_number("m", m, 0)
    if not m:
        monomial, dense = n * (d + 1) ** (n - 1), n * ((d + 1) ** n - d**n)
        return {"monomial": monomial, "dense": dense, "eigenvalues": e * monomial}
    if (d, e) != (0, 1):
        raise InputError("with ratios the paper has formulas only for d=0, e=1; use count_paths.")
    paths = n * sum(comb(n - 1, k) * comb(m, k) for k in range(min(n - 1, m) + 1))
    return {"monomial": paths, "dense": paths, "eigenvalues": comb(n + m, m + 1)}


def mixed_volume(supports: Iterable[ArrayLike], *, backend: str = "embedded") -> int:
    """The mixed volume of the Newton polytopes of n polynomials in n variables.

    It is the number of solutions without a zero coordinate, for generic coefficients.

    Parameters
    ----------
    supports : list of (terms, n) integer arrays
        The exponents of each polynomial. They may be negative.
    backend : {"embedded", "hc"}

    Returns
    -------
    int

    Examples
    --------
    >>> import pepv_hc as pv
    >>> square = [[0, 0], [1, 0], [0, 1], [1, 1]]
    >>> pv.mixed_volume([square, square])
    2
    """
    if isinstance(supports, str) or not isinstance(supports, Iterable):
        raise InputError("supports must be a list with one array of exponents for each polynomial.")
    listed = list(supports)
    if not listed:
        raise InputError("supports is empty; give an array of exponents for each polynomial.")
    checked = tuple(_support(support, i, len(listed)) for i, support in enumerate(listed))
    return int(get_backend(backend).mixed_volume(checked))


def _support(exponents: Any, index: int, n: int) -> Ints:
    try:
        points = np.array(list(exponents), float)
    except (TypeError, ValueError, OverflowError):
        points = np.zeros(0)
    if points.shape[1:] != (n,) or not points.size:
        raise InputError(
            f"supports[{index}] must have one or more rows of {n} exponents, since there are {n} "
            "polynomials and must be as many variables."
        )
    if not ((np.abs(points) < _LARGEST_EXPONENT) & (points == np.rint(points))).all():
        raise InputError(f"supports[{index}] must hold whole numbers, of size below 2^30.")
    return np.unique(points - points.min(axis=0), axis=0).astype(np.int64)
