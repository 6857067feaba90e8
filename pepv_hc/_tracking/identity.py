"""What a job is known by, on any processor.

Expressions, arrays, parameters, the norm and the numbers of a contour are digested as they were
given, with no arithmetic on them. Of a Python callable or a `Curve` only computed values can be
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
from pepv_hc._expressions.functions import Callables, Formulas
from pepv_hc._expressions.tree import Forest
from pepv_hc._family.low_rank import Terms
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._tracking.digest import digest

# Places along a contour, which no symmetry maps to each other.
_PLACES = np.arange(1, 8) / 7.3
_CURVE_PLACES = np.arange(1, 64) / 63.7
# The corners of a curve and the weights of dependent columns keep at least half of their digits.
_LOCATED = EPS**0.5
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
    model, reader = model_of(problem), _Reader(region)
    states = model.states and (model.states.norm, model.states.opposite)
    parameters = sorted(model.parameters.trees.items())
    parts = (region, model.source, states, parameters, model.variables, model.eigenvalue)
    given = digest(reader.content(parts))
    values, errors = np.concatenate(reader.values), np.concatenate(reader.errors)
    return Identity(given, values, errors, partial(_rounded_values, problem, region))


class _Reader:
    """Turns input into what `digest` takes, and collects the values that must stay out of it."""

    def __init__(self, region: Contour) -> None:
        self.values: list[Complex] = [NO_PROBLEM.values]
        self.errors: list[Real] = [NO_PROBLEM.errors]
        self._region = region
        center, self._radius = geometry.bounding_disc(region)
        share = _LOCATED if isinstance(region, Curve) else ROUNDING
        self._point_error = share * self._radius + ROUNDING * abs(center)

    def content(self, value: Any) -> Any:
        if isinstance(value, Forest):
            return value.fold(_Digests())
        if isinstance(value, Formulas):
            return self.content(value.forest)
        if isinstance(value, Callables | Terms | Curve):
            return self._sampled(value)
        if isinstance(value, Contour):
            return str(contour_to_dict(value))
        if issparse(value):
            matrix = csr_array(value, copy=True)
            matrix.sum_duplicates()
            matrix.eliminate_zeros()
            return self.content((matrix.shape, matrix.data, matrix.indices, matrix.indptr))
        if isinstance(value, np.ndarray):
            # The width of an index and the order of bytes are the platform's choice.
            return value.astype({"c": "<c16", "f": "<f8"}.get(value.dtype.kind, "<i8"), copy=False)
        if dataclasses.is_dataclass(value):
            # A field at its default is left out, so that a new option does not disown old files.
            fields = [(f, getattr(value, f.name)) for f in dataclasses.fields(value)]
            return [(f.name, self.content(v)) for f, v in fields if v is not f.default]
        if isinstance(value, tuple | list):
            return [self.content(item) for item in value]
        return _exactly(value) if isinstance(value, Fraction) else value

    @np.errstate(all="ignore")
    def _sampled(self, value: Callables | Terms | Curve) -> Any:
        """Keep its values, and return what is known of it exactly."""
        if isinstance(value, Curve):
            self._keep(geometry.point(value, _CURVE_PLACES), self._point_error)
            return "curve"
        if isinstance(value, Terms):
            for table in (value.numerators, value.denominators):
                self._keep(table, _LOCATED * np.abs(table))
            return self.content(value.exponents)
        z = geometry.point(self._region, _PLACES)
        moved = self._point_error * np.abs(value.derivatives(z, self._radius))
        self._keep(value.values(z), _NOISE_MARGIN * value.errors(z, self._radius) + moved)
        return "callables", len(value.functions)

    def _keep(self, values: Complex, errors: Real | float) -> None:
        self.values.append(values.ravel())
        self.errors.append(np.broadcast_to(errors, values.shape).ravel())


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
    return f"{number.numerator:x}/{number.denominator:x}"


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
