"""The winding number of a function f, such as det T, from values of log f on any branch.

f is divided by the factors z - λ of the zeros that are known, so by the argument principle the
result is the number of zeros inside that are not known yet. Dividing changes no count, but spares
the nodes that a zero near the contour, or on it, would need.

The phase may turn many times between two nodes, so the slope of each step predicts the next. Where
that step is not believed, the longer of the two is halved. Very short steps at random places fix
the slope, which equally spaced nodes leave open.

In a large problem, thousands of zeros far outside bend log f all along the contour. A polynomial
fitted to log |f|, which needs no branch, takes that trend out. It changes no count either.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Functions
from pepv_hc._search.winding.steps import MOST_NODES, first_steps, shortest_step
from pepv_hc._search.winding.unwrapping import LARGEST_BEND, NoCountError, bend, nearest_branch

_ANCHORS = 3
# In periods. The phase may turn ten thousand times in all, or its noise be a thousandth.
_ANCHOR_STEP = 2.0**-16
# Of the trend. With at most one for four nodes, it cannot follow a zero near the contour.
_MOST_TERMS = 16


class LogSamples(Protocol):
    """A function on a contour."""

    @property
    def contour(self) -> Contour: ...

    @property
    def functions(self) -> Functions:
        """Those that f is made of. The steps resolve them."""

    @property
    def rng(self) -> np.random.Generator: ...

    def logs(self, t: Real) -> Complex:
        """log f at these parameters, on any branch and up to one constant; NaN at a zero."""


def deflated_logs(samples: LogSamples, t: Real, known: Complex) -> tuple[Complex, Complex]:
    """The points at t, and there a logarithm of f / Π (z - known)."""
    z, radius = geometry.point(samples.contour, t % 1), geometry.bounding_disc(samples.contour)[1]
    return z, samples.logs(t) - np.log((z[:, None] - known) / radius).sum(axis=1)


class Winding:
    """Counts on one contour. The nodes that one count inserts are free for the next."""

    def __init__(self, samples: LogSamples) -> None:
        self._samples = samples
        places = (np.arange(_ANCHORS) + samples.rng.random(_ANCHORS)) / (_ANCHORS + 0.1)
        # Few binary digits, so that adding a period rounds nothing.
        self._anchors = np.round(places / _ANCHOR_STEP) * _ANCHOR_STEP

    def missing(self, nodes: int, known: Complex) -> int:
        """How many zeros inside are not in ``known``, which repeats the multiple ones."""
        samples, contour = self._samples, self._samples.contour
        steps = first_steps(samples.functions, contour, nodes)
        t = np.unique(np.concatenate([steps, self._anchors, self._anchors + _ANCHOR_STEP]) % 1)
        # Once round from the first anchor, and on over its short step, to check the last slope too.
        first = np.searchsorted(t, self._anchors[0])
        t = np.concatenate([t[first:], t[: first + 2] + 1])

        trend = _trend(*deflated_logs(samples, steps, known))

        def nodes_at(t: Real) -> list[_Node]:
            z, logs = deflated_logs(samples, t, known)
            return list(zip(t.tolist(), z.tolist(), (logs - trend(z)).tolist(), strict=True))

        return _turns(nodes_at(t), nodes_at, shortest_step(contour))


def _trend(z: Complex, logs: Complex) -> Callable[[Complex], Complex]:
    """A polynomial whose real part is near that of the logarithms, if that saves many nodes."""

    def bends(values: Real) -> float:
        """About the nodes that these values ask for, over those that there are."""
        return float(np.sqrt(np.abs(np.diff(values, 2)) / LARGEST_BEND).mean())

    if not np.isfinite(logs).all() or bends(logs.real) < 1 / 2:
        return np.zeros_like
    center = z.mean()
    radius = np.abs(z - center).max()
    powers = np.vander((z - center) / radius, min(len(z) // 4, _MOST_TERMS))
    fit = np.linalg.lstsq(np.hstack([powers.real, -powers.imag]), logs.real, rcond=EPS**0.5)[0]
    coefficients = np.dot([1, 1j], fit.reshape(2, -1))
    if not bends((logs - powers @ coefficients).real) < bends(logs.real) / 2:
        return np.zeros_like
    return lambda z: np.polyval(coefficients, (z - center) / radius)


_Node = tuple[float, complex, complex]  # t, z and the logarithm.


def _turns(nodes: list[_Node], nodes_at: Callable[[Real], list[_Node]], shortest: float) -> int:
    """Unwrap along the nodes, the last two of which repeat the first two."""
    done, ahead, end = nodes[:1], nodes[:0:-1], nodes[-2][0]

    def halve() -> None:
        (low, z, _), high = done[-1], ahead[-1][0]
        if high - low < shortest:
            raise _lost(z)
        if len(done) + len(ahead) > MOST_NODES:
            raise NoCountError("det T varies too much along the contour", z, unlucky=False)
        ahead.extend(nodes_at(np.array([(low + high) / 2])))
        if ahead[-1][1] == z:  # At a corner, z runs out of digits before t does.
            raise _lost(z)

    while ahead:
        (_, here, log), (t, z, next_log) = done[-1], ahead[-1]
        if not math.isfinite(abs(next_log - log)):
            raise _lost(z)
        if z == here:  # Nodes crowd at a corner.
            ahead.pop()
            continue
        # The first step has no prediction, so it must be one in which little changes.
        back, change = (here - done[-2][1], log - done[-2][2]) if len(done) > 1 else (z - here, 0j)
        predicted = log + change * ((z - here) / back)
        next_log = complex(nearest_branch(next_log, predicted))
        forward, backward = abs(z - here), abs(back)
        if bend(next_log - predicted, forward, backward) <= LARGEST_BEND:
            ahead.pop()
            done.append((t, z, next_log))
            continue
        if backward > forward:
            ahead.append(done.pop())
        halve()
    last = next(log for t, _, log in reversed(done) if t <= end)
    return round((last - done[0][2]).imag / (2 * math.pi))


def _lost(z: complex) -> NoCountError:
    reason = f"T is singular to working precision on the contour near {z:.6g}"
    return NoCountError(reason, z, unlucky=True)
