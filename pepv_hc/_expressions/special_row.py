"""What a row of the table of special functions holds, and how it is evaluated."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from flint import acb

from pepv_hc._expressions.rounding import rounded

Rule = Callable[..., Any]

# In units of eps. A rule in double precision that may err by more gives way to the rule on balls.
LARGEST_ERROR = 1024


@dataclass(frozen=True)
class Cut:
    """A branch cut: the ray from ``origin`` along ``direction``, which is ±1 or ±i."""

    origin: complex
    direction: complex

    def turned(self, z: acb) -> acb:
        """The image of z under the motion that lays the cut on (-∞, 0]."""
        return (self.origin - z) * self.direction.conjugate()

    def meets(self, z: acb) -> bool:
        w = self.turned(z)
        return not (w.real > 0 or w.imag > 0 or w.imag < 0)

    def straddles(self, z: acb) -> bool:
        """Whether the ball may hold points on both sides."""
        return self.meets(z) and not self.turned(z).imag.is_zero()


NEGATIVE_AXIS = Cut(0, -1)


@dataclass(frozen=True)
class Function:
    """f(*parameters, z). The parameters, such as a Bessel order, are real constants.

    On a cut along the real axis both rules give the limit from above, and on a cut along the
    imaginary axis the limit from the right. The first parameter of ``spherical_*`` and ``eval_*``
    is a whole number.

    Attributes
    ----------
    double
        The rule for NumPy arrays; None where no library has one that can be relied on.
    ball
        The rule for FLINT's balls. At a pole its ball is not finite; across a cut it is finite and
        holds both branches.
    derivative
        Takes ``f`` and then the arguments. It serves arrays and balls alike, since ``f.cos``,
        ``f.pi`` and so on are the rows of the table in the arithmetic of the arguments. None for
        a function that is not analytic.
    cuts
        Or a function of the parameters that gives them.
    poles
        The name of the function whose zeros they are, or the only one.
    error
        Bounds the error of ``double``, in units of eps (|f| + |z f′|); or a function of the
        parameters that does. ``benchmarks.special`` measures it.
    polynomial
        Whether it is one, or a function of the parameters that says so.
    """

    double: Rule | None
    ball: Rule
    derivative: Rule | None
    cuts: tuple[Cut, ...] | Rule = ()
    poles: str | complex | None = None
    error: float | Rule = 2
    parameters: int = 0
    polynomial: bool | Rule = False

    def cuts_for(self, *parameters: Any) -> tuple[Cut, ...]:
        return self.cuts(*parameters) if callable(self.cuts) else self.cuts

    def is_entire(self, *parameters: float) -> bool:
        return bool(self.derivative) and self.poles is None and not self.cuts_for(*parameters)

    def is_polynomial(self, *parameters: Any) -> bool:
        return self.polynomial(*parameters) if callable(self.polynomial) else self.polynomial

    def error_of_values(self, *parameters: float) -> float:
        return self._error_of_double(*parameters) or 1

    def values(self, *arguments: Any) -> Any:
        """At a complex array or scalar, to within `error_of_values`."""
        *parameters, z = arguments
        z = z + 0j  # This turns -0.0 into 0.0, which selects the side of a cut.
        if self.double and self._error_of_double(*parameters):
            return self.double(*parameters, z) + 0j
        constants = [acb(p) for p in parameters]
        values = [rounded(partial(self.ball, *constants, acb(w))) for w in np.ravel(z).tolist()]
        return np.array(values, dtype=complex).reshape(np.shape(z))[()]

    def slope(self, f: Any, *arguments: Any) -> Any:
        return self.derivative(f, *arguments) if self.derivative else np.nan * arguments[-1]

    def _error_of_double(self, *parameters: float) -> float | None:
        """None if the rule is missing or not good enough."""
        error = self.error(*parameters) if callable(self.error) else self.error
        return error if self.double and error <= LARGEST_ERROR else None
