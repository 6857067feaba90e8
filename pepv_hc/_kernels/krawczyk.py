"""Krawczyk's test: whether a box about a point holds exactly one solution, which is regular.

The rows are scaled by the sums of the moduli of their terms, and each coordinate is relative to
itself. If rounding and the residual bound the errors by e, the test asks that |J⁻¹| times the
change of J over a box of a few times e maps that box into half of itself. The change is bounded
term by term. It includes the rounding error of J, without which a point on a curve of solutions
could pass. No scaling of the rows or the variables changes the verdict.
"""

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real
from pepv_hc._family.layout import Layout, layout_of
from pepv_hc._family.system import System
from pepv_hc._kernels.jit import kernel, part
from pepv_hc._kernels.scalar import size_of

# A box that is too tight in some coordinate is widened this often.
_WIDENINGS = 4
# The real vectors that the test works in, each as long as there are monomials.
VECTORS = 5


@part
def respond(inverse: Complex, rows: Real, result: Real) -> None:
    """|J⁻¹| times a vector."""
    for j in range(len(inverse)):
        result[j] = 0
        for i in range(inverse.shape[1]):
            result[j] += size_of(inverse[j, i]) * rows[i]


@part
def contracts(
    layout: Layout,
    noise: float,
    terms: Real,
    inverse: Complex,
    errors: Real,
    radii: Real,
    vectors: Real,
) -> bool:
    """From the moduli of the ``terms``. It writes the ``radii`` of the box that it tried last."""
    size, rows, excess = len(radii), vectors[0], vectors[1]
    # For each monomial over the box: its growth, the linear part of that, and the change of its
    # gradient applied to the radii. These recurrences have no cancellation.
    growth, linear, change = vectors[2], vectors[3], vectors[4]
    for j in range(size):
        excess[j] = 0
    for _ in range(_WIDENINGS):
        for j in range(size):
            radii[j] = growth[j] = linear[j] = 2 * errors[j] + 4 * excess[j]
        for k in range(len(layout.products)):
            a, b, c = layout.products[k, 0], layout.products[k, 1], size + 1 + k
            growth[c] = growth[a] + growth[b] + growth[a] * growth[b]
            linear[c] = linear[a] + linear[b]
            change[c] = change[a] + (change[a] + linear[a]) * growth[b]
            change[c] += change[b] + (change[b] + linear[b]) * growth[a]
        for i in range(len(layout.offsets) - 1):
            total = 0.0
            for p in range(layout.offsets[i], layout.offsets[i + 1]):
                m = layout.monomials[p]
                total += terms[p] * (change[m] + noise * linear[m])
            rows[i] = total
        respond(inverse, rows, excess)
        inside = True
        for j in range(size):
            inside = inside and 2 * excess[j] <= radii[j] < np.inf
        if inside:
            return True
    return False


def are_regular(
    system: System, noise: float, terms: Real, inverses: Complex, errors: Real
) -> Bools:
    """`contracts` for (k, terms), (k, variables, equations) and (k, variables) arrays."""
    layout, passed = layout_of(system), np.zeros(len(terms), bool)
    arrays = (np.ascontiguousarray(array) for array in (terms, inverses, errors))
    room = np.zeros(system.variables), np.zeros((VECTORS, len(layout.first)))
    _test_each(layout, noise, *arrays, *room, passed)
    return passed


@kernel("runs Krawczyk's test")
def _test_each(
    layout: Layout,
    noise: float,
    terms: Real,
    inverses: Complex,
    errors: Real,
    radii: Real,
    vectors: Real,
    passed: Bools,
) -> None:
    for k in range(len(terms)):
        passed[k] = contracts(layout, noise, terms[k], inverses[k], errors[k], radii, vectors)
