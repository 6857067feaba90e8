"""Arnoldi's method on the linearised problem, with its states written in the basis.

Each step takes one solve and adds one vector to the basis, which then holds one more derivative of
T(z)⁻¹ f at the shift. Several starts share the basis, and are advanced in turn.
"""

from typing import Any

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._projection.basis import Basis, grown
from pepv_hc._projection.recurrence import Recurrence
from pepv_hc._tracking.progress import Progress

# What is left of a state after it has lost this share of its length is rounding error.
_DEPENDENT = 64 * EPS


class Arnoldi:
    """The first ``done`` of the ``count`` orthonormal states have been mapped."""

    def __init__(self, basis: Basis, recurrence: Recurrence) -> None:
        self._basis, self._recurrence, self.count, self.done = basis, recurrence, 0, 0
        kind = np.result_type(basis.vectors.dtype, recurrence.entry.dtype)
        self._states = np.zeros((0, 0, len(recurrence.entry)), kind)
        self._hessenberg = np.zeros((0, 0), basis.vectors.dtype)

    def start(self, coordinates: Any) -> None:
        """Begin with each of these vectors of the basis too."""
        for vector in coordinates:
            self._add(np.outer(vector, self._recurrence.entry))

    def advance(self, steps: int, progress: Progress) -> None:
        """Map at least so many more states, unless none is left."""
        goal = self.done + steps
        progress.expect(steps)
        while self.done < min(goal, self.count):
            self._map_waiting()
        progress.advance(steps, "projecting")

    def _map_waiting(self) -> None:
        basis, recurrence = self._basis, self._recurrence
        states = self._states[self.done : self.count, : basis.size]
        parts = (states @ recurrence.weights.T).swapaxes(1, 2)
        x = -basis.absorb(parts.real if basis.terms.real else parts)
        images = x[:, :, None] * recurrence.entry
        images[:, : states.shape[1]] += states @ recurrence.carry.T
        for image in images:
            column = self._add(image)
            self._hessenberg[: len(column), self.done] = column
            self.done += 1

    def ritz(self) -> tuple[Complex, Real]:
        """Estimates of the eigenvalues, and the residual of each, relative to its 1 / w."""
        matrix, basis = self._hessenberg[: self.count, : self.done], self._basis
        values, vectors = np.linalg.eig(matrix[: self.done])
        residuals = np.linalg.norm(matrix[self.done :] @ vectors, axis=0) / abs(values)
        # The poles of the fit are eigenvalues of the linearisation too, and none of T.
        poles = np.linalg.eigvals(self._recurrence.carry)
        true = (abs(values[:, None] - poles) > EPS**0.5 * abs(poles)).all(axis=1)
        return basis.shift.z + basis.terms.radius / (values[true] + 0j), residuals[true]

    def _add(self, state: Any) -> Any:
        """Its coordinates in the states, which it joins unless it depends on them."""
        size, count = self._basis.size, self.count
        self._states = grown(self._states, count + 1, size)
        self._hessenberg = grown(self._hessenberg, count + 1, count + 1)
        self._states[count, : len(state)] = state
        flat = self._states[: count + 1, :size].reshape(count + 1, -1)
        flat = flat.view(self._hessenberg.dtype)  # Real and imaginary parts, in a real problem.
        known, rest = flat[:count], flat[count]
        length, column = np.linalg.norm(rest), np.zeros(count + 1, flat.dtype)
        for _ in range(2):
            shares = (known @ rest.conj()).conj()
            rest -= shares @ known
            column[:count] += shares
        column[count] = np.linalg.norm(rest)
        if not column[count].real > _DEPENDENT * length:
            rest[:] = 0
            return column[:count]
        rest /= column[count]
        self.count += 1
        return column
