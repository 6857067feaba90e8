"""Linear problems of some hundred unknowns that are meant to fool a projection.

The answers are from dense LAPACK or from closed forms.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse
from scipy.special import lambertw

import pepv_hc as pv
from tests.support import assert_same_values, with_multiplicity

MOST_REGIONS = 30


@dataclass(frozen=True)
class Drawn:
    """``values`` are the eigenvalues, or at least those in the region."""

    matrices: list
    values: np.ndarray
    region: pv.Contour
    functions: list[str] | None = None
    tolerance: float = 1e-8

    def problem(self) -> pv.Problem:
        return pv.Problem.from_tensors(self.matrices, self.functions)

    def check(self, result: pv.Result) -> None:
        region, z = self.region, self.values[np.isfinite(self.values)]
        if isinstance(region, pv.Interval):
            inside = (abs(z.imag) < self.tolerance) & (region.a < z.real) & (z.real < region.b)
        else:
            inside = region.contains(z)
        # An ill-conditioned eigenvalue must be as good as the result says that it is.
        conditions = np.where(np.isfinite(result.conditions), result.conditions, 0)
        errors = conditions * (result.backward_errors + 1e-15) * (1 + abs(result.eigenvalues))
        tolerances = np.repeat(np.maximum(errors, self.tolerance), result.multiplicities)
        assert_same_values(z[inside], with_multiplicity(result), tolerances)
        assert (result.backward_errors < 1e-13).all()
        for value in np.unique(result.eigenvalues):
            vectors = result.eigenvectors[:, result.eigenvalues == value]
            assert np.linalg.matrix_rank(vectors) == vectors.shape[1]


def _disc(rng, values, most=30, real=False):
    """About a random eigenvalue, with its edge in a wide gap."""
    values = values[np.isfinite(values)]
    center = rng.choice(values) + 0j
    center = center.real + 0j if real or rng.random() < 0.5 else center
    distances = np.sort(abs(values - center))
    first = rng.integers(1, most)
    first = max(first, np.searchsorted(distances, 1e-3 * distances[-1]) - 1)
    last = first + np.argmax(np.diff(distances[first : first + 50]) > 1e-5 * distances[-1])
    return pv.Circle(center, distances[last : last + 2].mean())


def _pencil(rng, a, values=None, **options):
    values = linalg.eigvals(a.toarray()) if values is None else values + 0j
    return Drawn(
        [sparse.csr_array(a), -sparse.eye_array(a.shape[0])], values, _disc(rng, values), **options
    )


def _grid(rng, side=None, disorder=1.0):
    side = side or rng.integers(12, 20)
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.kronsum(line, line) + sparse.diags_array(disorder * rng.random(side**2))


def _scattered(rng, n, complex_=False):
    entries = rng.normal(size=4 * n) + (1j * rng.normal(size=4 * n) if complex_ else 0)
    places = np.repeat(np.arange(n), 4), rng.integers(n, size=4 * n)
    return sparse.csr_array((entries, places), shape=(n, n)) + sparse.diags_array(
        rng.normal(size=n)
    )


def _hidden(rng, drawn):
    """The same problem, with its rows and variables shuffled and scaled by up to 1e6."""
    n = drawn.matrices[0].shape[0]
    left, right = (
        sparse.csr_array((10 ** rng.uniform(-6, 6, n), (np.arange(n), rng.permutation(n))))
        for _ in range(2)
    )
    return replace(drawn, matrices=[left @ matrix @ right for matrix in drawn.matrices])


def convection(rng, orders=60):
    """Similar to a symmetric matrix, by a diagonal whose entries span up to 1e60."""
    n = int(rng.integers(200, 500))
    ratio = (10 ** rng.uniform(1, orders)) ** (1 / n)
    a = sparse.diags_array([-ratio, 2.0, -1 / ratio], offsets=[-1, 0, 1], shape=(n, n))
    return _pencil(rng, a, 2 - 2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1)))


def shuffled(rng):
    """Convection whose rows are in another order, so that its eigenvalues stay ill conditioned."""
    drawn = convection(rng, 10)
    order = rng.permutation(drawn.matrices[0].shape[0])
    return replace(drawn, matrices=[sparse.csr_array(matrix)[order] for matrix in drawn.matrices])


def triangular(rng):
    """Non-normal in a way that no scaling of a symmetric matrix is."""
    n = int(rng.integers(200, 400))
    values = rng.normal(size=n) + 1j * rng.normal(size=n)
    above = sparse.triu(_scattered(rng, n), 1) * 10 ** rng.uniform(-1, 0.7)
    return _pencil(rng, above + sparse.diags_array(values), values)


def repeated(rng):
    """Every eigenvalue has the same multiplicity, of up to 40, and the blocks are mixed."""
    copies = int(rng.choice([2, 3, 5, 9, 40]))
    block = _grid(rng, int(np.sqrt(500 / copies)))
    n = copies * block.shape[0]
    mixing = sparse.eye_array(n) + sparse.diags_array(
        rng.uniform(-0.5, 0.5, n - n // 2), offsets=n // 2
    )
    a = sparse.kron(sparse.eye_array(copies), block)
    values = np.repeat(linalg.eigvalsh(block.toarray()), copies) + 0j
    return Drawn([a @ mixing, -sparse.csr_array(mixing)], values, _disc(rng, values))


def square(rng):
    """The double eigenvalues of a square, split by a disorder of 1e-16 to 1e-4."""
    a = _grid(rng, disorder=10 ** rng.uniform(-16, -4))
    return _pencil(rng, a, linalg.eigvalsh(a.toarray()))


def defective(rng):
    """Jordan blocks among simple eigenvalues."""
    a = _grid(rng)
    values, order = linalg.eigvalsh(a.toarray()), int(rng.integers(2, 5))
    disc = _disc(rng, values + 0j)
    z = disc.center.real + 0.3 * disc.radius
    block = z * sparse.eye_array(order) + disc.radius * sparse.eye_array(order, k=1)
    a = sparse.block_diag([a, block], "csr")
    values = np.append(values, [z] * order) + 0j
    return Drawn([a, -sparse.eye_array(len(values))], values, disc, tolerance=1e-6)


def unseen(rng):
    """Modes on single sites, coupled to the rest by 1e-20 to 1e-6, in hidden variables."""
    a, sites = sparse.lil_array(_grid(rng)), 4
    disc = _disc(rng, linalg.eigvalsh(a.toarray()) + 0j)
    n = a.shape[0]
    a.resize(n + sites, n + sites)
    for site in range(n, n + sites):
        a[site, site] = disc.center.real + disc.radius * rng.uniform(-0.999, 0.999)
        a[site, rng.integers(n)], a[rng.integers(n), site] = 10 ** rng.uniform(-20, -6, 2)
    return _hidden(rng, replace(_pencil(rng, sparse.csr_array(a)), region=disc))


def thin(rng):
    """A long thin region along a line of eigenvalues, or across a cloud of them."""
    if rng.random() < 0.5:
        a = _grid(rng)
        low = rng.uniform(0, 4)
        region = pv.Interval(low, low + rng.uniform(0.5, 4))
        return replace(_pencil(rng, a, linalg.eigvalsh(a.toarray())), region=region)
    corner = complex(rng.uniform(-2, 0), rng.uniform(-1, 1))
    region = pv.Rectangle(corner, corner + complex(rng.uniform(1, 3), 10 ** rng.uniform(-3, -1)))
    return replace(_pencil(rng, _scattered(rng, 300, complex_=True)), region=region)


def constrained(rng):
    """A saddle point, with defective eigenvalues at infinity."""
    a = _grid(rng)
    n, m = a.shape[0], 40
    c = sparse.eye_array(m, n) + sparse.eye_array(m, n, k=int(rng.integers(m, n - m)))
    free = linalg.null_space(c.toarray())
    values = linalg.eigvalsh(free.T @ a @ free) + 0j
    mass = sparse.diags_array(np.append(np.ones(n), np.zeros(m)))
    return Drawn([sparse.block_array([[a, c.T], [c, None]]), -mass], values, _disc(rng, values))


def quadratic(rng):
    k = _grid(rng, 14)
    n = k.shape[0]
    c = 0.1 * _scattered(rng, n, complex_=rng.random() < 0.5)
    values = linalg.eigvals(sparse.block_array([[None, sparse.eye_array(n)], [-k, -c]]).toarray())
    return _hidden(rng, Drawn([k, c, sparse.eye_array(n)], values, _disc(rng, values, 20)))


def rational(rng):
    """With a pole of low rank, often inside the region."""
    a = _grid(rng)
    n = a.shape[0]
    disc = _disc(rng, linalg.eigvalsh(a.toarray()) + 0j)
    pole = round(disc.center.real + disc.radius * rng.uniform(-1.5, 1.5), 6)
    u = sparse.eye_array(n, 3, k=-int(rng.integers(n - 3))) * rng.uniform(0.1, 1)
    values = linalg.eigvalsh(
        sparse.block_array([[a, u], [u.T, pole * sparse.eye_array(3)]]).toarray()
    )
    matrices = [a, -sparse.eye_array(n), u @ u.T]
    return Drawn(matrices, values + 0j, disc, ["1", "z", f"1/(z - ({pole}))"])


def delay(rng):
    """A + b exp(-τ z) = z, with one branch of Lambert's function for each eigenvalue of A."""
    a, b, tau = -30 * _grid(rng), round(rng.uniform(-3, 3), 3), round(rng.uniform(0.1, 1), 2)
    modes = linalg.eigvalsh(a.toarray())[:, None]
    values = (modes + lambertw(tau * b * np.exp(-tau * modes), np.arange(-9, 10)) / tau).ravel()
    near = values[np.argsort(-values.real)[:200]]
    region = pv.Circle(
        near[0].real, np.sort(abs(values - near[0].real))[rng.integers(4, 20) :][:3].mean()
    )
    identity = sparse.eye_array(a.shape[0])
    return Drawn([a, -identity, b * identity], values, region, ["1", "z", f"exp(-{tau}*z)"])


def dense(rng):
    """A pencil or a quadratic, whose last matrix may be singular."""
    n, degree = int(rng.integers(70, 140)), int(rng.integers(1, 3))
    matrices = rng.normal(size=(degree + 1, n, n)) + 1j * rng.integers(2) * rng.normal(size=(n, n))
    matrices[-1, : rng.integers(3)] = 0
    a, b = np.eye(degree * n, k=n) + 0j, np.eye(degree * n) + 0j
    a[-n:], b[-n:, -n:] = -np.hstack(matrices[:-1]), matrices[-1]
    region = pv.Circle(rng.normal() / 3, 10 ** rng.uniform(-1, 0.7))
    return Drawn(list(matrices), linalg.eigvals(a, b), region)


KINDS = {
    kind.__name__: kind
    for kind in (
        convection,
        shuffled,
        triangular,
        repeated,
        square,
        defective,
        unseen,
        thin,
        constrained,
        quadratic,
        rational,
        delay,
        dense,
    )
}
