"""A system as flat arrays, for the kernels that work on one point at a time."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pepv_hc._arrays import Ints, Real
from pepv_hc._family.monomials import MonomialTable
from pepv_hc._family.system import System


class Layout(NamedTuple):
    """Monomials are numbered as by `MonomialTable`.

    Monomial k has the exponents ``powers[i]`` on ``axes[i]``, for i in [first[k], first[k + 1]).
    """

    products: Ints
    monomials: Ints
    offsets: Ints
    first: Ints
    axes: Ints
    powers: Real
    groups: Ints


@lru_cache(maxsize=64)
def layout_of(system: System) -> Layout:
    table = MonomialTable(system.variables)
    numbers = table.numbers(system.exponents)
    products = table.products
    exponents = np.eye(len(table), system.variables, dtype=np.int64)
    for k, (left, right) in enumerate(products.tolist(), system.variables + 1):
        exponents[k] = exponents[left] + exponents[right]
    rows, axes = np.nonzero(exponents)
    return Layout(
        products,
        numbers,
        system.offsets.astype(np.int64),
        np.searchsorted(rows, np.arange(len(table) + 1)).astype(np.int64),
        np.ascontiguousarray(axes, np.int64),
        exponents[rows, axes].astype(float),
        np.cumsum([0, *system.groups]).astype(np.int64),
    )
