"""`beyn`, the paper's algorithm as published, and its three stages.

1. Traces (section 4, Algorithm 1): at each node z, column j of U(z) is the sum of the solutions x
   of T(x, z) x = a^(j)(x). The eigenvalues are poles of U, with the eigenvectors in the residues.
2. Moments: A_k = (1 / 2πi) ∮ z^k U(z) dz for k < 2M, by a quadrature rule. They see only the poles
   inside, to the accuracy of that rule.
3. Extraction (section 2): those poles are the eigenvalues of the block Hankel pencil of the A_k.
"""

import numbers
import warnings
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import Complex
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._errors import InputError, PepvWarning
from pepv_hc._moments.hankel import moment_matrices
from pepv_hc._options import MAX_PATHS, require_contour, require_problem, whole_number
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result.result import Result
from pepv_hc._routes.paper.extraction import RANK_TOLERANCE, extracted
from pepv_hc._routes.paper.homotopy import tracked_columns
from pepv_hc._routes.paper.linear import linear_columns
from pepv_hc._routes.paper.probe_input import read_probe_vectors, read_probes, require_no_conjugates
from pepv_hc._routes.paper.samples import Traces
from pepv_hc._search.interval import closed_contour
from pepv_hc._solvers.meromorphic import any_singularity, require_analytic
from pepv_hc._tracking.runner import running

_NODES = 256
# One for each side of a rectangle.
_FEWEST_NODES = 4
# By default the pencil has room for this many poles, those that leak in from outside included.
_POLES = 80
# One block cannot separate dependent eigenvectors; past 16, powers of z lose too many digits.
_BLOCK_RANGE = 2, 16


def beyn(
    problem: Problem,
    contour: Contour,
    *,
    nodes: int = _NODES,
    blocks: int | None = None,
    probes: Any = "monomial",
    rank_tolerance: float = RANK_TOLERANCE,
    seed: int | None = None,
    backend: str = "embedded",
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_paths: int = MAX_PATHS,
) -> Result:
    """Find eigenpairs by the algorithm of Claes, Meerbergen and Telen, as published.

    Column j of U(z) is the sum of the toric solutions x of T(x, z) x = a^(j)(x). Its poles are the
    eigenvalues, and are extracted from the moments (1 / 2πi) ∮ z^k U(z) dz. If T does not depend
    on x, this is Beyn's method. The pairs are not refined, and nothing checks that they are all:
    for that, use `solve`. The stages are `traces`, `moments` and `extract`.

    Parameters
    ----------
    problem : Problem
    contour : Circle, Ellipse, Rectangle, Curve or Interval
        An interval stands for a thin ellipse round it, which is the contour of the result.
    nodes : int
        The paper's N: the points of the quadrature rule.
    blocks : int, optional
        The paper's M: 2M moments can show up to M·n poles. By default M·n is about 80, with M
        from 2 to 16 and at most an eighth of ``nodes``.
    probes : {"monomial", "dense"} or list
        n random probes with one monomial a row or with all monomials, or your own: a list of
        vectors a^(j), whose entry i is a form in x of the degree of row i of T, given as a string,
        a SymPy expression or a number.
    rank_tolerance : float
        The error of U(z), relative to the terms that it sums. The singular values that such an
        error could cause are dropped.
    seed, backend, workers, executor, progress, max_paths
        As for `solve`.

    Returns
    -------
    Result
        One entry for each pole found; ``inside`` is false for those outside the contour.
        ``paths`` is the paper's n·δ, ``complete`` is false and ``count`` is None.

    Raises
    ------
    TrackingError
        If paths are lost, even with smaller steps, a detour and new random numbers.
    OutsideMethodError
        If T is not analytic in the region, the traces are empty, or a node is an eigenvalue.
    TooLargeError
        If the job needs more than ``max_paths`` paths.

    Warns
    -----
    PepvWarning
        If the paper's lattice or mixed-volume assumption fails, the pencil has full rank, or a
        value inside has a large backward error or a vector that suits every z.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> result = pv.beyn(*pv.gallery.example_1_1(), nodes=200, blocks=2)
    >>> result.eigenvalues[result.inside].real.round(4), result.paths
    (array([0.5919]), 12)
    """
    nodes = whole_number("nodes", nodes, _FEWEST_NODES)
    blocks = None if blocks is None else _checked_blocks(blocks, nodes)
    tolerance = _checked_tolerance(rank_tolerance)
    samples = _traces(
        problem,
        contour,
        nodes,
        probes,
        seed=seed,
        backend=backend,
        workers=workers,
        executor=executor,
        progress=progress,
        max_paths=max_paths,
    )
    matrices = moments(samples, blocks)
    result = extracted(problem, samples, matrices, tolerance)
    _warn(result.warnings)
    return result


def traces(
    problem: Problem,
    contour: Contour,
    *,
    nodes: int = _NODES,
    probes: Any = "monomial",
    seed: int | None = None,
    backend: str = "embedded",
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    max_paths: int = MAX_PATHS,
) -> Traces:
    """Evaluate U(z) at the nodes: the first stage of `beyn`, and the only one that tracks paths.

    Parameters
    ----------
    problem, contour, nodes, probes, seed, backend, workers, executor, progress, max_paths
        As for `beyn`, which also lists the errors and warnings.

    Returns
    -------
    Traces

    Examples
    --------
    >>> import pepv_hc as pv
    >>> pv.traces(*pv.gallery.example_1_1(), nodes=50).values.shape
    (50, 3, 3)
    """
    samples = _traces(
        problem,
        contour,
        whole_number("nodes", nodes, _FEWEST_NODES),
        probes,
        seed=seed,
        backend=backend,
        workers=workers,
        executor=executor,
        progress=progress,
        max_paths=max_paths,
    )
    _warn(samples.warnings)
    return samples


def moments(traces: Traces, blocks: int | None = None) -> Complex:
    """Form the moment matrices: the second stage of `beyn`.

    They are A_k = (1 / 2πi) ∮ s^k U dz / r, with s = (z - c) / r for the disc of centre c and
    radius r that holds the contour. Powers of z itself would lose a small contour far from zero.

    Parameters
    ----------
    traces : Traces
    blocks : int, optional
        The paper's M, as for `beyn`.

    Returns
    -------
    (2M, n, probes) complex array
    """
    _require_traces(traces)
    nodes, *shape = traces.values.shape
    if blocks is None:
        blocks = max(min(int(np.clip(-(-_POLES // min(shape)), *_BLOCK_RANGE)), nodes // 8), 1)
    center, radius = geometry.bounding_disc(traces.contour)
    count = 2 * _checked_blocks(blocks, nodes)
    shifted = (traces.nodes - center) / radius
    return moment_matrices(shifted, traces.weights / radius, traces.values, count)


def extract(
    problem: Problem, traces: Traces, moments: ArrayLike, *, rank_tolerance: float = RANK_TOLERANCE
) -> Result:
    """Extract eigenpairs from the block Hankel pencil of the moments: the last stage of `beyn`.

    Parameters
    ----------
    problem : Problem
        The one that the traces came from. It gives the residuals.
    traces : Traces
        They give the contour, and the size against which the rank is judged.
    moments : (2M, n, probes) array
        From `moments`.
    rank_tolerance : float
        As for `beyn`.

    Returns
    -------
    Result
        As from `beyn`, with the same warnings.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> problem, contour = pv.gallery.example_1_1()
    >>> samples = pv.traces(problem, contour, nodes=200)
    >>> result = pv.extract(problem, samples, pv.moments(samples, blocks=2))
    >>> result.eigenvalues[result.inside].real.round(4)
    array([0.5919])
    """
    require_problem(problem)
    _require_traces(traces)
    shape = traces.values.shape[1:]
    if shape[0] != len(problem.degrees):
        raise InputError(
            f"the traces have {shape[0]} rows and the problem has {len(problem.degrees)}; give "
            "the problem that they came from."
        )
    try:
        matrices = np.asarray(moments, complex)
    except (TypeError, ValueError):
        matrices = np.zeros(0, complex)
    usable = matrices.shape[1:] == shape and matrices.size and np.isfinite(matrices).all()
    if not usable or len(matrices) % 2:
        raise InputError(
            f"moments must be a finite array of shape (2M, {shape[0]}, {shape[1]}), as "
            "moments(traces, M) returns."
        )
    result = extracted(problem, traces, matrices, _checked_tolerance(rank_tolerance))
    _warn(result.warnings[len(traces.warnings) :])
    return result


def _traces(problem: Problem, contour: Contour, nodes: int, probes: Any, **options: Any) -> Traces:
    require_problem(problem)
    require_contour(contour)
    require_no_conjugates(problem)
    linear = model_of(problem).linear
    functions = (linear or model_of(problem).lifted.family).functions
    contour = closed_contour(contour, functions, any_singularity)
    require_analytic(functions, contour)
    z, weights = geometry.quadrature(contour, nodes)
    with running(**options) as runner:
        if linear is not None:
            columns = linear_columns(runner, linear, read_probe_vectors(problem, probes), z)
        else:
            chosen = read_probes(problem, probes, runner.rng)
            columns = tracked_columns(runner, model_of(problem).lifted, chosen, z)
    return Traces(
        **vars(columns),
        nodes=z,
        weights=weights,
        contour=contour,
        backend=runner.backend.name,
        seed=runner.seed,
    )


def _warn(messages: tuple[str, ...]) -> None:
    for message in messages:
        warnings.warn(message, PepvWarning, stacklevel=3)


def _require_traces(value: object) -> None:
    if not isinstance(value, Traces):
        raise InputError(
            f"traces is a {type(value).__name__}; give what traces() or load_traces() returns."
        )


def _checked_blocks(blocks: int, nodes: int) -> int:
    blocks = whole_number("blocks", blocks, 1)
    if 2 * blocks > nodes:
        raise InputError(
            f"blocks={blocks} needs {2 * blocks} moments, more than {nodes} nodes can tell apart; "
            "lower blocks or raise nodes."
        )
    return blocks


def _checked_tolerance(value: float) -> float:
    if not isinstance(value, numbers.Real) or not 0 < value < 1:
        raise InputError(f"rank_tolerance={value!r} is not valid; give a number between 0 and 1.")
    return float(value)
