"""What a job is known by, on any processor.

Expressions, arrays, parameters, the norm, ``digits`` and the numbers of a contour are digested as
they were given. Of a Python callable or a `Curve` only computed values can be
had, whose last digits depend on the processor. No digest survives that, since any rounding has its
boundaries, so such values are kept with error bounds and compared within them.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from pepv_hc._arrays import EPS, ROUNDING, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.curve import Curve
from pepv_hc._contours.shapes import contour_to_dict
from pepv_hc._expressions.functions import Callables
from pepv_hc._expressions.tree import Forest
from pepv_hc._numbers import radius_of
from pepv_hc._problem.arrays import Array
from pepv_hc._problem.given import Parts
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._tracking.digest import digest

# Places along a contour, which no symmetry maps to each other.
_PLACES = np.arange(1, 8) / 7.3
_CURVE_PLACES = np.arange(1, 64) / 63.7
# The points of a curve move with its corners, which are located to at least half of the digits.
_CORNER_ERROR = EPS**0.5
# The noise of a callable is estimated from a few samples, and may be this many times larger.
_NOISE_MARGIN = 100


@dataclass(frozen=True)
class Identity:
    """A problem in a region.

    Attributes
    ----------
    given
        The digest of all that is known exactly.
    values, errors : (k,)
        What can only be computed, and how far another processor may differ in it.
    former
        Computes what format 1 of a checkpoint took the digest of.
    """

    given: str
    values: Complex
    errors: Real = field(compare=False)
    former: Callable[[], object] = field(compare=False)

    def within(self, kind: str) -> "Identity":
        """Of a job of this kind that begins with the problem, such as a sweep."""
        return Identity(
            digest((kind, self.given)), self.values, self.errors, lambda: (kind, self.former())
        )

    def agrees(self, given: str, values: Complex, errors: Real) -> bool:
        if given != self.given or values.shape != self.values.shape:
            return False
        with np.errstate(all="ignore"):
            # A value that is not finite has no bound, so it only has to be so on both sides.
            apart = np.abs(values - self.values) > errors + self.errors
        return not (apart | (np.isfinite(values) != np.isfinite(self.values))).any()


NO_PROBLEM = Identity("", np.zeros(0, complex), np.zeros(0), lambda: None)


def problem_digest(problem: Problem, region: Contour) -> str:
    """It changes with any digit of the input, and of the sampled values of a callable or a `Curve`.

    So it can be the key of a result. With such samples it may differ between processors.
    """
    return digest(identity_of(problem, region))


def identity_of(problem: Problem, region: Contour) -> Identity:
    model = model_of(problem)
    parameters = model.parameters
    inputs = (model.given.inputs, sorted(parameters.trees.items()), parameters.digits.known)
    shape = "curve" if isinstance(region, Curve) else str(contour_to_dict(region))
    given = digest((type(model.source).__name__, _content(inputs), shape))
    values, errors = _samples(getattr(model.source, "functions", None), region)
    return Identity(given, values, errors, partial(_rounded_values, problem, region))


def _content(item: Any) -> Any:
    """Of the inputs of `Given`, in the terms that `digest` takes."""
    if isinstance(item, Forest):
        return item.fold(_Digests())
    if isinstance(item, Array):
        return _array_content(item)
    if isinstance(item, Parts):
        fields = (f for f in dataclasses.fields(item) if f.name not in ("operands", "order"))
        return [_content(getattr(item, f.name)) for f in fields]
    if isinstance(item, tuple | list):
        return [_content(part) for part in item]
    # What is left is a callable, or was computed from an `Array`.
    return item if isinstance(item, str | int) else None


def _array_content(array: Array) -> Any:
    if array.objects is not None:
        entries = [(index, *map(_exactly, parts)) for index, *parts in array.entries()]
        return array.values.shape, entries
    # The width of an index and the order of bytes are the platform's choice.
    dtype = array.values.dtype.newbyteorder("<")
    if not issparse(array.values):
        return array.values.astype(dtype, copy=False)
    matrix = csr_array(array.values, dtype=dtype, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix.shape, matrix.data, matrix.indices.astype("<i8"), matrix.indptr.astype("<i8")


@np.errstate(all="ignore")
def _samples(functions: object, region: Contour) -> tuple[Complex, Real]:
    """The points of a curve and the values of callables, with bounds on their errors."""
    center, radius = geometry.bounding_disc(region)
    values, errors = NO_PROBLEM.values, NO_PROBLEM.errors
    point_error = ROUNDING * (abs(center) + radius)
    if isinstance(region, Curve):
        point_error += _CORNER_ERROR * radius
        values = geometry.point(region, _CURVE_PLACES)
        errors = np.full(len(values), point_error)
    if isinstance(functions, Callables):
        z = geometry.point(region, _PLACES)
        moved = point_error * np.abs(functions.derivatives(z, radius))
        values = np.append(values, functions.values(z))
        errors = np.append(errors, _NOISE_MARGIN * functions.errors(z, radius) + moved)
    return values, errors


class _Digests:
    """The arithmetic in which a tree is its digest, whatever order its nodes were made in."""

    def number(self, value: Fraction) -> str:
        return digest(("number", _exactly(value)))

    def constant(self, name: str) -> str:
        return digest(("constant", name))

    def symbol(self, name: str) -> str:
        return digest(("symbol", name))

    def sum(self, signs: tuple[int, ...], terms: list[str]) -> str:
        return digest(("sum", signs, terms))

    def product(self, signs: tuple[int, ...], factors: list[str]) -> str:
        return digest(("product", signs, factors))

    def power(self, base: str, exponent: str) -> str:
        return digest(("power", base, exponent))

    def call(self, name: str, arguments: list[str]) -> str:
        return digest(("call", name, arguments))


def _exactly(number: Fraction) -> str:
    """Python limits the length of decimal text, but not of hexadecimal."""
    return f"{number.numerator:x}/{number.denominator:x}" + "~" * bool(radius_of(number))


def _rounded_values(problem: Problem, contour: Contour) -> tuple[str, ...]:
    """Values of f along the contour, to the twelve digits by which format 1 knew a job."""
    z = geometry.point(contour, _PLACES)
    x = np.exp(1j * np.arange(1, 1 + problem.n * len(z)) ** 1.5).reshape(problem.n, len(z))
    model, f = model_of(problem), problem.evaluate(x, z)
    if model.states is not None:
        # Made homogeneous, as the problem was written before there were norms.
        lengths = np.sqrt((x * x).sum(axis=0)) / model.states.radius
        f = problem.evaluate(x / lengths, z) * lengths ** (np.array(problem.degrees)[:, None] + 1)
    values = np.concatenate([z, f.ravel()])
    return tuple(f"{value:.11e}" for value in values.view(float))
