"""What one factorisation at each node of a contour yields: log det T, and Wᵀ T⁻¹ V.

Probing from both sides keeps a sample small however large n is. The pencil then gives eigenvalues
only, and the vectors come from the factorisation that checks each of them.
"""

from dataclasses import dataclass

import numpy as np
from flint import acb, acb_mat

from pepv_hc._arrays import EPS, Complex, Real, gaussian
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.matrices import Factors, Matrices, column_scales, reciprocal, rescale
from pepv_hc._pairs.linear.point import Linear
from pepv_hc._pairs.linear.simple import stacked
from pepv_hc._precision import working_precision
from pepv_hc._tracking.runner import Runner

# Matrix entries in one chunk of nodes: enough to outweigh the cost of sending it.
_CHUNK_ENTRIES = 2**18
# Points at which the functions are sized for the balancing.
_SIZING_NODES = 32
# Up to this order a factorisation costs less than the Python around it.
LARGEST_STACKED = 16

_Sample = tuple[complex, Complex, float]  # log det T, the probed inverse and its full norm.


@dataclass
class Record:
    """How many nodes have been factorised; and the singular values and rank of the first pencil."""

    nodes: int = 0
    first: tuple[Real, int] | None = None


@dataclass(frozen=True)
class _Factorise:
    """From the functions' values at some nodes: log det, the probed inverse, and its full norm.

    Attributes
    ----------
    row_sizes : (K, n)
        Of each matrix, in the balanced variables.
    rows, columns : (n,)
        The balancing of the whole contour.
    left, right : (n, probes)
    """

    matrices: Matrices
    row_sizes: Real
    rows: Real
    columns: Real
    left: Complex
    right: Complex

    def __call__(self, functions: Complex) -> tuple[Complex, Complex, Real]:
        if self.matrices.n <= LARGEST_STACKED:
            return self.at_once(functions, self.right.shape[1])
        count, probes = len(functions), self.right.shape[1]
        logs, norms = np.empty(count, complex), np.zeros(count)
        blocks = np.empty((count, probes, probes), complex)
        with np.errstate(all="ignore"):
            for k, values in enumerate(functions):
                # Pivoting needs the rows of one size at each node, and not only on average.
                sizes = np.abs(values) @ self.row_sizes
                # A row that underflows is rounded so coarsely that det T would show false zeros.
                if sizes.min() <= np.finfo(float).tiny:
                    logs[k] = blocks[k] = norms[k] = np.nan
                    continue
                rows = 1 / sizes
                factors = Factors(rescale(self.matrices.combined(values), rows, self.columns))
                factor = rows / self.rows
                logs[k] = factors.log_det() - np.log(factor).sum()
                if probes:
                    solutions = factors.solve(self.right * factor[:, None])
                    blocks[k] = self.left.T @ solutions
                    norms[k] = np.linalg.norm(solutions[:, 0]) / factor.max()
        return logs, blocks, norms

    @np.errstate(all="ignore")
    def at_once(self, functions: Complex, probes: int) -> tuple[Complex, Complex, Real]:
        """The same for small matrices, as one stack."""
        sizes = np.abs(functions) @ self.row_sizes
        matrices = stacked(self.matrices, functions) * (1 / sizes[:, :, None]) * self.columns
        signs, moduli = np.linalg.slogdet(matrices)
        factors = 1 / sizes / self.rows
        logs = moduli + 1j * np.angle(signs) - np.log(factors).sum(axis=1)
        tiny = np.finfo(float).tiny
        regular = (sizes.min(axis=1) > tiny) & (moduli > np.log(tiny / EPS))
        blocks, norms = np.full((len(logs), probes, probes), np.nan, complex), np.zeros(len(logs))
        if probes:
            solutions = np.full((len(logs), *self.right.shape), np.nan, complex)
            right = self.right * factors[regular, :, None]
            solutions[regular] = np.linalg.solve(matrices[regular], right)
            blocks = self.left.T @ solutions
            norms = np.linalg.norm(solutions[:, :, 0], axis=1) / factors.max(axis=1)
        return np.where(regular, logs, complex(np.nan, np.nan)), blocks, norms


class Samples:
    """Values at parameters t of a contour, each computed once and counted in the ``record``."""

    def __init__(
        self,
        runner: Runner,
        linear: Linear,
        contour: Contour,
        probes: int,
        record: Record,
    ) -> None:
        probes = min(probes, linear.n)
        self.runner, self.linear, self.contour, self.probes = runner, linear, contour, probes
        self.functions, self.rng, self.record = linear.functions, runner.rng, record
        self._known: dict[float, _Sample] = {}
        z = geometry.point(contour, (np.arange(_SIZING_NODES) + geometry.BETWEEN) / _SIZING_NODES)
        sizes = np.maximum(np.abs(linear.functions.values(z)), np.finfo(float).tiny)
        # A geometric mean is not ruled by the side of the contour on which an exponential is large.
        typical = np.exp(np.log(sizes).mean(axis=0))
        moduli = linear.matrices.moduli
        columns = column_scales(moduli.combined(typical))
        row_sizes = np.array([moduli.holding(entries) @ columns for entries in moduli.table])
        left, right = gaussian(runner.rng, 2, linear.n, probes)
        if probes == linear.n:
            left, right = np.linalg.qr(left)[0], np.linalg.qr(right)[0]
        rows = reciprocal(typical @ row_sizes)
        self._task = _Factorise(linear.matrices, row_sizes, rows, columns, left, right)

    def with_probes(self, probes: int) -> "Samples":
        return type(self)(self.runner, self.linear, self.contour, probes, self.record)

    def logs(self, t: Real) -> Complex:
        """log det T on any branch, up to one constant; NaN where T is singular or underflows."""
        return np.array([log for log, _, _ in self._at(t)])

    def logs_from(self, values: Complex) -> Complex:
        """`logs` of a small problem at any points, from the values of the functions there."""
        self.record.nodes += len(values)
        return self._task.at_once(values, 0)[0]

    def inverses(self, t: Real) -> tuple[Complex, Real]:
        """(len(t), probes, probes) samples, and estimates of the condition of T there."""
        _, blocks, norms = zip(*self._at(t), strict=True)
        return np.array(blocks), np.array(norms)

    def _at(self, t: Real) -> list[_Sample]:
        wanted = (t % 1).tolist()
        if new := [each for each in dict.fromkeys(wanted) if each not in self._known]:
            self.runner.progress.expect(len(new))
            values = self._computed(geometry.point(self.contour, np.array(new)))
            self._known.update(zip(new, values, strict=True))
            self.record.nodes += len(new)
        return [self._known[each] for each in wanted]

    def _computed(self, z: Complex) -> list[_Sample]:
        size = max(_CHUNK_ENTRIES // self.linear.matrices.table.shape[1], 1)
        chunks = np.split(self.linear.functions.values(z), range(size, len(z), size))
        results = self.runner.map("factorising", self._task, chunks, len(chunks))
        return [value for arrays in results for value in zip(*arrays, strict=True)]


class ExtendedSamples(Samples):
    """The same in extended precision. Their noise is what the input leaves open, and no more."""

    def _computed(self, z: Complex) -> list[_Sample]:
        return [self._sample(acb(node)) for node in z.tolist()]

    def _sample(self, z: acb) -> _Sample:
        extended, task = self.linear.extended, self._task
        perturbation = extended.perturbation(self.rng)
        block = np.full((self.probes, self.probes), np.nan, complex)
        determinant = extended.determinant(z, 64, perturbation)
        self.runner.progress.advance(1, "factorising")
        if determinant is None:
            return complex(np.nan, np.nan), block, 1.0
        value, bits = determinant
        with working_precision(bits):
            if self.probes:
                right = acb_mat((task.right / task.rows[:, None]).tolist())
                left = acb_mat((task.left.T / task.columns).tolist())
                matrix = extended.matrix(z, bits, perturbation)
                product = left * matrix.solve(right, nonstop=True, algorithm="approx")
                block = np.reshape([complex(x) for x in product.entries()], block.shape)
            # With the constant of the balancing, the logarithm is small and keeps its digits.
            return complex(value.log() + np.log(task.rows * task.columns).sum()), block, 1.0
