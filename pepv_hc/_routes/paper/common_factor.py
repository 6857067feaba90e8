"""Probes a = c q(x), whose rows have the common factor q.

Then f = a says that f(x) is parallel to c, and q only fixes the length of each such x. So the
solutions for one q give those for another, and each step can use the q that suits it best.
"""

from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Ints, phases
from pepv_hc._family.system import System
from pepv_hc._routes.paper.probes import Probe, shared_probe


@dataclass(frozen=True, eq=False)
class Form:
    """q(x) = Σ_k ``coefficients[k]`` x^``support[k]``."""

    support: Ints
    coefficients: Complex

    @classmethod
    def of(cls, probe: Probe) -> "Form":
        """The monomial of a probe c x^β."""
        return cls(probe.supports[0], np.ones(1, complex))

    def __call__(self, x: Complex) -> Complex:
        """At points (..., n)."""
        total = np.zeros(x.shape[:-1], complex)
        for exponent, coefficient in zip(self.support, self.coefficients, strict=True):
            used = np.flatnonzero(exponent)
            total += coefficient * (x[..., used] ** exponent[used]).prod(axis=-1)
        return total

    def times(self, c: Complex) -> tuple[Probe, Complex]:
        """The supports and coefficients of c q."""
        return shared_probe(self.support), np.outer(c, self.coefficients).ravel()


def start_probe(monomial: Ints) -> Probe:
    """For start solutions: the monomial of that degree that is least often tiny."""
    n = len(monomial)
    return shared_probe(np.bincount(np.arange(monomial.sum()) % n, minlength=n)[None])


def tracked_form(monomial: Form, rng: np.random.Generator) -> Form:
    """For the loop: the monomial itself, unless it has a repeated factor.

    Near a zero of a high power, a path comes too close to the singular solution x = 0 to be
    followed. A sum of pure powers has only simple zeros.
    """
    (exponent,) = monomial.support
    if exponent.max() <= 1:
        return monomial
    return Form(exponent.sum() * np.eye(len(exponent), dtype=int), phases(rng, len(exponent)))


def rescaled(probed: System, points: Complex, old: Form, new: Form) -> Complex:
    """The solutions (x : w) of f = w c q for the new q, from those for the old."""
    n = old.support.shape[1]
    points = points.copy()
    points[:, n] *= old(points[:, :n]) / new(points[:, :n])
    return probed.normalised(points)
