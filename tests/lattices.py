"""States of lattices by means that share no code with the package, and the written cases."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pepv_hc as pv

WRITTEN = Path(__file__).parent / "cases" / "written"


def written_case(name):
    """The problem, region, eigenvalues and tolerances, and whether only real pairs are listed."""
    data = json.loads((WRITTEN / f"{name}.json").read_text())
    values = np.array([complex(*pair) for pair in data["eigenvalues"]])
    tolerances = data["tolerance"] * np.maximum(1, abs(values))
    return *pv.load_problem(WRITTEN / f"{name}.json"), values, tolerances, "real_only" in data


@dataclass(frozen=True)
class Lattice:
    """(H + diag(g |x|²)) x = z x with xᴴx = r²."""

    H: np.ndarray
    g: np.ndarray
    r: float

    @classmethod
    def random(cls, rng, n, hermitian):
        """A chain, a ring or a full graph, with real or complex hopping."""
        H = rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n)) * rng.integers(2)
        distance = abs(np.subtract.outer(range(n), range(n)))
        H *= (distance <= 1, (distance <= 1) | (distance == n - 1), True)[rng.integers(3)]
        g = rng.uniform(1, 8, n) * rng.choice([-1, 1]) + 0j
        if hermitian or rng.random() < 0.5:
            H = (H + H.conj().T) / 2
        if not hermitian:
            H = H + 0.4j * np.diag(rng.normal(size=n))
            g += 0.3j * rng.normal(size=n) * rng.integers(2)
        return cls(H, g, rng.uniform(0.5, 2))

    def problem(self):
        rows = self.H.tolist()
        for i, g in enumerate(self.g.tolist()):
            rows[i][i] = f"{rows[i][i]} + {g}*abs(x{i + 1})^2 - z"
        return pv.Problem.from_matrix(rows, norm=self.r)

    def residuals(self, x, z):
        """(k, 2n + 1) real numbers, for x (k, n)."""
        f = x @ self.H.T + (self.g * abs(x) ** 2 - z[:, None]) * x
        return np.column_stack([f.real, f.imag, (abs(x) ** 2).sum(axis=1) - self.r**2])

    def newton(self, rng, starts):
        """The states x (k, n) and z that Newton's method reaches, with repeats."""
        n = len(self.H)
        x = (rng.normal(size=(starts, n)) + 1j * rng.normal(size=(starts, n))) * 10 ** rng.uniform(
            -1.5, 0, (starts, n)
        )
        x *= self.r / np.linalg.norm(x, axis=1, keepdims=True)
        z = (x.conj() * (x @ self.H.T + self.g * abs(x) ** 2 * x)).sum(axis=1) / self.r**2
        for _ in range(40):
            by_x = self.H + np.eye(n) * (2 * self.g * abs(x) ** 2 - z[:, None])[:, None]
            by_conj = np.eye(n) * (self.g * x**2)[:, None]
            column = -x[:, :, None]
            f = np.concatenate([by_x + by_conj, 1j * (by_x - by_conj), column, 1j * column], axis=2)
            zeros = np.zeros((starts, 2))
            norm, phase = np.hstack([x.real, x.imag, zeros]), np.hstack([-x.imag, x.real, zeros])
            jacobians = np.concatenate([f.real, f.imag, 2 * norm[:, None], phase[:, None]], axis=1)
            values = np.column_stack([self.residuals(x, z), zeros[:, 0]])
            step = np.linalg.solve(jacobians, values[:, :, None])[:, :, 0]
            step /= np.maximum(1, np.linalg.norm(step[:, : 2 * n], axis=1) / self.r)[:, None]
            x, z = x - step[:, :n] - 1j * step[:, n : 2 * n], z - step[:, -2] - 1j * step[:, -1]
        converged = abs(self.residuals(x, z)).max(axis=1) < 1e-12
        return x[converged], z[converged]

    def check(self, result, rng, starts):
        """Each entry is a state and occurs once, and Newton's method finds no other."""
        x, z = result.eigenvectors.T, result.eigenvalues
        worst = abs(self.residuals(x, z)).max(initial=0)
        assert worst < 1e-9, f"an entry has the residual {worst:.1e}"

        def matches(vectors):
            return abs(vectors.conj() @ x.T) > (1 - 1e-10) * self.r**2

        assert (matches(x).sum(axis=1) == 1).all(), "a state is listed twice"
        vectors, values = self.newton(rng, starts)
        assert len(values), "Newton's method found nothing"
        missing = ~matches(vectors).any(axis=1)
        if result.contour is not None:
            missing &= result.contour.contains(values)
        assert not missing.any(), f"the state at z = {values[missing][:1]} is missing"
