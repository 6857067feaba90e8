"""What each way of writing a problem produces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pepv_hc._expressions.parameters import Parameters
from pepv_hc._family.family import Lifted, MatrixFunction
from pepv_hc._family.low_rank import LowRank
from pepv_hc._lazy import cached_property
from pepv_hc._numbers import Nudge
from pepv_hc._problem.given import Given
from pepv_hc._problem.norm import States, Unknowns
from pepv_hc._problem.source import Source

_NOTHING = Given(bool, (), Parameters())


@dataclass(frozen=True, eq=False)
class Model:
    """A checked problem.

    Attributes
    ----------
    lifting
        The lifted problem, or a picklable function that builds it where that may never be needed.
    states
        With a norm, abs or conj: how the solutions of ``lifted`` become the user's pairs.
    cleared
        Builds ``lifted`` with each row multiplied by its denominators, if there are any.
    divided
        For rows that a power of xᵀx has made homogeneous: builds ``lifted`` with the higher terms
        divided by it, in place of the lower ones multiplied.
    for_full_solve
        The same problem in other unknowns, if a full solve needs fewer paths in those.
    surplus
        How many more equations than unknowns a system has. ``lifted`` has as many slack unknowns
        after the user's, and the user's solutions are those at which they vanish.
    given
        What it was made from. ``source`` and ``lifted`` hold the values of the parameters, and not
        their names.
    form
        The fields that lead from the model that ``given`` makes to this one's ``lifting``.
    """

    source: Source
    variables: tuple[str, ...]
    eigenvalue: str
    degrees: tuple[int, ...]
    linear: MatrixFunction | None
    lifting: Lifted | Callable[[], Lifted]
    states: States | None = field(default=None, kw_only=True)
    cleared: Callable[[], Lifted] | None = field(default=None, kw_only=True)
    divided: Callable[[], Lifted] | None = field(default=None, kw_only=True)
    for_full_solve: "Model | None" = field(default=None, kw_only=True)
    surplus: int = field(default=0, kw_only=True)
    given: Given = field(default=_NOTHING, kw_only=True)
    form: tuple[str, ...] = field(default=(), kw_only=True)

    @cached_property
    def lifted(self) -> Lifted:
        return self.lifting if isinstance(self.lifting, Lifted) else self.lifting()

    @property
    def parameters(self) -> Parameters:
        return self.given.parameters

    @property
    def low_rank(self) -> LowRank | None:
        """Such a problem has no ``lifted``: asking for it raises `InputError`."""
        return self.source if isinstance(self.source, LowRank) else None

    @property
    def affine(self) -> bool:
        """Whether x is reported as it is, so that it counts as real only if it is so itself."""
        if self.states is not None:
            return self.states.unknowns is Unknowns.DOUBLED or self.states.measure is not None
        return not (self.linear or self.low_rank) and self.lifted.affine

    def at(self, values: Mapping[Any, Any], as_real: bool = False) -> "Model":
        """With some of the parameters at other values; see `Parameters` for ``as_real``."""
        parameters = self.parameters.updated(values, as_real)
        return model_from(replace(self.given, parameters=parameters)) if values else self

    def nudged(self, nudge: Nudge) -> Lifted:
        """The same form of the problem with its inexact numbers moved, as far as it has that."""
        found: Any = model_from(self.given.nudged(nudge))
        for name in self.form:
            found = getattr(found, name) or found
        return found.lifted if isinstance(found, Model) else found()


def model_from(given: Given) -> Model:
    model = given.build(*given.inputs, given.parameters)
    other = model.for_full_solve
    other = other and replace(other, given=given, form=("for_full_solve",))
    return replace(model, given=given, for_full_solve=other)
