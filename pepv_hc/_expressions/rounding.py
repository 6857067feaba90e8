"""From balls to doubles: the working precision is raised until every digit of a double is right."""

from collections.abc import Callable

import numpy as np
from flint import acb, arb

from pepv_hc._precision import working_precision

# The last is enough for terms of 1e300 that cancel down to 1e-300, several times over.
_PRECISIONS = tuple(96 * 2**k for k in range(7))
_DOUBLE_BITS = 54
_SMALLEST_DOUBLE = 5e-324


def rounded(compute: Callable[[], acb]) -> complex:
    """The double nearest to the ball from ``compute``; NaN if no precision makes that narrow.

    That happens at a pole, and where the ball lies across a branch cut.
    """
    for bits in _PRECISIONS:
        with working_precision(bits):
            ball = compute()
            if ball.is_finite() and (
                ball.rel_accuracy_bits() >= _DOUBLE_BITS or ball.abs_upper() < _SMALLEST_DOUBLE
            ):
                return complex(_part(ball.real), _part(ball.imag))
    return complex(np.nan, np.nan)


def _part(part: arb) -> float:
    """Zero if it may be zero, so that a real value has no noise to put it below a cut."""
    return 0.0 if part.contains(0) else float(part)
