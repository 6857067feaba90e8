"""Eigenpairs in the user's terms, and the `Result` made from them."""

import warnings
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._errors import IncompleteWarning, PepvWarning
from pepv_hc._family.family import Lifted
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._result.reality import real_pairs
from pepv_hc._result.result import Result
from pepv_hc._result.text import counted

# Eigenvalues that agree to this share of their size are ordered as equal, whatever the seed.
_ORDER_DIGITS = 1e-9
_OVERRIDE = 'If the numbers are exact as given, make the problem with digits="exact".'


def _none() -> Bools:
    return np.zeros(0, bool)


@dataclass(frozen=True)
class Pairs:
    """The fields of `Result` that have one entry for each pair, with the pair's index first.

    Attributes
    ----------
    eigenvectors : (k, n)
    errors : (k,)
        A bound on the error of the eigenvalue.
    vector_errors : (k, n)
        A bound on the error of each coordinate of the eigenvector.
    precise
        Whether it was settled in extended precision. By default none was.
    merged
        Whether the radii of the input may have made it one pair out of several. By default none.
    loose
        Whether those radii could move it wholly. By default none.
    """

    eigenvalues: Complex
    eigenvectors: Complex
    multiplicities: Ints
    backward_errors: Real
    conditions: Real
    toric: Bools
    errors: Real
    vector_errors: Real
    precise: Bools = field(default_factory=_none)
    merged: Bools = field(default_factory=_none)
    loose: Bools = field(default_factory=_none)

    def __post_init__(self) -> None:
        for name in ("precise", "merged", "loose"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self.eigenvalues), bool))

    def __getitem__(self, which: Bools | Ints) -> "Pairs":
        return Pairs(*(getattr(self, f.name)[which] for f in fields(self)))

    @classmethod
    def joined(cls, parts: list["Pairs"]) -> "Pairs":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def on(self, contour: Contour) -> Bools:
        """Which eigenvalues are within their own error of the contour."""
        center, radius = geometry.bounding_disc(contour)
        return geometry.distance(contour, self.eigenvalues) <= self.errors + 8 * EPS * (
            abs(center) + radius
        )

    def within(self, region: Contour) -> Bools:
        """Which eigenvalues are inside or on it; for an interval, also real within their error."""
        return geometry.holds(region, self.eigenvalues, self.errors) | self.on(region)

    def real(self, *, affine: bool) -> Bools:
        """Which pairs are real. The unknowns of an ``affine`` system have no free factor."""
        z, x = self.eigenvalues, self.eigenvectors
        return real_pairs(z, x, self.errors, self.vector_errors, up_to_factor=not affine)


@dataclass(frozen=True, kw_only=True)
class Findings:
    """All that a finder has to report at the end of a search.

    Attributes
    ----------
    pairs
        Inside the user's contour or not.
    spurious
        The z, repeated by multiplicity, of solutions that a count includes but that are not the
        user's, such as those at infinity.
    troubles
        Whole messages on why the result cannot be complete, whatever the search says.
    remarks
        Whole messages that the user is warned of.
    evidence
        What settles a contour that has no count; or the verdicts on the paths of a full solve.
    count_notes
        What must be said beside a count that is evidence.
    own_count
        Whether the ``evidence`` says how the region was counted, if not by the resultant.
    continuum
        Whether a set of solutions of positive dimension was seen.
    provisional
        What was decided in double precision alone, as a clause; empty if nothing was.
    """

    pairs: Pairs
    spurious: Complex = field(default_factory=lambda: np.zeros(0, complex))
    troubles: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    evidence: tuple[str, ...] = ()
    count_notes: tuple[str, ...] = ()
    own_count: bool = False
    continuum: bool = False
    provisional: str = ""
    paths: int
    nodes: int = 0
    singular_values: Real = field(default_factory=lambda: np.zeros(0))
    rank: int = 0


def unit_vectors(vectors: Complex) -> Complex:
    """Rows of length one, with the first of their largest entries real and positive."""
    sizes = np.abs(vectors)
    # Entries that symmetry makes equal must not be told apart by rounding.
    leading = np.argmax(sizes >= (1 - 1e-6) * sizes.max(axis=1, keepdims=True, initial=0), axis=1)
    vectors = vectors / np.take_along_axis(vectors, leading[:, None], axis=1)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def stable_order(eigenvalues: Complex, eigenvectors: Complex, errors: Real | float = 0) -> Ints:
    """By real part, imaginary part, then eigenvector (k, n), with rounding error ignored."""
    if not len(eigenvalues):
        return np.zeros(0, int)
    sizes = np.abs(eigenvalues)
    spread = np.abs(eigenvalues - eigenvalues.mean()).max() + 1e-3 * sizes.max()
    tolerances = _ORDER_DIGITS * np.minimum(spread, sizes) + errors
    signature = (eigenvectors @ np.exp(1j * np.arange(1, eigenvectors.shape[1] + 1) ** 2)).real
    ranks = [_ranks(part, tolerances) for part in (eigenvalues.imag, eigenvalues.real)]
    return np.lexsort([signature, *ranks])


def _ranks(values: Real, tolerances: Real) -> Ints:
    order = np.argsort(values)
    ranks = np.empty(len(values), int)
    allowed = tolerances[order] + np.roll(tolerances[order], 1)
    ranks[order] = np.cumsum(np.diff(values[order], prepend=values[order[0]]) > allowed)
    return ranks


def result_of(
    problem: Problem,
    pairs: Pairs,
    contour: Contour | None,
    *,
    troubles: tuple[str, ...],
    remarks: tuple[str, ...],
    stacklevel: int | None = 3,
    **others: Any,
) -> Result:
    """The result, complete unless there are ``troubles``. Warns of them, and of the ``remarks``.

    Without a ``stacklevel`` it warns of nothing, and leaves that to the caller.
    """
    pairs = pairs[stable_order(pairs.eigenvalues, pairs.eigenvectors, pairs.errors)]
    vectors = np.ascontiguousarray(pairs.eigenvectors.T)
    residuals = np.zeros(0)
    if len(pairs.eigenvalues):
        residuals = np.hypot.reduce(np.abs(problem.evaluate(vectors, pairs.eigenvalues)), axis=0)
    on_contour = pairs.on(contour) if contour else np.zeros(len(residuals), bool)
    model = model_of(problem)
    remarks += _remarks_on_radii(pairs)
    if stacklevel is not None:  # It points at the caller of the solver.
        for message in troubles:
            warnings.warn(message, IncompleteWarning, stacklevel=stacklevel)
        for message in remarks:
            warnings.warn(message, PepvWarning, stacklevel=stacklevel)
    return Result(
        eigenvalues=pairs.eigenvalues,
        eigenvectors=vectors,
        multiplicities=pairs.multiplicities,
        residuals=residuals,
        backward_errors=pairs.backward_errors,
        conditions=pairs.conditions,
        toric=pairs.toric,
        inside=pairs.within(contour) if contour else np.ones(len(residuals), bool),
        on_contour=on_contour,
        real=pairs.real(affine=model.affine),
        determined=~pairs.loose,
        complete=not troubles,
        warnings=troubles + remarks,
        contour=contour,
        variables=tuple(problem.variables),
        eigenvalue_name=problem.eigenvalue,
        parameters=model.parameters.values,
        **others,
    )


def _remarks_on_radii(pairs: Pairs) -> tuple[str, ...]:
    remarks = []
    if len(z := pairs.eigenvalues[pairs.merged]):
        remarks.append(
            "Pairs that the rounded numbers of the input do not tell apart are merged into "
            f"{counted(len(z), 'multiple pair')}, the first at z = {z[0]:.6g}. {_OVERRIDE}"
        )
    if count := int(pairs.loose.sum()):
        remarks.append(
            f"{count} of the {len(pairs.loose)} eigenpairs would change wholly with the last bit "
            "or digit that is known of the input, and Result.determined is false for them. "
            f"Rounding may have made them from a continuum, or from infinity. {_OVERRIDE}"
        )
    return tuple(remarks)


def user_vectors(lifted: Lifted, points: Complex) -> Complex:
    """(k, n), from points of the lifted problem."""
    x = points[:, : lifted.rows]
    return x[:, :-1] / x[:, -1:] if lifted.affine else unit_vectors(x)


def user_vector_errors(lifted: Lifted, points: Complex, errors: Real) -> Real:
    """Bounds on the errors of `user_vectors`, from those of the coordinates of the points."""
    sizes, errors = np.abs(points[:, : lifted.rows]), errors[:, : lifted.rows]
    if lifted.affine:
        divisor, shared = sizes[:, -1:], errors[:, -1:] / sizes[:, -1:]
        sizes, errors = sizes[:, :-1], errors[:, :-1]
    else:
        # The largest coordinate gives the phase, and all give the length.
        divisor = np.linalg.norm(sizes, axis=1, keepdims=True)
        shared = 2 * errors.sum(axis=1, keepdims=True) / sizes.max(axis=1, keepdims=True, initial=0)
    return (errors + sizes * (shared + 4 * EPS)) / divisor
