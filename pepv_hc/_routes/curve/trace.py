"""Traces over the sheets u = (x, λ), whose poles include the eigenvalues.

The one that finds eigenpairs is U(z) = Σ x q(u)ᵀ / h(u): its residue at a simple eigenvalue has the
eigenvector as its column. Any forms q of the degree that makes U well defined would do. Ours are
random derivatives of the rows: by Euler's relation they cannot all vanish at an isolated
eigenvector, yet at a solution that exists for every z they vanish nearly as fast as h.

Sheets do run into such solutions, at values of z that depend on the curve, and U has poles there.
If the rows have one degree, the *plain* trace Σ p(u) / h(u), with p random combinations of the rows
at other z, has none of those poles, since p vanishes there just as fast as h.
"""

from dataclasses import dataclass
from math import comb, prod

import numpy as np

from pepv_hc._arrays import Complex, Ints, gaussian
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Family
from pepv_hc._family.monomials import derivative_terms
from pepv_hc._family.system import System
from pepv_hc._kernels import evaluate
from pepv_hc._routes.curve.resultant import JacobianTraces
from pepv_hc._tracking.carry import Tally

# With few variables, more forms than variables let the pencil hold more eigenvalues.
_LEAST_FORMS = 8


@dataclass(frozen=True)
class Numerator:
    """x qᵀ, or the column p if it is ``plain``; the forms are a system and a coefficient vector."""

    forms: System
    coefficients: Complex
    plain: bool

    @classmethod
    def random(
        cls, family: Family, contour: Contour, rng: np.random.Generator, *, plain: bool, real: bool
    ) -> "Numerator":
        """With ``real``, for a real problem, the coefficients are real."""
        system, rows = family.system, family.system.groups[0]
        degrees = system.degrees[:rows].min(axis=0)
        degrees[0] -= not plain
        available = prod(
            comb(size - 1 + d, d) for size, d in zip(system.groups, degrees, strict=True)
        )
        count = min(available, max(rows, _LEAST_FORMS))
        samples = family.coefficients(geometry.point(contour, rng.random(count)))
        supports, blocks = [], []
        for equations in system.equations_by_support:
            if not (equations := [i for i in equations if i < rows]):
                continue
            support = system.supports[equations[0]]
            stacked = np.stack([samples[:, system.term_slices[i]] for i in equations])
            block = np.sum(stacked * gaussian(rng, len(equations), count, 1), axis=0)
            for _ in range(system.degrees[equations[0], 0] - degrees[0]):
                variables, terms, lowered = derivative_terms(support)
                direction = gaussian(rng, count, system.variables)
                block = block[:, terms] * support[terms, variables] * direction[:, variables]
                support, block = _collected(lowered[variables < rows], block[:, variables < rows])
            supports.append(support)
            blocks.append(block / np.linalg.norm(block))
        support, block = _collected(np.concatenate(supports), np.hstack(blocks))
        if real:
            block = block.real + 0j
        return cls(
            System((support,) * count, system.groups), block.ravel() / np.linalg.norm(block), plain
        )

    def sums(self, tracks: Complex, weights: Complex) -> tuple[Complex, Complex]:
        """With (nodes, paths) weights: the (nodes, rows, columns) sums, and their terms' size."""
        forms = evaluate(self.forms, np.tile(self.coefficients, (len(tracks), 1)), tracks)
        forms *= weights
        sizes = np.abs(forms[0]).sum(axis=1) + np.abs(forms[-1]).sum(axis=1)
        if self.plain:
            return forms.sum(axis=2).T[:, :, None], sizes
        vectors = tracks[:, :, self.forms.group_slices[0]]
        return (forms.swapaxes(0, 1) @ vectors).swapaxes(1, 2), sizes


def _collected(exponents: Ints, block: Complex) -> tuple[Ints, Complex]:
    support, places = np.unique(exponents, axis=0, return_inverse=True)
    sums = np.zeros((len(support), len(block)), complex)
    np.add.at(sums, places.ravel(), block.T)
    return support, sums.T


@dataclass(frozen=True)
class Traces:
    """A reducer: the `Numerator.sums` of each trace in turn, then any sum of ``jacobians``."""

    last: System
    coefficients: Complex
    numerators: tuple[Numerator, ...]
    jacobians: JacobianTraces | None

    def __call__(self, tracks: Complex) -> Tally:
        h = evaluate(self.last, self.coefficients, tracks)[0]
        with np.errstate(all="ignore"):
            weights = 1 / h
            sums = [
                part for numerator in self.numerators for part in numerator.sums(tracks, weights)
            ]
        return Tally((*sums, self.jacobians(tracks)) if self.jacobians else tuple(sums))
