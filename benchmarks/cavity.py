"""A large sparse problem with square roots of z, of the kind and size of NLEVP's `gun`.

Trilinear elements on a box with a port at either end give
T(z) = K - z M + i √z W1 + i √(z - σ²) W2, with σ and the region those of `gun`. The box separates
into one small problem for each mode of its cross-section, which gives an independent answer.
Edge elements, as in `gun`, also have many eigenvalues at zero, which make det T vary fast; a
diagonal block stands for them.
"""

import numpy as np
from scipy import linalg, sparse

import pepv_hc as pv

CUTOFF, CENTER, RADIUS = 108.8774, 62500.0, 50000.0
SIDES, COUPLING = (0.095, 0.029, 0.0222), 0.05
FULL_SIZE, NULL_MODES = (41, 17, 13), 895


def half_disc() -> pv.Curve:
    def boundary(t: float) -> complex:
        return CENTER + RADIUS * (np.exp(1j * t) if t < np.pi else 2 * t / np.pi - 3)

    return pv.Curve(boundary)


def _line(nodes: int, length: float, *, free: bool) -> tuple[np.ndarray, np.ndarray]:
    """Stiffness and mass of linear elements, with free or fixed ends."""
    step = length / (nodes - 1 if free else nodes + 1)
    neighbours = np.eye(nodes, k=1) + np.eye(nodes, k=-1)
    elements = np.diag(neighbours.sum(axis=0)) if free else 2 * np.eye(nodes)
    return (elements - neighbours) / step, (2 * elements + neighbours) * step / 6


def _lines(shape: tuple[int, int, int]) -> list[tuple[np.ndarray, np.ndarray]]:
    return [
        _line(n, side, free=not k) for k, (n, side) in enumerate(zip(shape, SIDES, strict=True))
    ]


def _ports(nodes: int) -> list[np.ndarray]:
    return [COUPLING * np.diag(np.arange(nodes) == k) for k in (0, nodes - 1)]


def cavity(shape: tuple[int, int, int], null_modes: int = NULL_MODES) -> list[sparse.csr_array]:
    """K, M, W1 and W2, for so many nodes along each side."""
    (kx, mx), (ky, my), (kz, mz) = (map(sparse.csr_array, pair) for pair in _lines(shape))
    mass, stiffness = sparse.kron(my, mz, "csr"), sparse.kron(ky, mz) + sparse.kron(my, kz)
    along = [kx, mx, *map(sparse.csr_array, _ports(shape[0]))]
    k, *others = (sparse.kron(matrix, mass, "csr") for matrix in along)
    box, identity = [k + sparse.kron(mx, stiffness, "csr"), *others], sparse.eye_array(null_modes)
    return [sparse.block_diag([m, (j == 1) * identity], "csr") for j, m in enumerate(box)]


def problem_of(matrices: list[sparse.csr_array]) -> pv.Problem:
    return pv.Problem.from_tensors(matrices, ["1", "-z", "I*sqrt(z)", f"I*sqrt(z - {CUTOFF}^2)"])


def separated_eigenvalues(shape: tuple[int, int, int]) -> np.ndarray:
    """Those in the region, each by fixed-point iteration from a mode of the closed box."""
    (k, m), *across = _lines(shape)
    first, second = _ports(shape[0])
    values = []
    for shift in np.add.outer(*(linalg.eigvalsh(*pair) for pair in across)).ravel():
        for z in shift + linalg.eigvalsh(k, m) + 0j:
            if z.real < 1.1 * (CENTER + RADIUS):
                for _ in range(20):
                    ports = 1j * (np.sqrt(z) * first + np.sqrt(z - CUTOFF**2) * second)
                    others = shift + linalg.eigvals(k + ports, m)
                    z = others[np.argmin(np.abs(others - z))]
                values.append(z)
    return np.array([z for z in values if abs(z - CENTER) < RADIUS and z.imag > 0])
