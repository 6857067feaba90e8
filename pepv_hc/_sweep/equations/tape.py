"""Expressions as a list of operations, which a kernel evaluates with their gradients.

The arithmetic in the unknowns is rational, and is differentiated in forward mode. Any other
function holds z alone; its value and derivative are computed beforehand, and enter as inputs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._expressions.functions import Formulas
from pepv_hc._expressions.parameters import value_of
from pepv_hc._expressions.tree import Forest, Node
from pepv_hc._kernels.jit import kernel
from pepv_hc._kernels.scalar import reciprocal

_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER = range(5)


@dataclass(frozen=True, eq=False)
class Tape:
    """Registers hold the unknowns, then the functions of z, the constants, and each result.

    Attributes
    ----------
    operations : (k, 3)
        A code and two registers. For a power, the last is the exponent.
    z_index
        Which unknown the ``functions`` depend on.
    """

    operations: Ints
    constants: Complex
    outputs: Ints
    functions: Formulas | None
    z_index: int

    def jets(self, points: Complex, scale: float) -> Complex:
        """(k, outputs, 1 + unknowns): each value, then its gradient."""
        values = slopes = np.zeros((len(points), 0), complex)
        if self.functions is not None:
            z = points[:, self.z_index]
            values, slopes = self.functions.values(z), self.functions.derivatives(z, scale)
        jets = np.empty((len(points), len(self.outputs), 1 + points.shape[1]), complex)
        inputs = (np.ascontiguousarray(array) for array in (points, values, slopes))
        count = points.shape[1] + values.shape[1] + len(self.constants) + len(self.operations)
        room = np.zeros((count, jets.shape[2]), complex)
        _evaluate(self.operations, self.constants, self.outputs, self.z_index, *inputs, jets, room)
        return jets


def tape_of(forest: Forest, unknowns: Sequence[str], eigenvalue: str) -> Tape:
    varying: set[Node] = set()
    for node in forest.nodes:
        if node.kind == "symbol" or not varying.isdisjoint(node.children):
            varying.add(node)
    needed, rational, functions, constants = set(forest.roots), [], [], []
    exponents: dict[Node, int] = {}
    for node in (node for node in reversed(forest.nodes) if node in needed):
        if node not in varying:
            constants.append(node)
        elif node.kind in ("sum", "product"):
            rational.append(node)
            needed.update(node.children)
        elif node.kind == "power" and (k := _whole_exponent(node, varying)) is not None:
            rational.append(node)
            needed.add(node.children[0])
            exponents[node] = k
        elif node.kind != "symbol":
            functions.append(node)

    first = len(unknowns) + len(functions) + len(constants) + 2
    zero, one = first - 2, first - 1
    registers = {node: unknowns.index(node.value) for node in needed if node.kind == "symbol"}
    registers |= {node: k for k, node in enumerate(functions + constants, len(unknowns))}
    operations: list[tuple[int, int, int]] = []

    def emit(code: int, left: int, right: int) -> int:
        operations.append((code, left, right))
        return first + len(operations) - 1

    for node in reversed(rational):
        if node.kind == "power":
            registers[node] = emit(_POWER, registers[node.children[0]], exponents[node])
            continue
        neutral, codes = (zero, (_ADD, _SUBTRACT))
        if node.kind == "product":
            neutral, codes = one, (_MULTIPLY, _DIVIDE)
        total = neutral
        for sign, child in zip(node.value, node.children, strict=True):
            plain = total == neutral and sign > 0
            total = registers[child] if plain else emit(codes[sign < 0], total, registers[child])
        registers[node] = total
    return Tape(
        np.array(operations, np.int64).reshape(-1, 3),
        np.array([*(value_of(Forest.of([node])) for node in constants), 0, 1], complex),
        np.array([registers[root] for root in forest.roots], np.int64),
        Formulas(Forest.of(functions), eigenvalue) if functions else None,
        unknowns.index(eigenvalue),
    )


def _whole_exponent(power: Node, varying: set[Node]) -> int | None:
    if power.children[1] in varying:
        return None
    k = value_of(Forest.of(power.children[1:]))
    return int(k.real) if not k.imag and k.real.is_integer() else None


@kernel("evaluates the equations of a sweep")
def _evaluate(
    operations: Ints,
    constants: Complex,
    outputs: Ints,
    z_index: int,
    points: Complex,
    values: Complex,
    slopes: Complex,
    jets: Complex,
    r: Complex,
) -> None:
    """``r`` is zero, and has a row for each register."""
    unknowns, functions = points.shape[1], values.shape[1]
    first, width = unknowns + functions + len(constants), unknowns + 1
    for j in range(unknowns):
        r[j, 1 + j] = 1
    for j in range(len(constants)):
        r[unknowns + functions + j, 0] = constants[j]
    for p in range(len(points)):
        for j in range(unknowns):
            r[j, 0] = points[p, j]
        for j in range(functions):
            r[unknowns + j, 0], r[unknowns + j, 1 + z_index] = values[p, j], slopes[p, j]
        for k in range(len(operations)):
            code, a, b, c = operations[k, 0], operations[k, 1], operations[k, 2], first + k
            if code <= _SUBTRACT:
                sign = 1.0 if code == _ADD else -1.0
                for j in range(width):
                    r[c, j] = r[a, j] + sign * r[b, j]
                continue
            # The gradient is by_a times that of a, plus by_b times that of b.
            if code == _MULTIPLY:
                value, by_a, by_b = r[a, 0] * r[b, 0], r[b, 0], r[a, 0]
            elif code == _DIVIDE:
                by_a = reciprocal(r[b, 0])
                value = r[a, 0] * by_a
                by_b = -value * by_a
            else:
                base, lower = r[a, 0] if b > 0 else reciprocal(r[a, 0]), 1 + 0j
                for _ in range(abs(b) - 1):
                    lower *= base
                value = lower * base if b else 1 + 0j
                by_a, by_b, b = b * (lower if b >= 0 else value * base), 0j, a
            for j in range(1, width):
                r[c, j] = by_a * r[a, j] + by_b * r[b, j]
            r[c, 0] = value
        for i in range(len(outputs)):
            for j in range(width):
                jets[p, i, j] = r[outputs[i], j]
