"""The constraint ‖x‖ = r, and how the solutions of a polynomial form become the user's states."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex
from pepv_hc._errors import InputError
from pepv_hc._expressions.entries import located
from pepv_hc._expressions.parameters import Parameters, read_constant, value_of
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._lazy import cached_property
from pepv_hc._problem.lifting.lift import generic_weights

# The square of the norm is a coefficient, so it too must be a double.
_RANGE = (1e-150, 1e150)


def read_norm(norm: Any, parameters: Parameters) -> Forest:
    """A number, or an expression in the parameters, as one tree."""
    with located("norm"):
        return read_constant(norm, parameters.keys(), parameters.digits)


def norm_at(norm: Forest, parameters: Parameters) -> Forest:
    """The tree with the parameters' values in it, checked."""
    tree = parameters.inserted(norm, Builder())
    value = value_of(tree)
    continued = value.imag and parameters.as_real
    if not (continued or (not value.imag and _RANGE[0] <= value.real <= _RANGE[1])):
        raise InputError(
            f"norm is {value if value.imag else value.real:g}; give the length of x, a positive "
            f"real number between {_RANGE[0]:g} and {_RANGE[1]:g}"
        )
    return tree


class Unknowns(Enum):
    """What the unknowns of a form are, besides z. ℓ is the linear form of `generic_weights`."""

    DIRECTION = auto()
    """x up to a factor."""
    VECTOR = auto()
    """x itself."""
    CHART = auto()
    """(v, μ), where x = √μ v and ℓ(v) = 1."""
    CONJUGATE = auto()
    """(v, z, conj(v), conj(z), μ), with v and μ as in a chart. A conjugate is a free unknown."""


@dataclass(frozen=True, eq=False)
class States:
    """How the eigenpairs of a problem with a norm are read off the solutions of its form.

    Attributes
    ----------
    norm
        r, as one tree without symbols.
    opposite
        Whether (z, x) and (-z, -x) are one entry, as for a tensor of odd order.
    phases
        The groups of variables whose phases can be turned separately, if there are several.
    center
        With conjugates, the form's copy of z is z - ``center``.
    """

    norm: Forest
    unknowns: Unknowns
    opposite: bool = False
    phases: tuple[tuple[str, ...], ...] = ()
    center: complex = 0j

    @property
    def conjugate(self) -> bool:
        """Whether the problem has abs or conj, so that ‖x‖² is xᴴx and not xᵀx."""
        return self.unknowns is Unknowns.CONJUGATE

    @cached_property
    def radius(self) -> complex:
        return value_of(self.norm)

    def coordinates(self, x: Complex, z: Complex) -> Complex:
        """(unknowns, k): those of the form, for the columns of x."""
        if self.unknowns in (Unknowns.DIRECTION, Unknowns.VECTOR):
            return x
        v = x / (generic_weights(len(x)) @ x)
        if not self.conjugate:
            return np.vstack([v, self.radius**2 / (v * v).sum(axis=0)])
        z = z - self.center
        return np.vstack([v, z, v.conj(), z.conj(), self.radius**2 / (v * v.conj()).sum(axis=0)])
