"""The input of a constructor once it has been read, from which its model can be made again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

from pepv_hc._expressions.parameters import Parameters, nudged
from pepv_hc._expressions.tree import Forest
from pepv_hc._lazy import cached_property
from pepv_hc._numbers import Nudge, radius_of
from pepv_hc._problem.arrays import Array


@dataclass(frozen=True, eq=False)
class Parts:
    """The base of a record that holds some of the numbers of the input in its fields."""


@dataclass(frozen=True, eq=False)
class Given:
    """``build(*inputs, parameters)`` makes the model, and pickles.

    Every number of the problem is in the parameters, or in a `Forest` or an `Array` among the
    inputs, which may be nested in tuples and `Parts`.
    """

    build: Callable[..., Any]
    inputs: tuple[Any, ...]
    parameters: Parameters

    @cached_property
    def radius(self) -> float:
        """About the largest relative radius of a number; zero if all are exact."""
        return max(_radii((*self.inputs, *self.parameters.trees.values())), default=0.0)

    def nudged(self, nudge: Nudge) -> "Given":
        trees = {name: nudged(tree, nudge) for name, tree in self.parameters.trees.items()}
        return Given(self.build, _nudged(self.inputs, nudge), replace(self.parameters, trees=trees))


def _radii(inputs: tuple[Any, ...]) -> Iterator[float]:
    for item in inputs:
        if isinstance(item, tuple):
            yield from _radii(item)
        elif isinstance(item, Parts):
            yield from _radii(tuple(getattr(item, f.name) for f in fields(item)))
        elif isinstance(item, Array):
            yield item.radius
        elif isinstance(item, Forest):
            yield from (radius_of(node.value) for node in item.nodes if node.kind == "number")


def _nudged(item: Any, nudge: Nudge) -> Any:
    if isinstance(item, tuple):
        return tuple(_nudged(part, nudge) for part in item)
    if isinstance(item, Parts):
        parts = {f.name: _nudged(getattr(item, f.name), nudge) for f in fields(item)}
        return replace(item, **parts)
    if isinstance(item, Array):
        return item.nudged(nudge)
    return nudged(item, nudge) if isinstance(item, Forest) else item
