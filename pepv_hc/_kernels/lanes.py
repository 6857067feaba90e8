"""A Numba type for `LANES` complex numbers in vector registers, one for each of as many paths.

LLVM's own vectoriser keeps no accumulators in registers across loops as short as ours, so the
vectors are explicit. LLVM lowers them to whatever the host has. In memory a value takes one *slot*
of a float array: the real parts, then the imaginary parts. No operation mixes lanes, so a path's
bits depend neither on its neighbours nor on the width. Nothing here checks an index.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pepv_hc._arrays import Real
from pepv_hc._kernels.width import vector_width

LANES = vector_width()
SLOT = 2 * LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_ZERO = ir.Constant(_VECTOR, [0.0] * LANES)
_ONE = ir.Constant(_VECTOR, [1.0] * LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="pepv_hc.Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _PAIR)


def workspace(slots: int) -> Real:
    """Zeroed slots that start on a cache line."""
    raw = np.zeros(SLOT * (slots + 1))
    skip = (-ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % 64) // raw.itemsize
    return raw[skip : skip + SLOT * slots]


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Adapt ``emit(builder, *arguments)``, to which a value of lanes is a tuple (re, im)."""

    def unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if kind == _lanes:
            return builder.extract_value(value, 0), builder.extract_value(value, 1)
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Integer):
            return context.cast(builder, value, kind, types.int64)
        return value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(signature.args, values, strict=True)
        result = emit(builder, *(unpack(context, builder, *pair) for pair in arguments))
        if isinstance(result, tuple):
            return cgutils.make_anonymous_struct(builder, result)
        return context.get_dummy_value() if result is None else result

    return generate


def _operation(returns: Any) -> Callable[[Callable[..., Any]], Any]:
    def define(emit: Callable[..., Any]) -> Any:
        generate = _generator(emit)
        # Numba reads the number of arguments from the signature.
        typers: dict[int, Callable[..., Any]] = {
            1: lambda _, a: (returns(a), generate),
            2: lambda _, a, b: (returns(a, b), generate),
            3: lambda _, a, b, c: (returns(a, b, c), generate),
        }
        typer = typers[emit.__code__.co_argcount - 1]
        typer.__module__ = emit.__module__  # The cache finds an operation's source by this.
        return intrinsic(typer)

    return define


def _operator(symbol: Any) -> Callable[[Callable[..., Any]], None]:
    def define(emit: Callable[..., Any]) -> None:
        type_callable(symbol)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
        lower_builtin(symbol, _lanes, _lanes)(_generator(emit))

    return define


def _llvm(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def _halves(builder: Any, data: Any, slot: Any) -> list[Any]:
    first = builder.gep(data, [builder.mul(slot, slot.type(SLOT))])
    vectors = builder.bitcast(first, _VECTOR.as_pointer())
    return [builder.gep(vectors, [slot.type(half)], source_etype=_VECTOR) for half in (0, 1)]


def _broadcast(builder: Any, scalar: Any) -> Any:
    vector = builder.insert_element(_ZERO, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(
        vector, _ZERO, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    )


def _add_product(builder: Any, total: Any, a: Any, b: Any) -> Any:
    re = _llvm(builder, "fmuladd", a[0], b[0], total[0])
    im = _llvm(builder, "fmuladd", a[0], b[1], total[1])
    return (
        _llvm(builder, "fmuladd", builder.fneg(a[1]), b[1], re),
        _llvm(builder, "fmuladd", a[1], b[0], im),
    )


@_operation(types.int64)
def at(builder: Any, data: Any, index: Any) -> Any:
    """An entry of a flat int64 array, without Numba's test for a negative index."""
    return builder.load(builder.gep(data, [index]))


@_operation(_lanes)
def load(builder: Any, data: Any, slot: Any) -> Any:
    return tuple(builder.load(half, align=8, typ=_VECTOR) for half in _halves(builder, data, slot))


@_operation(types.void)
def store(builder: Any, data: Any, slot: Any, value: Any) -> None:
    for half, vector in zip(_halves(builder, data, slot), value, strict=True):
        builder.store(vector, half, align=8)


@_operation(_lanes)
def shared(builder: Any, data: Any, index: Any) -> Any:
    """One entry of a complex array, in every lane."""
    entry = builder.load(builder.gep(data, [index]))
    return tuple(_broadcast(builder, builder.extract_value(entry, half)) for half in (0, 1))


@_operation(_lanes)
def gather(builder: Any, data: Any, starts: Any, offset: Any) -> Any:
    """Entry ``starts[lane] + offset`` of a complex array, in each lane."""
    parts = [_ZERO, _ZERO]
    for lane in map(offset.type, range(LANES)):
        index = builder.add(builder.load(builder.gep(starts, [lane])), offset)
        entry = builder.load(builder.gep(data, [index]))
        parts = [
            builder.insert_element(parts[h], builder.extract_value(entry, h), lane) for h in (0, 1)
        ]
    return tuple(parts)


@_operation(_lanes)
def constant(builder: Any, real: Any) -> Any:
    return _broadcast(builder, real), _ZERO


@_operator(operator.add)
def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a[0], b[0]), builder.fadd(a[1], b[1])


@_operator(operator.sub)
def _subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(a[0], b[0]), builder.fsub(a[1], b[1])


@_operator(operator.mul)
def _multiply(builder: Any, a: Any, b: Any) -> Any:
    return (
        _llvm(builder, "fmuladd", builder.fneg(a[1]), b[1], builder.fmul(a[0], b[0])),
        _llvm(builder, "fmuladd", a[1], b[0], builder.fmul(a[0], b[1])),
    )


@_operation(_lanes)
def add_product(builder: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a b."""
    return _add_product(builder, total, a, b)


@_operation(_lanes)
def subtract_product(builder: Any, total: Any, a: Any, b: Any) -> Any:
    """total - a b."""
    return _add_product(builder, total, (builder.fneg(a[0]), builder.fneg(a[1])), b)


@_operation(_lanes)
def conjugate(builder: Any, a: Any) -> Any:
    return a[0], builder.fneg(a[1])


@_operation(_lanes)
def square_modulus(builder: Any, a: Any) -> Any:
    return _llvm(builder, "fmuladd", a[1], a[1], builder.fmul(a[0], a[0])), _ZERO


# The operations below read only the real part of an argument called `real`.


@_operation(_lanes)
def scaled(builder: Any, a: Any, real: Any) -> Any:
    return builder.fmul(a[0], real[0]), builder.fmul(a[1], real[0])


@_operation(_lanes)
def reciprocal(builder: Any, real: Any) -> Any:
    return builder.fdiv(_ONE, real[0]), _ZERO


@_operation(_lanes)
def root(builder: Any, real: Any) -> Any:
    return _llvm(builder, "sqrt", real[0]), _ZERO


@_operation(_lanes)
def larger(builder: Any, real: Any, other_real: Any) -> Any:
    greater = builder.fcmp_ordered(">", real[0], other_real[0])
    return builder.select(greater, real[0], other_real[0]), _ZERO


@_operation(_lanes)
def where_positive(builder: Any, real: Any, a: Any, b: Any) -> Any:
    """a in the lanes where ``real`` is positive, and b in the others."""
    positive = builder.fcmp_ordered(">", real[0], _ZERO)
    return builder.select(positive, a[0], b[0]), builder.select(positive, a[1], b[1])


@_operation(types.int64)
def positive_lanes(builder: Any, real: Any) -> Any:
    """One bit for each lane in which ``real`` is positive."""
    bits = builder.bitcast(builder.fcmp_ordered(">", real[0], _ZERO), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


@_operation(types.complex128)
def lane_value(builder: Any, a: Any, lane: Any) -> Any:
    return builder.extract_element(a[0], lane), builder.extract_element(a[1], lane)
