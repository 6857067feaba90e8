"""What each way of writing a problem produces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pepv_hc._expressions.parameters import Parameters
from pepv_hc._family.family import Lifted, MatrixFunction
from pepv_hc._problem.source import Source


@dataclass(frozen=True, eq=False)
class Model:
    """A checked problem.

    Attributes
    ----------
    lifting
        The lifted problem, or a picklable function that builds it where that may never be needed.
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
    parameters: Parameters = field(default_factory=Parameters, kw_only=True)
    rebuild: "Callable[[Parameters], Model] | None" = field(default=None, kw_only=True)

    @cached_property
    def lifted(self) -> Lifted:
        return self.lifting if isinstance(self.lifting, Lifted) else self.lifting()

    def at(self, values: Mapping[Any, Any]) -> "Model":
        """With some of the parameters at other values."""
        parameters = self.parameters.updated(values)
        return self if self.rebuild is None else parametrised(self.rebuild, parameters)


def parametrised(build: Callable[[Parameters], Model], parameters: Parameters) -> Model:
    """The model at these values, which keeps ``build`` for others."""
    model = build(parameters)
    return replace(model, parameters=parameters, rebuild=build) if parameters.trees else model
