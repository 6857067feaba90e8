"""The classical orthogonal polynomials, by their three-term recurrences.

At complex arguments SciPy sums a hypergeometric series, whose terms cancel: between the zeros it
has five digits left at degree 20, and none at degree 40.
"""

from collections.abc import Callable
from typing import Any


def _recur(n: float, z: Any, first: Any, step: Callable[[int, Any, Any], Any]) -> Any:
    """p_n, from p_0 = 1, p_1 = ``first`` and p_(k+1) = ``step(k, p_k, p_(k-1))``."""
    previous, current = 0 * z + 1, first
    for k in range(1, int(n)):
        previous, current = current, step(k, current, previous)
    return current if n else previous


def chebyshev_t(n: float, z: Any) -> Any:
    return _recur(n, z, z, lambda k, p, q: 2 * z * p - q)


def gegenbauer(n: float, a: float, z: Any) -> Any:
    return _recur(
        n, z, 2 * a * z, lambda k, p, q: (2 * (k + a) * z * p - (k + 2 * a - 1) * q) / (k + 1)
    )


def hermite(n: float, z: Any) -> Any:
    return _recur(n, z, 2 * z, lambda k, p, q: 2 * z * p - 2 * k * q)


def jacobi(n: float, a: float, b: float, z: Any) -> Any:
    """Not finite where the recurrence breaks down, which needs a + b among -2, -3, ..."""

    def step(k: int, p: Any, q: Any) -> Any:
        c = 2 * k + a + b
        upper = (c + 1) * (c * (c + 2) * z + a * a - b * b) * p
        return (upper - 2 * (k + a) * (k + b) * (c + 2) * q) / (2 * (k + 1) * (k + 1 + a + b) * c)

    return _recur(n, z, (a - b + (a + b + 2) * z) / 2, step)


def laguerre(n: float, a: float, z: Any) -> Any:
    return _recur(
        n, z, 1 + a - z, lambda k, p, q: ((2 * k + 1 + a - z) * p - (k + a) * q) / (k + 1)
    )
