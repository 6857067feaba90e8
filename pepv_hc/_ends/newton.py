"""Newton's method at t = 0, with a bound on the error of each coordinate, for any precision.

With J the Jacobian and rows scaled by the sums of the moduli of their terms, rounding moves the
coordinates by at most e = |J⁻¹| · noise, each relative to itself. Krawczyk's test then shows that a
box of a few times e holds exactly one solution, which is regular. Neither step depends on how the
rows and variables are scaled.
"""

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._ends.exact import Model
from pepv_hc._ends.steps import Room, Step, copy_point, multiply, newton_step
from pepv_hc._family.layout import Layout
from pepv_hc._kernels import krawczyk
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.scalar import size_of

# Enough to go from two digits to the highest precision.
ITERATIONS = 12
# Towards a multiple root or to infinity, each step is at least half of the one before.
_CONTRACTION = 0.4
# A coordinate is kept above this share of its error, since the Jacobian is relative to it.
_FLOOR = 1e-3


# The rows of the kernel's real vectors, which have room for the monomials.
_ERRORS, _NOISE, _ROWS, _RESPONSE, _KRAWCZYK = range(5)
VECTORS = _KRAWCZYK + krawczyk.VECTORS


@part
def _verify(
    model: Model,
    numbers: Complex,
    limbs: Ints,
    radii: Real,
    quality: Real,
    before: Complex,
    spare: Ints,
    vectors: Real,
    step: Step,
    room: Room | None,
) -> bool:
    """Run Newton's method in place, with the largest coordinate of each group one. Return whether
    a regular solution is within the relative ``radii`` of the point. ``quality`` gets the backward
    error and the condition number, both in norm.
    """
    errors, noise, last = vectors[_ERRORS], vectors[_NOISE], np.inf
    inverse = step.solutions[:, 2:-1]
    _largest_to_one(model.layout, numbers, limbs, step.chart, room)
    for _ in range(ITERATIONS):
        copy_point(before, spare, numbers, limbs)
        newton_step(model.layout, numbers, limbs, False, step, room)
        for i in range(len(step.sides)):
            vectors[_ROWS, i] = model.noise
        krawczyk.respond(inverse, vectors[_ROWS], noise)
        length = limit = 0.0
        settled = True
        for j in range(len(numbers)):
            move = size_of(step.solutions[j, 0])
            errors[j] = move + noise[j]
            if not errors[j] < np.inf:
                return False
            length = max(length, move * size_of(before[j]))
            limit = max(limit, noise[j] * size_of(before[j]))
            # A coordinate that is zero loses nearly all of itself at each step, for ever.
            settled = settled and (move <= noise[j] or size_of(step.solutions[j, -1]) <= _FLOOR)
        settled = settled and length <= limit
        if length > max(_CONTRACTION * last, limit):
            return False
        for j in range(len(numbers)):
            floor = _FLOOR * noise[j]
            if errors[j] > _FLOOR if settled else size_of(step.solutions[j, -1]) < floor:
                copy_point(numbers[j : j + 1], limbs[j:], before[j:], spare[j:])
                multiply(numbers, limbs, j, 0j if settled else complex(np.log(floor), 0), room)
        if settled:
            _measure(model, numbers, quality, vectors, step)
            return krawczyk.contracts(
                model.layout, model.noise, step.terms, inverse, errors, radii, vectors[_KRAWCZYK:]
            )
        last = length
    return False


@part
def _largest_to_one(
    layout: Layout, numbers: Complex, limbs: Ints, chart: Ints, room: Room | None
) -> None:
    for g in range(len(chart)):
        chart[g] = layout.groups[g]
        for j in range(layout.groups[g], layout.groups[g + 1]):
            if abs(numbers[j]) > abs(numbers[chart[g]]):
                chart[g] = j
        log = -np.log(numbers[chart[g]])
        for j in range(layout.groups[g], layout.groups[g + 1]):
            multiply(numbers, limbs, j, log, room)


@part
def _measure(model: Model, point: Complex, quality: Real, vectors: Real, step: Step) -> None:
    """Here a row is perturbed by the length of its coefficients, and not term by term."""
    lengths, response, offsets = vectors[_ROWS], vectors[_RESPONSE], model.layout.offsets
    quality[0] = quality[1] = 0
    for i in range(len(offsets) - 1):
        squares = 0.0
        for p in range(offsets[i], offsets[i + 1]):
            squares += model.base[p].real ** 2 + model.base[p].imag ** 2
        lengths[i] = np.sqrt(squares) / step.rows[1, i]
        quality[0] = max(quality[0], step.rows[0, i] / lengths[i])
    krawczyk.respond(step.solutions[:, 2:-1], lengths, response)
    for j in range(len(point)):
        quality[1] = max(quality[1], response[j] * abs(point[j]))


@kernel("verifies regular solutions")
def verify_all(
    model: Model,
    numbers: Complex,
    limbs: Ints,
    radii: Real,
    quality: Real,
    regular: Ints,
    before: Complex,
    spare: Ints,
    vectors: Real,
    step: Step,
    room: Room | None,
) -> None:
    """`_verify` for each of the (paths, variables) points."""
    for k in range(len(numbers)):
        regular[k] = _verify(
            model, numbers[k], limbs[k], radii[k], quality[k], before, spare, vectors, step, room
        )
