"""Eigenpairs from the moments, as they come: nothing is refined.

By the residue theorem, moment k is the sum of z^k times the residue over the poles z inside. So the
block Hankel matrices B0 and B1 of the moments factor through the diagonal matrix of the poles, and
those are the eigenvalues of the pencil (B1, B0) once it is cut to the rank of B0 (the paper's
section 2). A quadrature rule damps the poles outside without removing them, so the nearest come
too.
"""

from dataclasses import replace

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._moments.hankel import hankel_pencil
from pepv_hc._moments.pencil import Poles, pencil_poles
from pepv_hc._pairs.accuracy import assess
from pepv_hc._pairs.linear.accuracy import assess as assess_linear
from pepv_hc._pairs.pairs import Pairs, result_of, unit_vectors
from pepv_hc._pairs.states import user_states
from pepv_hc._pairs.uncertainty import WHOLLY
from pepv_hc._problem.problem import Problem, lifted_points, model_of
from pepv_hc._result.result import Result
from pepv_hc._result.text import counted
from pepv_hc._routes.paper.samples import Traces

# Relative to the integrand. Tracked points are good to about 1e-14, or 1e-12 if ill-conditioned.
RANK_TOLERANCE = 1e-12
# A cut between two like singular values, as of a conjugate pair, leaves a pole that is neither.
# Its weight is within this factor of the cut, and its pair solves nothing.
_NEAR_CUT = 100
# A pair with a larger backward error has hardly a correct digit.
_LARGE_BACKWARD_ERROR = 1e-3
# Of a unit eigenvector's coordinates, those below the first are always taken as zero and those
# above the second never; between them, its estimated error decides.
_ZERO_RANGE = 1e-10, 1e-3
# Relative to the contour. A value with a larger error is poor, which is no sign of being on it.
_ON_CONTOUR = 1e-6

# A vector with at most this many times the backward error at another z does not single out its own.
_SAME_ERROR = 100

_NO_EVIDENCE = "none; beyn does not check that it has every pair, as solve does"


def extracted(problem: Problem, samples: Traces, moments: Complex, tolerance: float) -> Result:
    """The result, with its warnings recorded but not raised."""
    center, radius = geometry.bounding_disc(samples.contour)
    poles, cut = _poles(samples, moments, tolerance + 10 * EPS * abs(center) / radius)
    z = center + radius * poles.values
    pairs, finite = _pairs(problem, samples, z, poles.vectors.T)
    near_cut = (poles.weights < _NEAR_CUT * cut) & samples.contour.contains(z)
    pairs = pairs[finite & (~near_cut | (pairs.backward_errors < _LARGE_BACKWARD_ERROR))]
    states = user_states(problem, pairs, samples.contour)
    result = result_of(
        problem,
        states.pairs,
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
    messages = _full_rank(result) or _inaccurate_values(problem, samples, result)
    messages += states.troubles + states.remarks
    return replace(result, complete=False, warnings=samples.warnings + messages)


def _poles(samples: Traces, moments: Complex, tolerance: float) -> tuple[Poles, float]:
    """The poles, in the shifted and scaled variable, and where the rank was cut."""
    # With each column of the integrand scaled to size one, an empty region has rank zero.
    sizes = np.abs(samples.weights) @ samples.sizes / geometry.bounding_disc(samples.contour)[1]
    scaled = moments[:, :, sizes > 0] / np.outer(samples.scales, sizes[sizes > 0])
    first, second = hankel_pencil(scaled)
    # Errors of one size in all entries give singular values that grow as the root of the order.
    cut = tolerance * np.sqrt(min(first.shape))
    return pencil_poles(first, second, len(samples.scales), cut), cut


def _pairs(problem: Problem, samples: Traces, z: Complex, balanced: Complex) -> tuple[Pairs, Bools]:
    """From eigenvalues (k,) and unit vectors (k, n) in the balanced variables.

    Also which pairs are finite: the traces of an affine system have poles at the others too.
    """
    radius = geometry.bounding_disc(samples.contour)[1]
    affine = balanced.shape[1] > problem.n
    with np.errstate(all="ignore"):
        x = balanced * samples.scales
        x = np.nan_to_num(x[:, :-1] / x[:, -1:] if affine else unit_vectors(x))
        backward, conditions, errors = _assess(problem, x, z, radius)
        zero = np.clip(np.nan_to_num(10 * backward * conditions, nan=np.inf), *_ZERO_RANGE)
    toric = np.abs(balanced).min(axis=1) > zero
    errors = np.fmin(errors, _ON_CONTOUR * radius)
    pairs = Pairs(
        z,
        x,
        np.ones(len(z), int),
        backward,
        conditions,
        toric,
        errors,
        zero[:, None] * np.ones(x.shape),
        loose=_loose(problem, conditions),
    )
    return pairs, (np.abs(balanced[:, -1]) > zero) | (not affine)


def _loose(problem: Problem, conditions: Real) -> Bools:
    """The paper's pairs are not refined, so only their conditions can tell."""
    return np.isfinite(conditions) & (
        np.nan_to_num(conditions) * model_of(problem).given.radius > WHOLLY
    )


def _assess(problem: Problem, x: Complex, z: Complex, radius: float) -> tuple[Real, Real, Real]:
    if not len(z):
        return np.zeros(0), np.zeros(0), np.zeros(0)
    if (linear := model_of(problem).linear) is not None:
        return assess_linear(linear, x, z, radius)
    return assess(model_of(problem).lifted, lifted_points(problem, x.T, z), z, radius)


def _full_rank(result: Result) -> tuple[str, ...]:
    if result.rank < len(result.singular_values):
        return ()
    return (
        f"The pencil has full rank {result.rank}, so eigenvalues may be missing or inaccurate; "
        "raise blocks, or raise nodes to shut out the poles outside.",
    )


def _inaccurate_values(problem: Problem, samples: Traces, result: Result) -> tuple[str, ...]:
    inaccurate = result.inside & ~(result.backward_errors < _LARGE_BACKWARD_ERROR)
    suspects = np.flatnonzero(result.inside & ~result.toric & ~inaccurate)
    messages = []
    if inaccurate.any():
        messages.append(
            f"Inside the contour, the backward error is above {_LARGE_BACKWARD_ERROR:g} for "
            f"{counted(int(inaccurate.sum()), 'value')}: extraneous poles of U(z), eigenvalues "
            "with several eigenvectors, or too few nodes. Raise nodes, or use solve."
        )
    # Such a vector gives any pole a small residual.
    elsewhere = np.full(len(suspects), geometry.point(samples.contour, np.array([np.sqrt(0.1)]))[0])
    with np.errstate(all="ignore"):
        vectors = result.eigenvectors.T[suspects]
        errors = _assess(problem, vectors, elsewhere, geometry.bounding_disc(samples.contour)[1])[0]
    if count := int(np.sum(errors < _SAME_ERROR * (result.backward_errors[suspects] + EPS))):
        messages.append(
            f"Inside the contour, the vector solves the equations at any z for "
            f"{counted(count, 'value')}, which are poles of U(z) but no isolated eigenvalues. Keep "
            "only the toric pairs, or use solve."
        )
    return tuple(messages)
