"""Eigenpairs from the moments, as they come: nothing is refined."""

from dataclasses import replace

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._beyn.samples import Traces
from pepv_hc._moments.hankel import hankel_pencil
from pepv_hc._moments.pencil import Poles, pencil_poles
from pepv_hc._problem.problem import Problem
from pepv_hc._result.result import Result
from pepv_hc._result.text import counted
from pepv_hc._solve.pairs import Pairs, result_of, unit_vectors

# Relative to the integrand. Tracked points are good to about 1e-13, and their errors partly cancel.
RANK_TOLERANCE = 1e-12
# A pair with a larger backward error has hardly a correct digit.
_DOUBTFUL = 1e-3
# Of a unit eigenvector's coordinates, those below the first are always taken as zero and those
# above the second never; between them, its estimated error decides.
_ZERO_RANGE = 1e-10, 1e-5
# Relative to the contour. A value with a larger error is poor, which is no sign of being on it.
_ON_CONTOUR = 1e-6

_NO_EVIDENCE = "none; beyn does not check that it has every pair, as solve does"


def extracted(problem: Problem, samples: Traces, moments: Complex, tolerance: float) -> Result:
    """The result, with its warnings recorded but not raised."""
    center, radius = samples.contour._disc()
    poles = _poles(samples, moments, tolerance + 10 * EPS * abs(center) / radius)
    pairs = _pairs(problem, samples, center + radius * poles.values, poles.vectors.T)
    result = result_of(
        problem,
        pairs,
        samples.contour,
        troubles=(),
        remarks=(),
        evidence=(_NO_EVIDENCE,),
        method="beyn",
        backend=samples.backend,
        seed=samples.seed,
        paths=samples.paths,
        nodes=len(samples.nodes),
        singular_values=poles.singular_values,
        rank=len(poles.values),
    )
    return replace(result, complete=False, warnings=samples.warnings + _doubts(result))


def _poles(samples: Traces, moments: Complex, tolerance: float) -> Poles:
    # With each column of the integrand scaled to size one, an empty region has rank zero.
    sizes = np.abs(samples.weights) @ samples.sizes / samples.contour._disc()[1]
    scaled = moments[:, :, sizes > 0] / np.outer(samples.scales, sizes[sizes > 0])
    first, second = hankel_pencil(scaled)
    # Errors of one size in all entries give singular values that grow as the root of the order.
    return pencil_poles(first, second, len(samples.scales), tolerance * np.sqrt(len(first.T)))


def _pairs(problem: Problem, samples: Traces, z: Complex, balanced: Complex) -> Pairs:
    """From eigenvalues (k,) and unit vectors (k, n) in the balanced variables."""
    radius = samples.contour._disc()[1]
    affine = balanced.shape[1] > problem.n
    if affine:
        finite = np.abs(balanced[:, -1]) > _ZERO_RANGE[0]
        z, balanced = z[finite], balanced[finite]
    with np.errstate(all="ignore"):
        x = balanced * samples.scales
        x = x[:, :-1] / x[:, -1:] if affine else unit_vectors(x)
        backward, conditions, errors = _assess(problem, x, z, radius)
        zero = np.clip(np.nan_to_num(10 * backward * conditions, nan=np.inf), *_ZERO_RANGE)
    nonzero = np.abs(balanced) > zero[:, None]
    errors = np.fmin(errors, _ON_CONTOUR * radius)
    pairs = Pairs(z, x, np.ones(len(z), int), backward, conditions, nonzero.all(axis=1), errors)
    # The traces of an affine system also have poles at its solutions at infinity.
    return pairs[nonzero[:, -1]] if affine else pairs


def _assess(problem: Problem, x: Complex, z: Complex, radius: float) -> tuple[Real, Real, Real]:
    if not len(z):
        return np.zeros(0), np.zeros(0), np.zeros(0)
    if problem._linear is not None:
        from pepv_hc._solve.linear.accuracy import assess as assess_linear

        return assess_linear(problem._linear, x, z, radius)
    from pepv_hc._family.accuracy import assess

    return assess(problem._lifted, problem._embed(x.T, z), z, radius)


def _doubts(result: Result) -> tuple[str, ...]:
    if result.rank == len(result.singular_values):
        return (
            f"The pencil has full rank {result.rank}, so eigenvalues may be missing or "
            "inaccurate; raise blocks, or raise nodes to shut out the poles outside.",
        )
    poor = np.count_nonzero(result.inside & ~(result.backward_errors < _DOUBTFUL))
    if poor:
        return (
            f"Inside the contour, the backward error is above {_DOUBTFUL:g} for "
            f"{counted(int(poor), 'value')}: extraneous poles of U(z), eigenvalues with several "
            "eigenvectors, or too few nodes. Raise nodes, or use solve.",
        )
    return ()
