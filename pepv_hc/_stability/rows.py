"""The rows of a problem as it was given, and their Jacobians, with error bounds.

The derivatives are along directions that the caller chooses. With abs or conj the rows are not
analytic, so a real and an imaginary direction are independent; the conjugate of an unknown then
moves along the conjugate direction. All directions travel as one slope, whose last axis they are.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy.sparse import issparse

from pepv_hc._arrays import Complex, Real
from pepv_hc._expressions.conjugates import Conjugates, partner
from pepv_hc._expressions.constants import with_constants_evaluated
from pepv_hc._expressions.jets import Jet, Jets
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._family.family import Functions
from pepv_hc._family.low_rank import LowRank, Terms
from pepv_hc._problem.model import Model
from pepv_hc._problem.source import Expressions, Rational, Tensors
from pepv_hc._stability.discs import Disc, Discs

_JETS = Jets(Discs())


class Rows:
    """Called with points (k, n + 1, 1), which end with z, and with directions (n + 1, d), it gives
    the values (k, rows, 1) and the derivatives (k, rows, d).

    Attributes
    ----------
    conjugate
        Whether abs or conj is applied to an unknown.
    radius
        The relative radius of the numbers in arrays.
    work
        About how many numbers one point takes for each direction.
    """

    def __init__(self, model: Model) -> None:
        source, n = model.source, len(model.variables)
        self.radius, self.conjugate, self.work = model.given.radius, False, n + 1
        self._rows: Callable[[Jet, Jet], Jet]
        if isinstance(source, Expressions):
            forest = source.forest
            if (states := model.states) is not None and states.conjugate:
                real = source.eigenvalue if states.real else None
                self.conjugate, twins = True, Conjugates(Builder(), Parameters(), real)
                forest = Forest.of([twins.of(root)[0] for root in forest.roots])
            self._rows = partial(_expressions, source, with_constants_evaluated(forest))
            self.work = len(forest.roots)
        elif isinstance(source, Tensors):
            self._rows = partial(self._tensors, source.tensors, source.functions)
            self.work = n ** (source.tensors[0].ndim - 1)
        elif isinstance(source, Rational):
            self._rows = partial(self._rational, source)
        else:
            self._rows = partial(self._low_rank, source)

    def __call__(self, points: Disc, directions: Complex | Real) -> tuple[Disc, Disc]:
        whole = Jet(points, {0: Disc.exact(directions)})
        x, z = _each(whole, lambda a: a[..., :-1, :]), _each(whole, lambda a: a[..., -1:, :])
        rows = self._rows(x, z)
        return rows.value, _filled(
            rows.slopes[0], (*rows.value.value.shape[:2], directions.shape[1])
        )

    def _mapped(self, matrix: Any, x: Jet) -> Jet:
        dense = matrix.toarray() if issparse(matrix) else matrix
        return _each_disc(x, Disc.rounded(dense, self.radius).__matmul__)

    def _tensors(self, tensors: tuple[Any, ...], functions: Functions, x: Jet, z: Jet) -> Jet:
        n, terms = tensors[0].shape[0], []
        for tensor, weight in zip(tensors, _function_jets(functions, z, self.radius), strict=True):
            value = self._mapped(tensor if tensor.ndim == 2 else tensor.reshape(-1, n), x)
            for _ in range(tensor.ndim - 2):
                value = _contracted(value, x, n)
            terms.append(_JETS.times(weight, value))
        return _total(terms)

    def _rational(self, source: Rational, x: Jet, z: Jet) -> Jet:
        terms = [self._mapped(source.A, x), _JETS.times(z, self._mapped(source.B, x))]
        for T, r, s in zip(source.T, source.r, source.s, strict=True):
            ratio = _JETS.over(self._mapped(r[None], x), self._mapped(s[None], x))
            terms.append(_JETS.times(ratio, self._mapped(T, x)))
        return _total(terms)

    def _low_rank(self, source: LowRank, x: Jet, z: Jet) -> Jet:
        g = term_jets(source.terms, self._mapped(source.right.T, x), self.radius)
        linear = self._tensors(source.linear.matrices, source.functions, x, z)
        return _total([linear, self._mapped(source.left, g)])


def _function_jets(functions: Functions, z: Jet, radius: float) -> list[Jet]:
    """Each φ_k at z, whose value is (k, 1, 1). Its numbers have this relative radius."""
    at, moves = z.value.value.ravel() + 0j, z.value.radius.reshape(-1, 1)
    scale = float(np.abs(at).max())
    # A black box is differenced, with a step that must suit each point.
    values, slopes, errors = functions.values(at), [], []
    for point in at[:, None] if functions.singularities() is None else [at]:
        size = float(np.abs(point).max()) or scale or 1.0
        slopes.append(functions.derivatives(point, size))
        errors.append(functions.errors(point, size))
    slope = np.concatenate(slopes)
    bounds = np.concatenate(errors) + np.abs(slope) * moves + radius * np.abs(values)
    return [
        Jet(Disc(value, bound), {0: Disc.rounded(derivative, radius) * z.slopes[0]})
        for value, bound, derivative in zip(
            *(table.T[..., None, None] for table in (values, bounds, slope)), strict=True
        )
    ]


def term_jets(terms: Terms, y: Jet, radius: float) -> Jet:
    """The terms g of a low-rank problem, (k, q, 1), at y (k, p, 1)."""
    one = Jet(Disc.exact(np.ones((1, 1))), {})
    monomials = [
        reduce(_JETS.times, (_entry(y, j) for j in np.repeat(range(len(powers)), powers)), one)
        for powers in terms.exponents
    ]
    stacked = _stacked(monomials, y)
    above, below = (
        _each_disc(stacked, Disc.rounded(table, radius).__matmul__)
        for table in (terms.numerators, terms.denominators)
    )
    return _JETS.over(above, below)


def _expressions(source: Expressions, forest: Forest, x: Jet, z: Jet) -> Jet:
    symbols = {name: _entry(x, j) for j, name in enumerate(source.variables)}
    symbols[source.eigenvalue] = z
    symbols |= {partner(name): _each(jet, np.conj) for name, jet in symbols.items()}
    rows = _stacked(forest.fold(Jets(Discs(), symbols)), x)
    return _contracted(rows, x, len(source.variables)) if source.kind == "matrix" else rows


def _contracted(table: Jet, x: Jet, n: int) -> Jet:
    """Each n entries of the table in turn, times x."""
    blocks = _each(table, lambda a: a.reshape(*a.shape[:-2], -1, n, a.shape[-1]))
    products = _JETS.times(blocks, _each(x, lambda a: a[..., None, :, :]))
    return _each_disc(products, lambda disc: disc.sum(-2))


def _stacked(entries: list[Jet], like: Jet) -> Jet:
    """One column, at the points and along the directions of ``like``. Entries may be constant."""
    k, d, zero = len(like.value.value), like.slopes[0].value.shape[-1], Disc.exact(0.0)
    values = [_filled(entry.value, (k, 1, 1)) for entry in entries]
    slopes = [_filled(entry.slopes.get(0, zero), (k, 1, d)) for entry in entries]
    return Jet(Disc.joined(values, 1), {0: Disc.joined(slopes, 1)})


def _filled(disc: Disc, shape: tuple[int, ...]) -> Disc:
    return disc if np.shape(disc.value) == shape else disc.map(lambda a: np.full(shape, a))


def _entry(column: Jet, j: int) -> Jet:
    return _each(column, lambda a: a[..., j : j + 1, :])


def _total(terms: list[Jet]) -> Jet:
    return _JETS.sum((1,) * len(terms), terms)


def _each(jet: Jet, rearrange: Callable[[Any], Any]) -> Jet:
    return _each_disc(jet, lambda disc: disc.map(rearrange))


def _each_disc(jet: Jet, linear: Callable[[Disc], Disc]) -> Jet:
    return Jet(linear(jet.value), {0: linear(jet.slopes[0])})
