"""Problems with continua and deep singular ends, and checks of a result against their answers."""

import json
from pathlib import Path

import numpy as np

import pepv_hc as pv
from tests.support import assert_same_values

SINGULAR = Path(__file__).parent / "cases" / "singular"


def singular_case(name):
    return pv.load_problem(SINGULAR / f"{name}.json")


def check_singular_case(name, result):
    """The result may be of `solve` or of `solve_all`."""
    case, region = json.loads((SINGULAR / f"{name}.json").read_text()), singular_case(name)[1]
    expected = np.array([complex(*z) for z in case["eigenvalues"]])
    z, times = result.eigenvalues, 1 if case.get("distinct") else result.multiplicities
    inside = region.contains(z.real if isinstance(region, pv.Interval) else z)
    if isinstance(region, pv.Interval):
        inside &= np.abs(z.imag) <= case["tolerance"]
    listed = np.repeat(z, times * inside * (result.real | (not case.get("real_only"))))
    assert result.complete
    assert_same_values(listed, expected, case["tolerance"] * np.maximum(1, np.abs(expected)))


def ring(n, g):
    """Sites with the cubic term of Gross and Pitaevskii."""
    rows = [
        f"({g}*abs(x{i + 1})^2 - z)*x{i + 1} - x{(i + 1) % n + 1} - x{(i - 1) % n + 1}"
        for i in range(n)
    ]
    return pv.Problem.from_equations(rows, norm=1)


def check_plane_waves(result):
    """Each is a state of a ring."""
    n = len(result.eigenvectors)
    waves = np.exp(2j * np.pi * np.outer(range(n), range(n)) / n) / np.sqrt(n)
    overlaps = np.abs(waves.conj() @ result.eigenvectors).max(axis=1)
    assert (overlaps > 1 - 1e-8).all(), "a plane wave is missing"


def tilted_chain():
    """Three saturable sites, whose paths to infinity turn at the third power of the tilt."""
    hops = ["x2", "x1 - x3", "x2"]
    site = "(-7.9*abs({x})^2/(1 + 0.55*abs({x})^2) + {k}*1.1e-7 - z)*{x} - {hop}"
    rows = [site.format(x=f"x{i + 1}", k=i * i, hop=hops[i]) for i in range(3)]
    return pv.Problem.from_equations(rows, norm=1)


def check_tilted_chain(result):
    """The answer is msolve's."""
    z = [-5.24591158, -5.15819632, -5.15819587, -4.1554274, -4.15542719, -3.098039, -0.87158582]
    assert_same_values(result.eigenvalues, z, 1e-8)


def rank_two_tensor(rng, order, size):
    """In floats, with the eigenvalues that are not zero, up to sign for an odd order.

    Their eigenvectors lie in the plane of the two factors, where they are the roots of one form.
    """
    factors = rng.normal(size=(2, size))
    tensor = sum(np.prod(np.meshgrid(*[v] * order), axis=0) for v in factors)
    # For x = a + s b, let p = a·x and q = b·x. Then p^(m-1) a + q^(m-1) b must be parallel to x.
    p, q = (np.polynomial.Polynomial(row) for row in factors @ factors.T)
    s = (q ** (order - 1) - np.polynomial.Polynomial([0, 1]) * p ** (order - 1)).roots() + 0j
    return pv.Problem.tensor(tensor), p(s) ** (order - 1) / (p(s) + s * q(s)) ** (order / 2 - 1)


def check_rank_two_tensor(expected, result):
    found = result.eigenvalues[result.determined]
    assert_same_values(found**2, expected**2, 1e-7 * np.abs(expected**2))
