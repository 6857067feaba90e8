"""From forms on projective spaces to the square affine systems that Julia takes, and back.

Each group of variables gets an equation l(x) = 1 with a random linear form l. Setting one variable
to 1 would give the same mixed volume, but a solution with that coordinate small would be huge, and
HomotopyContinuation.jl would cut its path off as diverging.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, phases
from pepv_hc._family.system import System
from pepv_hc._lazy import cached_property


def stacked(supports: Sequence[Ints]) -> tuple[Ints, Ints]:
    """``exponents`` (variables, terms) and ``counts`` (equations,), as ``bridge.jl`` takes them."""
    counts = np.array([len(support) for support in supports], dtype=np.int64)
    return np.concatenate(supports).astype(np.int32).T, counts


def has_volume(supports: Sequence[Ints]) -> bool:
    """Whether the mixed volume is positive. Julia reports a zero as an overflow.

    It is positive if the polytopes hold segments with independent directions, and then generic
    directions within them are independent too.
    """
    if any(len(support) < 2 for support in supports):
        return False
    rng = np.random.default_rng(0)
    directions = np.array([rng.normal(size=len(s)) @ (s - s[0]) for s in supports])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return bool(np.linalg.matrix_rank(directions) == len(supports))


def with_vertices(system: System, coefficients: Complex) -> tuple[System, Complex]:
    """Add, with coefficient zero, the missing terms that have one variable from each group.

    The mixed volume is then the Bézout number, so a polyhedral homotopy reaches the solutions that
    have zero coordinates too. Adding constants, as Julia would, gives fewer paths wherever there is
    a curve of solutions, and sends some of them to infinity.
    """
    units = np.eye(system.variables, dtype=int)
    corners = np.array(list(product(*(units[group] for group in system.group_slices))))
    supports, parts = [], []
    for support, degrees, terms in zip(
        system.supports, system.degrees, system.term_slices, strict=True
    ):
        vertices = np.unique(degrees @ corners, axis=0)
        missing = vertices[~(vertices[:, None] == support).all(axis=2).any(axis=1)]
        supports.append(np.concatenate([support, missing]))
        parts.append(np.pad(coefficients[terms], (0, len(missing))))
    return System(tuple(supports), system.groups), np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class Chart:
    """A system with its chart equations. A group of one variable is left out, being always 1.

    The linear forms depend only on the groups and the seed, never on the points.
    """

    system: System
    seed: int

    @cached_property
    def _kept(self) -> Bools:
        groups = np.array(self.system.groups)
        return np.repeat(groups > 1, groups)

    @cached_property
    def _forms(self) -> Complex:
        """(groups of two or more, kept variables), each of unit length."""
        sizes = np.array([size for size in self.system.groups if size > 1])
        member = np.repeat(np.eye(len(sizes)), sizes, axis=1)
        # The extra word keeps the forms apart from whatever the caller drew from this seed.
        rng = np.random.default_rng([self.seed, 0xC4A7])
        return member * phases(rng, sizes.sum()) / np.sqrt(sizes)[:, None]

    @property
    def variables(self) -> int:
        return int(self._kept.sum())

    @cached_property
    def supports(self) -> list[Ints]:
        monomials = np.eye(self.variables + 1, self.variables, dtype=int)
        charts = [monomials[np.append(form != 0, True)] for form in self._forms]
        return [support[:, self._kept] for support in self.system.supports] + charts

    def coefficients(self, rows: Complex) -> Complex:
        """(len(rows), terms). An equation is scaled by one factor, so straight lines stay so."""
        charts = [np.tile(np.append(form[form != 0], -1), (len(rows), 1)) for form in self._forms]
        return np.concatenate([self.system.with_unit_rows(rows), *charts], axis=1)

    def to_affine(self, points: Complex) -> Complex:
        """(paths, kept variables). Not finite for a point that is not in the chart."""
        kept = points[:, self._kept]
        with np.errstate(all="ignore"):
            return kept / (kept @ self._forms.T @ (self._forms != 0))

    def to_projective(self, points: Complex) -> Complex:
        """(..., variables), of unit length in each group. Not finite if a group is zero."""
        full = np.ones((*points.shape[:-1], self.system.variables), dtype=complex)
        full[..., self._kept] = points
        with np.errstate(all="ignore"):
            for group in self.system.group_slices:  # The squares of a far point would overflow.
                full[..., group] /= np.abs(full[..., group]).max(axis=-1, keepdims=True)
            return self.system.normalised(full)
