"""What is proved of each pair: a true one is near it, is no other pair's, and is inside."""

from collections.abc import Callable

import numpy as np
from flint import acb, arb

from pepv_hc._arrays import EPS, Complex
from pepv_hc._certify.equations import equations_of
from pepv_hc._certify.jets import NotProved
from pepv_hc._certify.krawczyk import Enclosure, ball, enclose
from pepv_hc._certify.norms import state_encloser
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.interval import Interval
from pepv_hc._contours.shapes import Circle, Ellipse, Rectangle
from pepv_hc._precision import working_precision
from pepv_hc._problem.model import Model
from pepv_hc._problem.source import Expressions
from pepv_hc._result.result import Result
from pepv_hc._tracking.boxes import overlaps

# Leaves 75 bits for cancellation in the equations, beyond the 53 of the enclosures.
_PRECISION = 128
# An eigenvalue at or near zero is measured against this fraction of the region instead of itself.
_LEAST_SCALE = 1e-3
# In a small region far from the origin, the tolerance cannot go below the rounding of z.
_ROUNDING = 64 * EPS


def prove(
    model: Model, result: Result, tolerance: float
) -> tuple[dict[int, Enclosure], dict[int, str]]:
    """By index, the enclosures that were found, and why pairs are not certified."""
    z, x = np.asarray(result.eigenvalues, complex), np.asarray(result.eigenvectors, complex)
    if isinstance(model.source, Expressions) and model.source.kind == "system":
        x = np.vstack([x, np.ones(len(z))])
    with working_precision(_PRECISION):
        enclosures, reasons = _enclose_all(model, x, z)
        radius = (
            _typical_size(enclosures)
            if result.contour is None
            else geometry.bounding_disc(result.contour)[1]
        )
        for k, enclosure in enclosures.items():
            scale = max(abs(enclosure.z), _LEAST_SCALE * radius)
            scale = scale if result.contour is None else min(scale, radius)
            if reason := _too_far(enclosure, x[:, k], z[k], scale, tolerance):
                reasons[k] = reason
        near = {k: enclosure for k, enclosure in enclosures.items() if k not in reasons}
        opposite = model.states is not None and model.states.opposite
        for k, other in _not_distinct(near, opposite).items():
            reasons[k] = f"it is not distinct from pair {other}"
        for k, enclosure in near.items():
            if (multiplicity := result.multiplicities[k]) != 1:
                reasons.setdefault(
                    k, f"the true pair is simple, not of multiplicity {multiplicity}"
                )
            if result.contour is not None and (reason := _not_inside(result.contour, enclosure)):
                reasons.setdefault(k, reason)
    return enclosures, reasons


def _encloser(model: Model, n: int) -> Callable[[Complex, complex], Enclosure]:
    if model.surplus:
        raise NotProved("intervals cannot prove that more equations than unknowns all hold")
    if model.states is not None:
        return state_encloser(model.source, model.states, n)
    equations, affine = equations_of(model.source, n), n > len(model.variables)
    return lambda x, z: enclose(equations, x, z, n - 1 if affine else int(np.abs(x).argmax()))


def _enclose_all(
    model: Model, x: Complex, z: Complex
) -> tuple[dict[int, Enclosure], dict[int, str]]:
    try:
        enclosure_near = _encloser(model, len(x))
    except NotProved as failure:
        return {}, dict.fromkeys(range(len(z)), str(failure))
    enclosures, reasons = {}, {}
    for k, (vector, value) in enumerate(zip(x.T, z, strict=True)):
        if not (np.isfinite(value) and np.isfinite(vector).all() and vector.any()):
            reasons[k] = "the pair is not finite, or its eigenvector is zero"
            continue
        try:
            enclosures[k] = enclosure_near(vector, value)
        except NotProved as failure:
            reasons[k] = str(failure)
    return enclosures, reasons


def _typical_size(enclosures: dict[int, Enclosure]) -> float:
    sizes = [abs(each.z) for each in enclosures.values() if abs(each.z) > each.z_radius]
    return float(np.median(sizes)) if sizes else 1.0


def _too_far(enclosure: Enclosure, x: Complex, z: complex, scale: float, tolerance: float) -> str:
    gap = abs(enclosure.z_ball() - ball(z))
    if not gap <= tolerance * scale + _ROUNDING * abs(z):
        return f"the true eigenvalue is {float(gap):.1e} away, which is beyond the tolerance"
    gaps = [abs(true - ball(claimed)) for true, claimed in zip(enclosure.x_balls(), x, strict=True)]
    if not all(gap <= tolerance * float(np.abs(x).max()) for gap in gaps):
        widest = max(map(float, gaps))
        return f"the true eigenvector is {widest:.1e} away, which is beyond the tolerance"
    return ""


def _not_distinct(enclosures: dict[int, Enclosure], opposite: bool) -> dict[int, int]:
    """For each enclosure that may hold the same pair as another, one such other.

    With ``opposite``, (z, x) and (-z, -x) are the same pair.
    """
    indices = list(enclosures)
    z = np.array([each.z for each in enclosures.values()], complex)[:, None]
    # The factor two is far more than rounding can do to the comparison of two discs.
    radii = 2 * np.array([each.z_radius for each in enclosures.values()])[:, None]
    meeting = set(zip(*overlaps(z, radii, z, radii), strict=True))
    if opposite:
        meeting.update(zip(*overlaps(z, radii, -z, radii), strict=True))
    found = {}
    for later, earlier in sorted((indices[i], indices[j]) for i, j in meeting if j < i):
        if _may_be_parallel(enclosures[later], enclosures[earlier]):
            found[later], found[earlier] = earlier, later
    return found


def _may_be_parallel(first: Enclosure, second: Enclosure) -> bool:
    u, v, p = first.x_balls(), second.x_balls(), first.pivot
    return all((a * v[p] - b * u[p]).contains(acb(0)) for a, b in zip(u, v, strict=True))


def _not_inside(contour: Contour, enclosure: Enclosure) -> str:
    z = enclosure.z_ball()
    if isinstance(contour, Rectangle):
        low, high = z - ball(contour.lower_left), ball(contour.upper_right) - z
        margins = [low.real, low.imag, high.real, high.imag]
    elif isinstance(contour, Circle | Ellipse):
        a, b = contour.semi_axes if isinstance(contour, Ellipse) else (contour.radius,) * 2
        offset = z - ball(contour.center)
        margins = [1 - abs(acb(offset.real / arb(a), offset.imag / arb(b)))]
    elif isinstance(contour, Interval):
        # No enclosure proves that z is real; this one must not prove the opposite.
        if not z.imag.contains(0):
            return "the true eigenvalue is not real"
        margins = [z.real - arb(contour.a), arb(contour.b) - z.real]
    else:
        return (
            "the pair is enclosed, but being inside a Curve cannot be proved; "
            "use a Circle, Ellipse or Rectangle"
        )
    if all(margin > 0 for margin in margins):
        return ""
    if any(margin < 0 for margin in margins):
        return "the true eigenvalue is outside the contour"
    return "the true eigenvalue is on the contour, or too near it to tell its side"
