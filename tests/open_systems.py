"""Random driven systems, lasers and US-eigenproblems, with their states by real Newton steps.

Python itself evaluates the equations, so the answers share no code with the package.
"""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

import pepv_hc as pv

REGION = pv.Interval(-6, 6)


@dataclass(frozen=True)
class Draw:
    """Equations in x1, ..., xn. In a system these are all the unknowns; otherwise z is real.

    ``turns`` is the number of common phases that change nothing, and zero if that is all of them.
    """

    equations: list[str]
    system: bool = False
    norm: float | None = None
    turns: int = 1
    size: float = 1

    def problem(self):
        if self.system:
            return pv.Problem.from_system(self.equations, eigenvalue=f"x{len(self.equations)}")
        return pv.Problem.from_equations(self.equations, norm=self.norm)

    def solve(self, **options):
        if self.system:
            return pv.solve_all(self.problem(), **options)
        return pv.solve(self.problem(), REGION, **options)

    def residuals(self, points):
        """Real numbers, at points (Re x, Im x) / size, followed by z unless it is a system."""
        n = len(self.equations)
        x = points[:, :n] + 1j * points[:, n : 2 * n]
        names = {f"x{j + 1}": self.size * x[:, j] for j in range(n)}
        names |= {"z": points[:, -1], "conj": np.conj, "exp": np.exp}
        f = np.column_stack([eval(text, names) for text in self.equations]) / self.size
        lengths = np.linalg.norm(x, axis=1, keepdims=True)
        if not self.turns:
            f /= lengths  # Or most starts would end at x = 0.
        constraint = [lengths - self.norm / self.size] if self.norm else []
        return np.hstack([f.real, f.imag, *constraint])

    def newton(self, rng, starts):
        """The points that Newton's method reaches, with repeats."""
        n = len(self.equations)
        points = rng.normal(size=(starts, 2 * n)) * 10 ** rng.uniform(-0.7, 0.3, (starts, 1))
        if not self.system:
            points = np.column_stack([points, rng.uniform(-3, 3, starts)])
        for _ in range(50):
            columns = [
                self.residuals(points + h) - self.residuals(points - h)
                for h in 1e-6 * np.eye(points.shape[1])
            ]
            jacobians = np.stack(columns, axis=2) / 2e-6
            gram = jacobians @ jacobians.mT + 1e-13 * np.eye(jacobians.shape[1])
            steps = (jacobians.mT @ np.linalg.solve(gram, self.residuals(points)[..., None]))[
                ..., 0
            ]
            points = points - steps / np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True))
        good = abs(self.residuals(points)).max(axis=1) < 1e-12
        return points[good & (self.system | REGION.contains(points[:, -1]))]

    def invariants(self, points):
        """What is the same for the points that are one state."""
        n = len(self.equations)
        x = points[:, :n] + 1j * points[:, n : 2 * n]
        weights = np.exp(1j * np.arange(n) ** 2)
        turned = (x @ weights)[:, None] ** self.turns
        return np.hstack([x * (x @ weights).conj()[:, None], turned, points[:, 2 * n :]])

    def check(self, result, rng, starts):
        """Each entry is a state and occurs once, and Newton's method finds no other.

        Returns how many of the entries it has found.
        """
        x, z = result.eigenvectors.T, result.eigenvalues[:, None]
        x = (np.hstack([x, z]) if self.system else x) / self.size
        listed = np.hstack([x.real, x.imag, *([] if self.system else [z.real])])
        worst = abs(self.residuals(listed)).max(initial=0)
        assert worst < 1e-8, f"an entry has the residual {worst:.1e}"

        def matches(points):
            gaps = self.invariants(points)[:, None] - self.invariants(listed)
            return abs(gaps).max(axis=2) < 1e-7 * (1 + abs(self.invariants(listed)).max(axis=1))

        assert (matches(listed).sum(axis=1) == 1).all(), "a state is listed twice"
        found = matches(self.newton(rng, starts))
        assert found.any(axis=1).all(), "a state is missing"
        return int(found.any(axis=0).sum())


def _coupled(rng, n, symmetric):
    """For each site its hopping terms: of a chain, a ring or a full graph."""
    distance = abs(np.subtract.outer(range(n), range(n)))
    links = (distance == 1, (distance == 1) | (distance == n - 1), distance > 0)[rng.integers(3)]
    H = rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n)) * rng.integers(2)
    H = np.round(np.full((n, n), H[0, 0].real) if symmetric else (H + H.conj().T) / 2, 3)
    return [
        "".join(f" + {H[i, j]}*x{j + 1}" for j in range(n) if links[i, j] and i != j)
        for i in range(n)
    ]


def _numbers(rng, n, symmetric, low, high):
    return np.round(rng.uniform(low, high, 1 if symmetric else n) * np.ones(n), 3)


def driven(rng, n, symmetric=False, *, saturable=False, parametric=False, size=1):
    """Damped cavities, of which the first at least is driven."""
    detuning, loss, kerr, drive = (
        _numbers(rng, n, symmetric, *ends) for ends in ((-4, 0), (0.05, 0.6), (0.5, 2), (0.3, 2))
    )
    drive[1:] *= symmetric or rng.integers(2)
    equations = []
    for j, hopping in enumerate(_coupled(rng, n, symmetric)):
        x = f"x{j + 1}"
        density = f"abs({x}/{size})**2"
        shift = f"{4 * kerr[j]}*{density}/(1 + {density})" if saturable else f"{kerr[j]}*{density}"
        force = f"{drive[j]}*{f'conj({x})' if parametric else size}"
        equations.append(f"({detuning[j]} - {loss[j]}j + {shift})*{x}{hopping} + {force}")
    return Draw(equations, system=True, size=size)


def laser(rng, n, symmetric=False, *, gain="saturable", size=1):
    """Lossy cavities, of which the first at least is pumped."""
    frequency, loss, pump, alpha = (
        _numbers(rng, n, symmetric, *ends) for ends in ((-1, 1), (0.1, 0.6), (0.8, 3), (0, 2))
    )
    pump[1:] *= symmetric or rng.integers(2)
    equations = []
    for j, hopping in enumerate(_coupled(rng, n, symmetric)):
        density = f"abs(x{j + 1}/{size})**2"
        term = {
            "cubic": f"(1 - {density})",
            "saturable": f"1/(1 + {density})",
            "line": f"2j/(z - 0.3 + 2j)/(1 + abs(2/(z - 0.3 + 2j))**2*{density})",
            "delay": f"(1/(1 + {density}) + 0.1*exp(3j*z))",
        }[gain]
        active = f" + {pump[j]}*(1j + {alpha[j]})*{term}" * bool(pump[j])
        equations.append(f"({frequency[j]} - {loss[j]}j - z{active})*x{j + 1}{hopping}")
    return Draw(equations, turns=0, size=size)


def us_eigenproblem(rng, n, order):
    A = rng.normal(size=(n,) * order) + 1j * rng.normal(size=(n,) * order) * rng.integers(2)
    A = np.round(np.mean([A.transpose(axes) for axes in permutations(range(order))], axis=0), 3)
    equations = [
        " + ".join(
            "*".join([str(A[(i, *others)]), *(f"x{j + 1}" for j in others)])
            for others in product(range(n), repeat=order - 1)
        )
        + f" - z*conj(x{i + 1})"
        for i in range(n)
    ]
    return Draw(equations, norm=1, turns=order)


def squeezed(rng, n, symmetric=False, *, turns=2):
    """A lattice with a norm, and a term in conj(x) that leaves so many phases."""
    energy, kerr, drive = (_numbers(rng, n, symmetric, *e) for e in ((-1, 1), (0.5, 2), (0.1, 1)))
    equations = [
        f"({energy[j]} + {kerr[j]}*abs(x{j + 1})**2 - z)*x{j + 1}{hopping}"
        f" + {drive[j]}*conj(x{j + 1})**{turns - 1}"
        for j, hopping in enumerate(_coupled(rng, n, symmetric))
    ]
    return Draw(equations, norm=1.2, turns=turns)
