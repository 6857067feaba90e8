"""A polynomial system as data for the kernels, so that one compilation serves every problem."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pepv_hc._arrays import Ints, Real
from pepv_hc._family.monomials import MonomialTable, derivative_terms
from pepv_hc._family.system import System

# Four complex sums fill half of the sixteen registers of AVX2 and hide the latency of its FMA.
BLOCK = 4


class Program(NamedTuple):
    """How to fill a matrix whose entries are sums of coefficients times monomials.

    Equations with one support are taken in blocks, which share each load of a monomial.

    Attributes
    ----------
    products
        (m, 2), as in `MonomialTable`.
    blocks
        (blocks, 1 + BLOCK): the number of equations, then the equations.
    lengths
        (blocks, columns): the number of terms in an entry.
    monomials
        The monomial of each term, block by block and column by column.
    sources, factors
        Packed coefficient k is ``factors[k] * coefficients[sources[k]]``; each term has one for
        each equation of its block.
    inverse_degrees
        (equations,), for Euler's relation.
    groups
        (groups + 1,): where each group of variables starts.
    """

    products: Ints
    blocks: Ints
    lengths: Ints
    monomials: Ints
    sources: Ints
    factors: Real
    inverse_degrees: Real
    groups: Ints

    @property
    def slots(self) -> int:
        """The room that the monomials take."""
        return int(self.groups[-1]) + 1 + len(self.products)


@lru_cache(maxsize=256)
def jacobian_program(system: System) -> Program:
    """One column for each variable."""
    return _program(system, derivatives=True)


@lru_cache(maxsize=256)
def value_program(system: System) -> Program:
    """A single column, of the values."""
    return _program(system, derivatives=False)


def _program(system: System, *, derivatives: bool) -> Program:
    table = MonomialTable(system.variables)
    columns = system.variables if derivatives else 1
    blocks, lengths, monomials, sources, factors = [], [], [], [], []
    for equations in system.equations_by_support:
        support = system.supports[equations[0]]
        if derivatives:
            variables, terms, exponents = derivative_terms(support)
            multipliers = support[terms, variables]
        else:
            terms, exponents = np.arange(len(support)), support
            variables, multipliers = np.zeros_like(terms), np.ones_like(terms)
        numbers = table.numbers(exponents)
        for block in _split(equations):
            blocks.append([len(block), *block, *[0] * (BLOCK - len(block))])
            lengths.append(np.bincount(variables, minlength=columns))
            monomials.append(numbers)
            sources.append((terms[:, None] + system.offsets[block]).ravel())
            factors.append(np.repeat(multipliers, len(block)))
    nothing = [np.zeros(0, np.int64)]
    return Program(
        table.products,
        np.array(blocks, dtype=np.int64).reshape(-1, 1 + BLOCK),
        np.array(lengths, dtype=np.int64).reshape(-1, columns),
        np.concatenate(nothing + monomials),
        np.concatenate(nothing + sources),
        np.concatenate(nothing + factors).astype(float),
        1 / np.maximum(system.degrees.sum(axis=1), 1),
        np.cumsum([0, *system.groups], dtype=np.int64),
    )


def _split(equations: list[int]) -> list[list[int]]:
    """Blocks of nearly equal size, since a block of one wastes most of each cycle."""
    count = -(-len(equations) // BLOCK)
    return [equations[i::count] for i in range(count)]
