"""A small problem that has the same pairs in a region, by rational Krylov projection.

Every eigenvector is x = -T(z)⁻¹ L g, plus an eigenvector of T if z is an eigenvalue of T. So the
basis V is made of solves T(z)⁻¹ [L, B] at nodes on the contour. The random columns B bring in the
modes that L does not excite: a mode that is missing would leave its share of B in the residual,
somewhere on the contour, by the maximum principle. Nodes are put where a sketch of that residual
is largest, until solves at new nodes lie in the span of V to within their own rounding error.

The equations are tested with W = T(σ)⁻ᴴ V for a shift σ in the region. That is the Galerkin method
for T(σ)⁻¹ T(z), which needs no symmetry, and which no scaling or order of the equations changes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._errors import OutsideMethodError
from pepv_hc._family.low_rank import LowRank
from pepv_hc._family.matrices import Factors, Matrices, column_scales, reciprocal, rescale
from pepv_hc._family.pointwise import inverses
from pepv_hc._routes.low_rank.modes import Mode, modes_near
from pepv_hc._routes.low_rank.reduced import Reduced
from pepv_hc._tracking.checkpoint import Arrays
from pepv_hc._tracking.runner import Runner

# The accuracy that is asked of the basis, unless rounding allows less.
_TOLERANCE = 1e-12
# An estimate of rounding error from one random sample may be short by this factor.
_SAFETY = 8
# Factorisations in one round, which the workers share. It must not depend on their number.
_ROUND = 4
_CANDIDATES, _SKETCH = 96, 4
# Beyond this the dense work, which grows as its cube, takes hours.
_LARGEST_BASIS = 1000
# A shift this near an eigenvalue, in radii, costs digits, so another is tried.
_NEAREST_SHIFT, _SHIFTS = 3e-3, 4
_SINGULAR = (
    "The linear part T(z) is singular to working precision all over the region; if it is for every "
    "z, add a linear term to the matrices and subtract it in the terms."
)


@dataclass(frozen=True)
class _Solves:
    """T(z)⁻¹ ``sides`` in balanced variables, and the relative error that rounding leaves in it."""

    matrices: Matrices
    rows: Real
    columns: Real
    sides: Complex | Real

    def factors(self, weights: Complex) -> Factors:
        return Factors(rescale(self.matrices.combined(weights), self.rows, self.columns))

    def __call__(self, chunk: Complex) -> Arrays:
        factors = self.factors(chunk[0])
        solves = factors.solve(self.sides.astype(complex))
        solves *= reciprocal(np.linalg.norm(solves, axis=0))
        moduli = self.columns * abs(solves).max(axis=1)
        terms = self.rows * (self.matrices.moduli.combined(abs(chunk[0])) @ moduli)
        rounding = EPS * terms * np.exp(1j * np.arange(len(terms)) ** 1.5)
        return solves, np.array(np.linalg.norm(factors.solve(rounding)))


class Projection:
    """A basis that grows until it serves each contour that it is asked to cover.

    Attributes
    ----------
    factorisations
        Of the full matrix, so far.
    rounding
        In radii, the most that the rounding of the full matrices may move an eigenvalue of T.
    """

    def __init__(self, problem: LowRank, contour: Contour, runner: Runner) -> None:
        self._problem, self._runner = problem, runner
        self._center, self._radius = geometry.bounding_disc(contour)
        self._matrices = problem.matrices
        z = geometry.point(contour, (np.arange(8) + runner.rng.random()) / 8)
        self._real = _is_real(problem, z) and abs(self._center.imag) < self._radius / 8
        sizes = self._matrices.moduli.combined(abs(problem.functions.values(z)).mean(axis=0))
        self._columns = column_scales(sizes)
        self._rows = reciprocal(sizes @ self._columns)
        slopes = abs(problem.functions.derivatives(z, self._radius)).mean(axis=0)
        change = self._rows * (self._matrices.moduli.combined(slopes) @ self._columns)
        self.rounding = _SAFETY * EPS / max(self._radius * change.mean(), EPS)
        self._sides = np.column_stack([self._rows[:, None] * problem.left, self._random(2)])
        self.factorisations = 0
        self._shifted, self._accuracy = self._shift(contour)
        self._basis = self._tests = np.zeros(
            (self._matrices.n, 0), float if self._real else complex
        )
        self._sketch = self._test_vectors(self._random(_SKETCH))
        self._covered: list[Contour] = []

    def expanded(self, xi: Complex) -> Complex:
        """The vector x of the full problem."""
        if self._real:  # NumPy would make a complex copy of the basis.
            return self._columns * (self._basis @ xi.real + 1j * (self._basis @ xi.imag))
        return self._columns * (self._basis @ xi)

    def spread(self, errors: Real) -> Real:
        """Bounds on the errors of x, from those of ξ."""
        return self._columns * np.linalg.norm(self._basis, axis=1) * np.linalg.norm(errors)

    def covers(self, contour: Contour) -> bool:
        z = geometry.point(contour, np.arange(_CANDIDATES) / _CANDIDATES)
        return any(known.contains(z).all() for known in self._covered)

    def cover(self, contour: Contour) -> Reduced:
        """The projected problem, once it is accurate in this contour and in the earlier ones."""
        rng, probes = self._runner.rng, self._sides.shape[1] - self._problem.left.shape[1]
        nodes = geometry.point(contour, (np.arange(_ROUND) + rng.random()) / _ROUND)
        if self._real:
            nodes = geometry.point(contour, (np.arange(_ROUND) + rng.random()) / (2 * _ROUND))
        while True:
            converged = self._sample(nodes)
            model, sketch = self._projected()
            if converged:
                modes = [m for m in modes_near(model, contour) if contour.contains(m.z)]
                repeats = max((mode.vectors.shape[1] for mode in modes), default=0)
                # An eigenspace may be larger than the probes show. Once p + 2 of its vectors are
                # known, two are unseen and make a continuum, and more would add nothing.
                if probes <= repeats and probes < self._problem.right.shape[1] + 2:
                    self._sides = np.column_stack([self._sides, self._random(1)])
                    probes += 1
                    model, sketch = self._projected()
                elif not self._remove_false_modes(model, modes):
                    self._covered.append(contour)
                    return model
                else:
                    model, sketch = self._projected()
            nodes = self._worst_nodes(model, sketch, contour)

    def _random(self, columns: int) -> Real:
        return self._runner.rng.normal(size=(self._matrices.n, columns))

    def _task(self) -> _Solves:
        return _Solves(self._matrices, self._rows, self._columns, self._sides)

    def _applied(self, weights: Complex, vectors: Any) -> Complex:
        combination = self._problem.combination(weights, self._columns[:, None] * vectors)
        return self._rows[:, None] * combination

    def _shift(self, contour: Contour) -> tuple[Factors, float]:
        """T(σ) factorised, and the rounding error that its nearest eigenvalue causes."""
        rng, functions = self._runner.rng, self._problem.functions
        best: tuple[Any, float] = None, np.inf
        for _ in range(_SHIFTS):
            z = np.array([self._center + self._radius * rng.uniform(-0.5, 0.5)])
            z = z.real + 0j if self._real else z + 0.1j * self._radius
            if not self._real and not contour.contains(z)[0]:
                z = geometry.point(contour, rng.random(1))
            factors = self._task().factors(functions.values(z)[0])
            self.factorisations += 1
            vector, slopes = self._random(1) + 0j, functions.derivatives(z, self._radius)[0]
            for _ in range(3):
                vector = vector * reciprocal(np.linalg.norm(vector, axis=0))
                vector = factors.solve(self._applied(self._radius * slopes, vector))
            if (growth := float(np.linalg.norm(vector))) < best[1]:
                best = factors, growth
            if growth * _NEAREST_SHIFT < 1:
                break
        if not best[1] * EPS < _NEAREST_SHIFT**2:
            raise OutsideMethodError(_SINGULAR)
        return best[0], _SAFETY * EPS * max(best[1], 1)

    def _test_vectors(self, vectors: Any) -> Any:
        tests = self._shifted.solve(vectors.astype(complex), adjoint=True)
        return tests.real.copy() if self._real else tests

    def _sample(self, nodes: Complex) -> bool:
        """Add the solves at these nodes. True if the basis held them all before."""
        chunks = self._problem.functions.values(nodes)[:, None]
        self._runner.progress.expect(2 * len(nodes))
        before, converged, errors = self._basis.shape[1], True, []
        for solves, noise in self._runner.map("factorising", self._task(), chunks, len(chunks)):
            self.factorisations += 1
            if not np.isfinite(solves).all():  # The node is an eigenvalue; others will do.
                converged = False
                continue
            known = self._basis[:, :before]
            distance = np.linalg.norm(_orthogonalised(self._spanning(solves), known), axis=0).max()
            converged &= bool(distance <= max(_SAFETY * _TOLERANCE, _SAFETY * noise))
            errors.append(max(distance, noise))
            self._extend(solves, max(_TOLERANCE, float(noise)))
        if not errors:
            raise OutsideMethodError(_SINGULAR)
        if converged:
            self._accuracy = max(self._accuracy, float(np.median(errors)))
        return converged

    def _spanning(self, vectors: Complex) -> Any:
        """A real basis holds the solves at z and at its conjugate for the price of one."""
        return np.column_stack([vectors.real, vectors.imag]) if self._real else vectors

    def _extend(self, vectors: Complex, tolerance: float) -> bool:
        """Add what unit vectors have beyond the basis and the tolerance; False if nothing."""
        rest = _orthogonalised(self._spanning(vectors), self._basis)
        directions, sizes, _ = np.linalg.svd(rest, full_matrices=False)
        room = self._matrices.n - self._basis.shape[1]
        new = directions[:, : min(np.sum(sizes > tolerance), room)]
        if not new.shape[1]:
            return False
        if self._basis.shape[1] + new.shape[1] > _LARGEST_BASIS:
            raise OutsideMethodError(
                f"The region needs more than {_LARGEST_BASIS} basis vectors, as T has very many "
                "eigenvalues in or near it; divide the region and solve on each part."
            )
        new = np.linalg.qr(_orthogonalised(new, self._basis))[0]
        self._basis = np.column_stack([self._basis, new])
        self._tests = np.column_stack([self._tests, self._test_vectors(new)])
        return True

    def _projected(self) -> tuple[Reduced, tuple[Complex, Complex]]:
        """The problem, and the matrices and sides as V and then the sketch test them."""
        problem, k = self._problem, self._basis.shape[1]
        tests = np.column_stack([self._tests, self._sketch]).conj().T
        sides = tests @ self._sides
        tests *= self._rows
        basis = self._columns[:, None] * self._basis
        matrices = np.array([tests @ (matrix @ basis) for matrix in problem.linear.matrices])
        model = Reduced(
            problem.functions,
            np.ascontiguousarray(matrices[:, :k]),
            sides[:k, : problem.left.shape[1]],
            basis.T @ problem.right,
            basis.T @ (problem.mass @ basis),
            problem.terms,
            None if problem.terms.homogeneous else problem.norm,
            self._center,
            self._radius,
            self._accuracy,
        )
        return model, (matrices[:, k:], sides)

    @np.errstate(all="ignore")
    def _worst_nodes(
        self, model: Reduced, sketch: tuple[Complex, Complex], contour: Contour
    ) -> Complex:
        (matrices, sides), k = sketch, model.size
        z = geometry.point(
            contour, (np.arange(_CANDIDATES) + self._runner.rng.random()) / _CANDIDATES
        )
        solves = np.array([inverses(model.at(z[i : i + 1]))[0] @ sides[:k] for i in range(len(z))])
        residuals = np.tensordot(model.functions.values(z), matrices, 1) @ solves - sides[k:]
        errors = np.linalg.norm(residuals, axis=1) * reciprocal(np.linalg.norm(solves, axis=1))
        scores, nodes = np.nan_to_num(errors.max(axis=1)) + EPS, []
        for _ in range(_ROUND):
            nodes.append(z[np.argmax(scores)])
            # A node removes the error near it, and near its conjugate.
            for twin in {nodes[-1], nodes[-1].conjugate() if self._real else nodes[-1]}:
                scores *= np.minimum(abs(z - twin) / geometry.bounding_disc(contour)[1], 1) ** 2
        return np.array(nodes)

    def _remove_false_modes(self, model: Reduced, modes: list[Mode]) -> bool:
        """A projection may have an eigenvalue that T has not. Adding its residual moves it away."""
        changed = False
        for mode in modes:
            vectors = self._basis[:, : model.size] @ mode.vectors
            weights = model.functions.values(np.array([mode.z]))[0]
            residuals = self._shifted.solve(self._applied(weights, vectors))
            changed |= self._extend(residuals, np.sqrt(model.accuracy))
        return changed


def _orthogonalised(vectors: Any, basis: Any) -> Any:
    for _ in range(2):
        vectors = vectors - basis @ (vectors.conj().T @ basis).conj().T
    return vectors


def _is_real(problem: LowRank, z: Complex) -> bool:
    """Whether the solves at the conjugate of z are the conjugates of those at z."""
    if any(np.iscomplexobj(array) for array in (*problem.linear.matrices, problem.left)):
        return False
    values, mirrored = problem.functions.values(z), problem.functions.values(z.conj())
    center = np.array([z.real.mean() + 0j])
    on_axis = problem.functions.values(center + np.ptp(z.real) * np.linspace(-0.3, 0.3, 7))
    symmetric = abs(values - mirrored.conj()) <= _TOLERANCE * abs(values)
    return bool(symmetric.all() and (abs(on_axis.imag) <= _TOLERANCE * abs(on_axis)).all())
