"""Following the phase of a function f from one node of a contour to the next.

The values of f give the change of log f over a step only up to whole turns, and a sum of such
changes is a multiple of 2π even when it is wrong. So each step takes the branch that is nearest to
a prediction, and is believed only if log f bends little there, in modulus and phase alike. A whole
turn that hides within a step takes two zeros, and those bend the modulus by 2 log 3 or more.
"""

from typing import Any

import numpy as np

from pepv_hc._arrays import Bools, Complex, Real

# The largest second difference of log f in a step that is believed.
LARGEST_BEND = 1.0
# With no prediction a step must turn by less than a right angle, and so stay well away from zero.
LARGEST_TURN = 1.5


class NoCountError(Exception):
    """The phase cannot be followed. ``unlucky`` is whether a nearby contour may do better."""

    def __init__(self, reason: str, place: complex | None = None, *, unlucky: bool) -> None:
        super().__init__(reason)
        self.place, self.unlucky = place, unlucky


def nearest_branch(logs: Any, predicted: Any) -> Any:
    """The logarithms, or one of them, plus the whole turns that bring each nearest to its
    prediction.
    """
    return logs - 2j * np.pi * np.rint((logs - predicted).imag / (2 * np.pi))


def bend(miss: Any, forward: Any, backward: Any) -> Any:
    """The second difference over the longer of two steps, whose lengths are given.

    ``miss`` is how far the forward step ends from where the slope of the backward one leads.
    """
    longer = np.maximum(forward, backward)
    return 2 * abs(miss) * (longer / forward) * (longer / (forward + backward))


@np.errstate(all="ignore")
def phase_changes(values: Complex, t: Real) -> tuple[Real, Bools]:
    """For (nodes, functions) values at t: the turn in each step, and whether it is believed.

    This suits many functions that each turn slowly, and takes the shorter way round.
    """
    ratios, steps = values[1:] / values[:-1], np.diff(t)[:, None]
    changes = np.log(np.abs(ratios)) + 1j * np.angle(ratios)
    misses = changes[1:] - changes[:-1] * (steps[1:] / steps[:-1])
    smooth = bend(misses, steps[1:], steps[:-1]) <= LARGEST_BEND
    believed = np.abs(changes.imag) < LARGEST_TURN
    believed[1:] &= smooth
    believed[:-1] &= smooth
    return changes.imag, believed


def fourier_series(logs: Complex) -> Complex:
    """Of a periodic logarithm, from values on any branch at nodes so close that it turns little.

    Coefficient k is that of the power -k.
    """
    return np.fft.ifft(logs.real + 1j * np.unwrap(logs.imag))
