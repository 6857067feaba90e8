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
    DOUBLED = auto()
    """(x, z, conj(x), conj(z)), where no phase is free."""


@dataclass(frozen=True, eq=False)
class States:
    """How the pairs of a problem with a norm, abs or conj are read off the solutions of its form.

    Attributes
    ----------
    norm
        r, as one tree without symbols. With conjugates there may be none.
    measure
        The form in x, as one tree, that equals r² in place of xᵀx.
    turns, z_turns
        (x, z) and (ω x, ω^``z_turns`` z) are one entry if ω^``turns`` = 1 and both are solutions.
        A form that has x only up to a factor or a phase needs no such rule.
    real
        Whether z is real by the nature of the problem, which would else have no isolated state.
    phases
        The groups of unknowns that continuous symmetries turn, unless the form fixes their phase.
    gauges
        How many further equations the form of a system has, which pick points on circles of states.
    center
        With conjugates, the form's copy of z is z - ``center``.
    """

    norm: Forest | None
    unknowns: Unknowns
    measure: Forest | None = None
    turns: int = 1
    z_turns: int = 0
    real: bool = False
    phases: tuple[tuple[str, ...], ...] = ()
    gauges: int = 0
    center: complex = 0j

    @property
    def conjugate(self) -> bool:
        """Whether the problem has abs or conj, so that ‖x‖² is xᴴx and not xᵀx."""
        return self.unknowns in (Unknowns.CONJUGATE, Unknowns.DOUBLED)

    @property
    def opposite(self) -> bool:
        """Whether (z, x) and (-z, -x) are one entry, as for a tensor of odd order."""
        return self.turns % 2 == 0 and self.z_turns % 2 == 1

    @cached_property
    def radius(self) -> complex:
        """The norm; one if there is none."""
        return 1 if self.norm is None else value_of(self.norm)

    @cached_property
    def factors(self) -> Complex:
        """(turns, 2): what multiplies x and z in each image of a pair. The first is the pair."""
        steps = np.outer(np.arange(self.turns), [1, self.z_turns]) % self.turns
        return np.where(2 * steps == self.turns, -1, np.exp(2j * np.pi * steps / self.turns))

    def coordinates(self, x: Complex, z: Complex) -> Complex:
        """(unknowns, k): those of the form, for the columns of x."""
        if self.unknowns in (Unknowns.DIRECTION, Unknowns.VECTOR):
            return x
        z, lengths = z - self.center, generic_weights(len(x)) @ x
        if self.unknowns is Unknowns.DOUBLED:
            return np.vstack([x, z, x.conj(), z.conj()])
        v = x / lengths
        if not self.conjugate:
            return np.vstack([v, self.radius**2 / (v * v).sum(axis=0)])
        return np.vstack([v, z, v.conj(), z.conj(), np.abs(lengths) ** 2])
