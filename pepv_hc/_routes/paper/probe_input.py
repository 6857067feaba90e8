"""Reading the argument ``probes``."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._errors import InputError
from pepv_hc._expressions.entries import Reader, located
from pepv_hc._expressions.names import Declared, canonical, quoted
from pepv_hc._options import require_square
from pepv_hc._problem.lifting.coefficients import Atoms, constant_of
from pepv_hc._problem.lifting.expand import Expander
from pepv_hc._problem.lifting.ring import Polynomial, Ring, accumulate
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._routes.paper.probes import Probe, dense_probes, monomial_probes, probe_degrees

KINDS = ("monomial", "dense")


def require_no_conjugates(problem: Problem) -> None:
    require_square(problem)
    if (states := model_of(problem).states) is not None and states.conjugate:
        raise InputError("the paper's method needs analytic entries; for abs or conj use solve.")


def read_probes(problem: Problem, probes: Any, rng: np.random.Generator) -> list[Probe]:
    """The probes of a problem that is not linear in x."""
    degrees = probe_degrees(model_of(problem).lifted)
    if _is_kind(probes):
        return monomial_probes(degrees, rng) if probes == "monomial" else dense_probes(degrees)
    return _parsed(problem, _table(probes, len(degrees)), degrees)


def read_probe_vectors(problem: Problem, probes: Any) -> Complex | None:
    """(n, probes): the user's probes of a problem that is linear in x; None for random ones."""
    if _is_kind(probes):
        return None
    table = _table(probes, problem.n)
    vectors = np.array(table)
    if vectors.dtype.kind in "iufc" and np.isfinite(vectors).all() and vectors.any(axis=1).all():
        return vectors.T.astype(complex)
    vectors = np.zeros((problem.n, len(table)), complex)
    for j, probe in enumerate(_parsed(problem, table, [0] * problem.n)):
        vectors[[len(support) > 0 for support in probe.supports], j] = probe.coefficients
    return vectors


def _is_kind(probes: Any) -> bool:
    if isinstance(probes, str) and probes not in KINDS:
        raise InputError(
            f"probes={quoted(probes)} is unknown; use 'monomial', 'dense' or a list of your own."
        )
    return isinstance(probes, str)


def _items(value: Any) -> list[Any] | None:
    value = value.tolist() if hasattr(value, "tolist") else value
    ordered = isinstance(value, Iterable) and not isinstance(value, str | Mapping | set)
    return list(value) if ordered else None


def _table(probes: Any, n: int) -> list[list[Any]]:
    table = []
    for probe in _items(probes) or [None]:
        entries = _items(probe)
        if entries is None or len(entries) != n:
            raise InputError(
                f"probes must be 'monomial', 'dense' or a list of probes, each a list of {n} "
                "entries: one for each equation."
            )
        # A SymPy column lists its entries as rows.
        table.append([e[0] if isinstance(e, list) and len(e) == 1 else e for e in entries])
    return table


def _parsed(problem: Problem, table: list[list[Any]], degrees: list[int]) -> list[Probe]:
    reader = Reader(Declared(problem.variables, problem.eigenvalue).keys())
    ring = Ring(problem.n, Atoms(reader.builder, canonical(problem.eigenvalue)), len(degrees) ** 3)
    expander = Expander(ring, {canonical(name): j for j, name in enumerate(problem.variables)})
    probes = []
    for j, entries in enumerate(table, start=1):
        rows = []
        for i, (entry, degree) in enumerate(zip(entries, degrees, strict=True), start=1):
            with located(f"probe {j}, entry {i}"):
                polynomial = expander.expand(reader.read(entry))
                rows.append(_form(ring, polynomial, degree, affine=len(degrees) > problem.n))
        supports, coefficients = zip(*rows, strict=True)
        if not any(map(len, supports)):
            raise InputError(f"probe {j} is zero; give it an entry that is not.")
        probes.append(Probe(supports, np.concatenate(coefficients)))
    return probes


def _form(ring: Ring, polynomial: Polynomial, degree: int, *, affine: bool) -> tuple[Ints, Complex]:
    """The exponents and coefficients of an entry; for an affine system, homogenised."""
    if any(exponent < 0 for monomial in polynomial for _, exponent in monomial):
        raise InputError("a probe must be a polynomial in x, with no division by a variable")
    terms: Polynomial = {}
    for factors, factor in polynomial.items():
        for monomial, coefficient in ring.written_out(factors, factor).items():
            accumulate(terms, monomial, coefficient)
    support, values = np.zeros((len(terms), ring.width + affine), int), []
    for row, monomial in zip(support, sorted(terms), strict=True):
        constant = constant_of(terms[monomial])
        if constant is None:
            raise InputError("a probe may hold only numbers and the variables x, not z or any name")
        values.append(complex(constant))
        for variable, exponent in monomial:
            row[variable] = exponent
        if affine:
            row[-1] = max(degree - row.sum(), 0)
        if row.sum() != degree:
            raise InputError(
                f"it has a term of degree {row.sum()} in x; give this row degree "
                f"{'at most ' * affine}{degree}, as in T"
            )
    return support, np.array(values, complex)
