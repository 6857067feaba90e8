"""The probes a(x), and the system f - a that each gives.

Row i of a probe has one degree less than f_i. Then the solutions of f = a at infinity are the
eigenvectors, which is why the traces have their poles at the eigenvalues.
"""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from pepv_hc._arrays import Complex, Ints, gaussian
from pepv_hc._family.family import Lifted
from pepv_hc._family.system import System
from pepv_hc._routes.paper.balance import Balance


@dataclass(frozen=True, eq=False)
class Probe:
    """One vector a of forms in x, row i of one degree less than f_i.

    Attributes
    ----------
    supports
        An exponent matrix (terms, n) for each of the n rows; a row that is zero has no terms.
    coefficients
        (terms,), row by row; None for a random probe that is yet to be drawn.
    """

    supports: tuple[Ints, ...]
    coefficients: Complex | None = None

    @property
    def monomial(self) -> Ints | None:
        """The exponent β, if a = c x^β."""
        if any(len(support) != 1 for support in self.supports):
            return None
        exponents = np.concatenate(self.supports)
        return exponents[0] if (exponents == exponents[0]).all() else None

    def drawn(self, rng: np.random.Generator) -> Complex:
        """Random coefficients, with rows of about unit length."""
        return np.concatenate([gaussian(rng, len(s)) / np.sqrt(len(s)) for s in self.supports])

    def balanced(self, balance: Balance) -> tuple["Probe", float]:
        """A user's probe in the balanced variables and of unit size, and the size that it had."""
        n = len(self.supports)
        rows = np.repeat(balance.rows[:n], [len(support) for support in self.supports])
        powers = np.concatenate(self.supports) @ np.log2(balance.variables[:n])
        coefficients = np.asarray(self.coefficients) * rows * np.exp2(powers)
        size = float(np.abs(coefficients).max())
        return replace(self, coefficients=coefficients / size), size


def probe_degrees(lifted: Lifted) -> list[int]:
    return (lifted.family.system.degrees[: lifted.rows, 0] - 1).tolist()


def monomial_probes(degrees: list[int], rng: np.random.Generator) -> list[Probe]:
    """n probes of one term a row, the same in rows of one degree, as the paper's theorem needs."""
    n = len(degrees)
    probes = []
    for j in range(n):
        # An eigenvalue shows in a column in proportion to x^β, so every variable gets its turn.
        factors = np.append(j, rng.integers(n, size=max(*degrees, 1) - 1))
        probes.append(Probe(tuple(np.bincount(factors[:d], minlength=n)[None] for d in degrees)))
    return probes


def shared_probe(support: Ints) -> Probe:
    """The probe with this support in every row."""
    return Probe((support,) * support.shape[1])


def dense_probes(degrees: list[int]) -> list[Probe]:
    """n probes with every monomial."""
    n = len(degrees)
    supports = {
        d: np.array(
            [
                np.bincount(np.array(factors, int), minlength=n)
                for factors in combinations_with_replacement(range(n), d)
            ]
        )
        for d in set(degrees)
    }
    return [Probe(tuple(supports[d] for d in degrees))] * n


def probed_system(system: System, probe: Probe) -> System:
    """f(x) - w a(x): the system f - a, with a homogenising variable w placed after x.

    Each row lists the terms of f first. The constraints of a rational problem are unchanged.
    """
    n = system.groups[0]
    supports = [np.insert(support, n, 0, axis=1) for support in system.supports]
    for i, own in enumerate(probe.supports):
        terms = np.zeros((len(own), system.variables + 1), int)
        terms[:, :n], terms[:, n] = own, 1
        if len(system.groups) > 1:
            terms[:, n + 1] = system.degrees[i, 1]
        supports[i] = np.concatenate([supports[i], terms])
    return System(tuple(supports), (n + 1, *system.groups[1:]))


def probed_coefficients(system: System, probe: Probe, f: Complex, a: Complex) -> Complex:
    """(k, terms) for `probed_system`, from k coefficient vectors of f and one of a."""
    ends = np.repeat(system.offsets[1 : len(probe.supports) + 1], list(map(len, probe.supports)))
    return np.ascontiguousarray(np.insert(f, ends, -a, axis=1))
