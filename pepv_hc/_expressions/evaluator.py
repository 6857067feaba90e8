"""Values of trees in all the unknowns, with the constants and functions of z that solvers use."""

from collections.abc import Mapping
from typing import Any

from pepv_hc._arrays import Complex
from pepv_hc._expressions.arithmetic import Values
from pepv_hc._expressions.constants import with_constants_evaluated
from pepv_hc._expressions.functions import Formulas
from pepv_hc._expressions.special import NOT_ANALYTIC
from pepv_hc._expressions.tree import Forest, Node


class Evaluator:
    """The largest parts that call a function and hold no unknown but z are left to `Formulas`."""

    def __init__(self, forest: Forest, eigenvalue: str) -> None:
        forest, self._eigenvalue = with_constants_evaluated(forest), eigenvalue
        of_z: set[Node] = set()
        new: dict[Node, Node] = {}
        parts: dict[str, Node] = {}
        for node in forest.nodes:
            other_unknown = node.kind == "symbol" and node.value != eigenvalue
            analytic = node.kind != "call" or node.value not in NOT_ANALYTIC
            if analytic and not other_unknown and of_z.issuperset(node.children):
                of_z.add(node)
            if node in of_z and (
                node.kind == "call" or any(f"#{child.serial}" in parts for child in node.children)
            ):
                parts[f"#{node.serial}"] = node
                new[node] = Node("symbol", f"#{node.serial}", (), node.serial)
            else:
                children = tuple(new[child] for child in node.children)
                new[node] = Node(node.kind, node.value, children, node.serial)
        self._outer = Forest.of([new[root] for root in forest.roots])
        self._names = [
            n.value for n in self._outer.nodes if n.kind == "symbol" and n.value in parts
        ]
        roots = [parts[name] for name in self._names]
        self._functions = Formulas(Forest.of(roots), eigenvalue) if roots else None

    def __call__(self, symbols: Mapping[str, Complex]) -> list[Any]:
        """The value of each root, from one-dimensional arrays of the unknowns."""
        if self._functions:
            values = self._functions.values(symbols[self._eigenvalue])
            symbols = {**symbols, **dict(zip(self._names, values.T, strict=True))}
        return self._outer.fold(Values(symbols))
