"""A singular point of a path, from the path's values on a circle round it.

A path comes back to itself after c turns round a singular point t*, and is a Puiseux series in
(t - t*)^(1/c) near it. The sum of log det J over these c sheets is W log(t - t*) plus an analytic
function, where the whole number W is the winding number. So its Fourier coefficient of order -1
gives t*, and the series gives the pair at t*. All of this comes from regular points, and converges
geometrically in their number, so no digit is lost to the singularity itself.

If the circle holds several singular points, the logarithm has terms of lower order, or the series
has negative powers. A change ε of the equations that splits a pitchfork adds ε² to the first but ε
to the second, as rounding does. So the series shows the least splitting that can be seen at all.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._sweep.continuation.steps import norms


@dataclass(frozen=True, eq=False)
class Loop:
    """A closed path at the nodes ``center + start * exp(angles)``, counterclockwise.

    Attributes
    ----------
    start
        Real, and negative if the path came from below.
    cycle
        The number of turns.
    winding
        The number of times that the logarithm grows by 2πi.
    points, logs : (nodes, unknowns), (nodes,)
        The path, and any branches of the logarithm of a function that is singular where it is.
    """

    center: complex
    start: float
    cycle: int
    winding: int
    points: Complex
    logs: Complex


@dataclass(frozen=True, eq=False)
class Series:
    """The path Σ coefficients[k] s^powers[k], where s^cycle = (its own t - t) / start.

    Attributes
    ----------
    spread
        The largest moment of the singular points about t, on a circle of radius one.
    noise, log_noise
        The error at a node that the highest terms amount to: of the path, and of the logarithm over
        the winding number. It is rounding error if the series has converged.
    """

    t: complex
    cycle: int
    start: complex
    powers: Ints
    coefficients: Complex
    spread: float
    noise: float
    log_noise: float

    def on_circle(self, radius: float, angles: Complex) -> Complex:
        """(angles, unknowns), at ``t + start * radius * exp(angles)``."""
        s = radius ** (1 / self.cycle) * np.exp(angles / self.cycle)
        with np.errstate(all="ignore"):
            return s[:, None] ** self.powers @ self.coefficients

    def at(self, t: float) -> Complex:
        """The point of the path at a real t, which it reaches through the upper half plane."""
        ratio = (t - self.t) / self.start
        half_turn = np.pi * np.sign(self.start.real)
        turn = np.angle(ratio) if ratio.real > 0 else np.angle(-ratio) + half_turn
        return self.on_circle(abs(ratio), np.array([1j * turn]))[0]

    def largest(self, below: float) -> float:
        """The size of the largest term of an order below this one in t."""
        return float(norms(self.coefficients[self.powers < below * self.cycle]).max(initial=0))


def angles_of(nodes: int, cycle: int) -> Complex:
    """The imaginary angles of so many nodes on each turn."""
    return 2j * np.pi * np.arange(nodes * cycle) / nodes


def winding_of(logs: Complex) -> int:
    """Of a closed loop, on which the logarithm changes by less than π from node to node."""
    return round(float(np.angle(np.exp(1j * (np.roll(logs, -1) - logs).imag)).sum()) / (2 * np.pi))


def series_of(loop: Loop, lowest: int, moments: int, spare: int) -> Series | None:
    """From the order ``lowest`` in t upwards. None unless the point is well within the circle.

    The spread has the moments up to the order ``moments``. The ``spare`` highest orders give the
    noise, and are left out.
    """
    nodes, winding = len(loop.logs) // loop.cycle, loop.winding
    angles = angles_of(nodes, loop.cycle)
    circle, periodic = np.exp(angles[:nodes]), loop.logs - winding * angles / loop.cycle
    periodic = periodic.real + 1j * np.unwrap(periodic.imag)
    rest = periodic = periodic.reshape(loop.cycle, nodes).sum(axis=0) / winding
    offset = 0j
    # The second pass removes what the offset itself has aliased into its coefficient.
    for _ in range(2):
        offset -= (rest * circle).mean()
        if not abs(offset) < 0.5:
            return None
        rest = periodic - np.log(1 - offset / circle)
    # Beyond the moments come the highest positive orders, by aliasing.
    terms = np.abs(np.fft.ifft(rest))
    spread = float(terms[2 : moments + 1].max())
    log_noise = float(terms[moments + 1 : moments + 1 + spare].max()) * nodes**0.5
    roots = np.exp((angles + np.log((1 - offset / np.exp(angles)) / (1 - offset))) / loop.cycle)
    powers = np.arange(len(roots)) + lowest * loop.cycle
    coefficients = np.linalg.solve(roots[:, None] ** powers, loop.points)
    t, start = loop.center + loop.start * offset, loop.start * (1 - offset)
    kept = len(powers) - spare * loop.cycle
    noise = float(norms(coefficients[kept:]).max()) * len(powers) ** 0.5
    return Series(
        t, loop.cycle, start, powers[:kept], coefficients[:kept], spread, noise, log_noise
    )
