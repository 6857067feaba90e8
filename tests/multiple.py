"""Random problems with multiple and clustered eigenvalues, whose answers are known.

`random_jordan` hides Jordan blocks by random matrices.

In `random_multiple`, each row is a product of powers of linear forms (a + w b) · x with whole
coefficients, so the eigenvalues w are those of the pencils that take one form from each row.
Several forms vanish at one point over w = 0, and w = (z - 0.3)^order + gap makes that eigenvalue
defective, or a tight cluster.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from flint import fmpz_mpoly_ctx

import pepv_hc as pv

CENTER, TOLERANCE = 0.3, 1e-6
MOST_MULTIPLICITY = 12


@dataclass(frozen=True)
class Multiple:
    """The ``eigenvalues`` are those inside the disc, repeated by multiplicity."""

    equations: list[str]
    disc: pv.Circle
    eigenvalues: np.ndarray

    def problem(self):
        return pv.Problem.from_equations(self.equations)


def random_multiple(rng, *, constant_solution=False):
    """With a ``constant_solution``, which holds for every z, the problem has no count."""
    while True:
        rows, constant = _rows(rng, constant_solution)
        w = _eigenvalues(rows, constant)
        order, gap = rng.integers(1, 5), rng.choice([0, 0, 10.0 ** -rng.integers(2, 9)])
        if w is None or order * np.sum(w == 0) > MOST_MULTIPLICITY:
            continue
        turns = np.exp(2j * np.pi * np.arange(order) / order)
        z = CENTER + np.outer((w - gap) ** (1 / order), turns).ravel()
        radius = 10 ** rng.uniform(-2, 0.3)
        disc = pv.Circle(CENTER + radius * complex(*rng.uniform(-0.5, 0.5, 2)), radius)
        if (abs(abs(z - disc.center) / radius - 1) > 0.01).all():
            text = f"((z - {CENTER})^{order} + {gap:.0e})"
            return Multiple([_text(row, text) for row in rows], disc, z[disc.contains(z)])


def _rows(rng, constant_solution):
    """For each row its (a, b, power); and the constant solution, if there is one."""
    n = rng.integers(2, 4)
    point, constant = (np.append(rng.integers(1, 4, n - 1) * sign, 1) for sign in (1, -1))

    def form(*zeros):
        a = rng.integers(-5, 6, n)
        for zero in zeros:
            a[-1] -= a @ zero
        return a

    rows = []
    for _ in range(n):
        row = [(form(point), form(), rng.choice([1, 1, 2, 3]))]
        if constant_solution:
            row.append((form(constant), form(constant), 1))
        elif rng.random() < 0.7:
            row.append((form(point) if rng.random() < 0.5 else form(), form(), 1))
        rows.append(row)
    return rows, constant if constant_solution else None


def _eigenvalues(rows, constant):
    """None unless each pencil is regular, with eigenvalues that are well apart."""
    values = []
    for choice in itertools.product(*rows):
        a, b, powers = map(np.array, zip(*choice, strict=True))
        if constant is not None and not (a @ constant).any() and not (b @ constant).any():
            # Any second null vector would be part of a continuum.
            lower = [
                scipy.linalg.eigvals(a[k : k + len(a) - 1, :-1], -b[k : k + len(a) - 1, :-1])
                for k in (0, 1)
            ]
            if not (abs(lower[0][:, None] - lower[1]) > 1e-3).all():
                return None
            continue
        if abs(np.linalg.det(b)) < 0.5:
            return None
        w, vectors = scipy.linalg.eig(a, -b)
        if (abs(w[:, None] - w) + np.eye(len(w)) < 1e-3).any():
            return None
        if constant is not None:
            w = w[abs(constant @ vectors) < (1 - 1e-9) * np.linalg.norm(constant)]
        values += [np.where(abs(w) < 1e-9, 0, w)] * int(powers.prod())
    return np.concatenate(values)


def _text(row, w):
    """Multiplied out, so that the functions of z are the powers of w."""
    ring = fmpz_mpoly_ctx.get(["w", *(f"x{j + 1}" for j in range(len(row[0][0])))])
    symbol, *x = ring.gens()

    def linear(a):
        return sum(c * variable for c, variable in zip(a.tolist(), x, strict=True))

    product = math.prod((linear(a) + symbol * linear(b)) ** int(power) for a, b, power in row)
    return str(product).replace("w", w)


def random_jordan(rng):
    """A pencil with up to three close defective eigenvalues; a disc; and the eigenvalues in it."""
    center = np.round(complex(*rng.uniform(-0.5, 0.5, 2)), 2)
    others = rng.integers(3)
    gaps = np.append(0, rng.choice([-1, 1], others) * 10 ** rng.uniform(-2.3, -0.3, others))
    chains = [
        (z, k) for z in center + gaps.round(3) for k in rng.integers(1, 6, rng.integers(1, 3))
    ]
    chains += [(z, 1) for z in rng.normal(size=(rng.integers(25), 2)).round(3) @ [1, 1j]]
    matrix = scipy.linalg.block_diag(*(z * np.eye(k) + np.eye(k, k=1) for z, k in chains))
    left, right = rng.normal(size=(2, *matrix.shape))
    disc, z = pv.Circle(0.013j, 1.2345), matrix.diagonal()
    return (
        pv.Problem.from_tensors([left @ matrix @ right, -left @ right]),
        disc,
        z[disc.contains(z)],
    )
