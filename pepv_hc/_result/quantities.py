"""Any quantity at the pairs of a result: an expression in the unknowns, or a function of (x, z)."""

from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pepv_hc._arrays import Complex
from pepv_hc._errors import InputError
from pepv_hc._expressions.entries import Reader, is_sympy, located
from pepv_hc._expressions.evaluator import Evaluator
from pepv_hc._expressions.names import canonical, quoted
from pepv_hc._expressions.tree import Forest

QuantityLike = str | Callable[[Complex, complex], Any]
Numbers = NDArray[np.inexact[Any]]

_LISTED = 6  # A message lists up to this many names.


class Quantity:
    """Read once, for the pairs of any number of results with these names."""

    def __init__(
        self, given: Any, variables: tuple[str, ...], eigenvalue: str, parameters: Collection[str]
    ) -> None:
        self._function = given if callable(given) and not is_sympy(given) else None
        if self._function is not None:
            name = getattr(given, "__name__", "")
            self.label = name if name.isidentifier() else "quantity"
            return
        if not (isinstance(given, str) or is_sympy(given)):
            raise InputError(
                "a quantity is an expression, such as 'abs(x1)^2', or a function of (x, z), not a "
                f"{type(given).__name__}"
            )
        self.label, self._eigenvalue = " ".join(str(given).split()), canonical(eigenvalue)
        places = {canonical(name): j for j, name in enumerate(variables)}
        known = frozenset([*places, self._eigenvalue, *map(canonical, parameters)])
        with located(f"the quantity {quoted(self.label)}"):
            forest = Forest.of([Reader(known).read(given)])
            if unknown := [name for name in forest.symbols if name not in known]:
                raise _unknown(unknown[0], (*variables, eigenvalue), parameters)
            orders = [c for node in forest.nodes if node.kind == "call" for c in node.children[:-1]]
            if not {*places, self._eigenvalue}.isdisjoint(Forest.of(orders).symbols):
                raise InputError("the order of a special function must not hold an unknown")
            self._evaluator = Evaluator(forest, self._eigenvalue)
        self._places = {name: places[name] for name in forest.symbols if name in places}

    def at(self, x: Complex, z: Complex, parameters: Mapping[str, complex]) -> Complex:
        """(k,), for the columns of x. Where an expression is not defined it is not finite."""
        if not len(z):
            return np.zeros(0, complex)
        if self._function is not None:
            values, vectors = np.full(len(z), np.nan, complex), np.array(x.T, complex)
            for k in np.flatnonzero(np.isfinite(vectors).all(axis=1)):
                values[k] = _number(self._function(vectors[k], complex(z[k])))
            return values
        symbols: dict[str, Any] = {canonical(n): np.complex128(v) for n, v in parameters.items()}
        symbols |= {name: x[j] + 0j for name, j in self._places.items()}
        with np.errstate(all="ignore"):
            (values,) = self._evaluator(symbols | {self._eigenvalue: z + 0j})
        return np.full(len(z), values, complex)


def real_if_all_are(values: Complex) -> Numbers:
    """Only if no imaginary part is left at all, as after abs or real."""
    return values if values.imag[np.isfinite(values)].any() else values.real.copy()


def _number(value: Any) -> complex:
    array = np.asarray(value)
    if array.size == 1 and array.dtype.kind not in "SU":
        try:
            return complex(array.item())
        except TypeError:
            pass
    found = f"an array of shape {array.shape}" if array.size != 1 else f"a {type(value).__name__}"
    raise InputError(f"the quantity must return one number for each pair (x, z), not {found}")


def _unknown(name: str, unknowns: tuple[str, ...], parameters: Collection[str]) -> InputError:
    names = [*unknowns, *parameters]
    if len(unknowns) > _LISTED:
        names = [unknowns[0], "...", *unknowns[-2:], *parameters]
    close = get_close_matches(name[:40], names, n=1, cutoff=0.75)
    fix = (
        f"did you mean {quoted(close[0])}?"
        if close
        else "write the value of any other. A result saved before format version 4 has lost its "
        "parameters, except the one that a sweep varies."
    )
    return InputError(f"unknown name {quoted(name)}; the names are {', '.join(names)}; {fix}")
