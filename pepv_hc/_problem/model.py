"""What each way of writing a problem produces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pepv_hc._expressions.parameters import Parameters
from pepv_hc._family.family import Lifted, MatrixFunction
from pepv_hc._family.low_rank import LowRank
from pepv_hc._lazy import cached_property
from pepv_hc._problem.norm import States
from pepv_hc._problem.source import Source


@dataclass(frozen=True, eq=False)
class Model:
    """A checked problem.

    Attributes
    ----------
    lifting
        The lifted problem, or a picklable function that builds it where that may never be needed.
    states
        For a problem with a norm, how the solutions of ``lifted`` become the user's pairs.
    cleared
        Builds ``lifted`` with each row multiplied by its denominators, if there are any.
    divided
        For rows that a power of xᵀx has made homogeneous: builds ``lifted`` with the higher terms
        divided by it, in place of the lower ones multiplied.
    for_full_solve
        The same problem in other unknowns, if a full solve needs fewer paths in those.
    nudged
        For expressions: makes the model with each rounded number changed in its last place.
    parameters
        The named constants. ``source`` and ``lifted`` hold their values, not their names.
    rebuild
        A picklable function that makes the model at other values, from what was parsed.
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
    nudged: "Callable[[], Model] | None" = field(default=None, kw_only=True)
    parameters: Parameters = field(default_factory=Parameters, kw_only=True)
    rebuild: "Callable[[Parameters], Model] | None" = field(default=None, kw_only=True)

    @cached_property
    def lifted(self) -> Lifted:
        return self.lifting if isinstance(self.lifting, Lifted) else self.lifting()

    @property
    def low_rank(self) -> LowRank | None:
        """Such a problem has no ``lifted``: asking for it raises `InputError`."""
        return self.source if isinstance(self.source, LowRank) else None

    def at(self, values: Mapping[Any, Any], as_real: bool = False) -> "Model":
        """With some of the parameters at other values; see `Parameters` for ``as_real``."""
        parameters = self.parameters.updated(values, as_real)
        return self if self.rebuild is None else parametrised(self.rebuild, parameters)


def parametrised(build: Callable[[Parameters], Model], parameters: Parameters) -> Model:
    """The model at these values, which keeps ``build`` for others."""
    model = build(parameters)
    return replace(model, parameters=parameters, rebuild=build) if parameters.trees else model
