"""The entry point for proofs."""

from numbers import Real

import numpy as np

from pepv_hc._certify.certificate import Certificate
from pepv_hc._certify.claims import Listed, Prover
from pepv_hc._errors import InputError
from pepv_hc._problem.low_rank import refuse_low_rank
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result.result import Result
from pepv_hc._tracking.runner import running


def certify(
    problem: Problem,
    result: Result,
    *,
    tolerance: float = 1e-9,
    workers: int | None = None,
    progress: bool | None = None,
) -> Certificate:
    """Prove that the regular pairs of a result are near true ones, distinct, and inside.

    Each pair is refined and put to a Krawczyk test in ball arithmetic, on the problem exactly as
    it was given. The result's numbers serve only as starting points. This does not prove that no
    pair is missing.

    Parameters
    ----------
    problem : Problem
    result : Result
    tolerance : float, default 1e-9
        How near a pair must be to the true one. For x it is relative to the largest coordinate.
        For z it is relative to the modulus of z, taken as no more than the contour's radius and
        no less than a thousandth of it.

    Returns
    -------
    Certificate
        Where no proof can be made, the pair is not certified and has a reason. That is so for
        singular pairs, Python callables, the zeta function and a `Curve`.

    Examples
    --------
    >>> import pepv_hc as pv
    >>> problem = pv.Problem.from_equations(["x1^2 = z x2^2", "x1 = 2 exp(-z) x2"])
    >>> result = pv.solve(problem, pv.Circle(1, 0.5), seed=0)
    >>> pv.certify(problem, result).certified
    array([ True])
    """
    _check(problem, result, tolerance)
    points = np.column_stack([result.eigenvalues, np.transpose(result.eigenvectors)])
    listed = Listed(points.astype(complex), np.asarray(result.multiplicities), result.contour)
    with (
        running(seed=0, backend="embedded", workers=workers, progress=progress) as runner,
        np.errstate(all="ignore"),
    ):
        proved = Prover(model_of(problem), float(tolerance), runner).prove(listed)
    found = np.isfinite(proved.enclosures.rad).all(axis=1)
    centers = np.where(found, proved.enclosures.mid.T, np.nan)
    radii = np.where(found, proved.enclosures.rad.T, np.inf)
    return Certificate(
        certified=np.array([k not in proved.reasons for k in range(len(points))], dtype=bool),
        reasons=tuple(proved.reasons.get(k, "") for k in range(len(points))),
        eigenvalues=centers[0],
        eigenvalue_radii=radii[0],
        eigenvectors=centers[1:],
        eigenvector_radii=radii[1:],
    )


def _check(problem: Problem, result: Result, tolerance: object) -> None:
    if not (isinstance(problem, Problem) and isinstance(result, Result)):
        raise InputError(
            "certify takes a Problem and then a Result, not a "
            f"{type(problem).__name__} and a {type(result).__name__}"
        )
    if model_of(problem).low_rank is not None:
        refuse_low_rank()
    if not (isinstance(tolerance, Real) and 0 < float(tolerance) < 1):
        raise InputError(f"tolerance must be a number between 0 and 1, not {tolerance!r}")
    shape, count = np.shape(result.eigenvectors), len(result)
    if shape != (problem.n, count) or np.shape(result.multiplicities) != (count,):
        raise InputError(
            f"the result has {count} eigenvalues, {np.size(result.multiplicities)} multiplicities "
            f"and eigenvectors of shape {shape}, but the problem has n = {problem.n}; "
            "pass the result of this problem"
        )
