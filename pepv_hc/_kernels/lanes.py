"""Operations on complex numbers in vector registers, one number for each of several paths.

LLVM's own vectoriser keeps no accumulators in registers across loops as short as ours, so the
vectors are explicit. LLVM lowers them to whatever the host has. In memory a value takes one *slot*
of a float array: the real parts, then the imaginary parts. An array of doubles has `LANES` lanes,
and one of singles twice as many. No operation mixes lanes, so a path's bits depend neither on its
neighbours nor on the width. Nothing here checks an index.
"""

import ctypes
import operator
from typing import Any

import numpy as np

from pepv_hc._arrays import Real
from pepv_hc._kernels.vectors import (
    LANES,
    broadcast,
    filled,
    infix,
    llvm,
    operation,
    vector_of,
)
from pepv_hc._kernels.versions import explained

with explained():
    from llvmlite import ir
    from numba import types

SLOT = 2 * LANES


def workspace(slots: int, *, single: bool = False) -> Real:
    """Zeroed slots that start on a cache line."""
    raw = np.zeros(SLOT * slots + 8)
    skip = (-ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % 64) // raw.itemsize
    room = raw[skip : skip + SLOT * slots]
    return room.view(np.float32) if single else room


def _zero(vector: Any) -> Any:
    return filled(vector.type, 0.0)


def _halves(builder: Any, data: Any, slot: Any) -> list[Any]:
    vector = vector_of(data.type.pointee)
    first = builder.gep(data, [builder.mul(slot, slot.type(2 * vector.count))])
    vectors = builder.bitcast(first, vector.as_pointer())
    return [builder.gep(vectors, [slot.type(half)], source_etype=vector) for half in (0, 1)]


def _add_product(builder: Any, total: Any, a: Any, b: Any) -> Any:
    re = llvm(builder, "fmuladd", a[0], b[0], total[0])
    im = llvm(builder, "fmuladd", a[0], b[1], total[1])
    return (
        llvm(builder, "fmuladd", builder.fneg(a[1]), b[1], re),
        llvm(builder, "fmuladd", a[1], b[0], im),
    )


@operation(types.int64)
def lane_count(builder: Any, data: Any) -> Any:
    """The number of lanes in the slots of this array, as a constant."""
    return ir.IntType(64)(vector_of(data.type.pointee).count)


@operation(types.int64)
def at(builder: Any, data: Any, index: Any) -> Any:
    """An entry of a flat int64 array, without Numba's test for a negative index."""
    return builder.load(builder.gep(data, [index]))


@operation()
def load(builder: Any, data: Any, slot: Any) -> Any:
    vector = vector_of(data.type.pointee)
    return tuple(builder.load(half, align=4, typ=vector) for half in _halves(builder, data, slot))


@operation(types.void)
def store(builder: Any, data: Any, slot: Any, value: Any) -> None:
    for half, vector in zip(_halves(builder, data, slot), value, strict=True):
        builder.store(vector, half, align=4)


@operation()
def shared(builder: Any, data: Any, index: Any) -> Any:
    """One entry of a complex array, in every lane."""
    entry = builder.load(builder.gep(data, [index]))
    return tuple(broadcast(builder, builder.extract_value(entry, half)) for half in (0, 1))


@operation()
def gather(builder: Any, data: Any, starts: Any, offset: Any) -> Any:
    """Entry ``starts[lane] + offset`` of a complex array, in each lane."""
    vector = vector_of(data.type.pointee)
    parts = [filled(vector, 0.0)] * 2
    for lane in map(offset.type, range(vector.count)):
        index = builder.add(builder.load(builder.gep(starts, [lane])), offset)
        entry = builder.load(builder.gep(data, [index]))
        parts = [
            builder.insert_element(parts[h], builder.extract_value(entry, h), lane) for h in (0, 1)
        ]
    return tuple(parts)


@operation()
def constant(builder: Any, real: Any) -> Any:
    """A real number in every lane, in double precision."""
    vector = broadcast(builder, real)
    return vector, _zero(vector)


@operation()
def constant_like(builder: Any, data: Any, real: Any) -> Any:
    """A real number in every lane, in the precision of an array."""
    number = vector_of(data.type.pointee).element
    vector = broadcast(builder, real if real.type == number else builder.fptrunc(real, number))
    return vector, _zero(vector)


@infix(operator.add)
def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a[0], b[0]), builder.fadd(a[1], b[1])


@infix(operator.sub)
def _subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(a[0], b[0]), builder.fsub(a[1], b[1])


@infix(operator.mul)
def _multiply(builder: Any, a: Any, b: Any) -> Any:
    return (
        llvm(builder, "fmuladd", builder.fneg(a[1]), b[1], builder.fmul(a[0], b[0])),
        llvm(builder, "fmuladd", a[1], b[0], builder.fmul(a[0], b[1])),
    )


@operation()
def add_product(builder: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a b."""
    return _add_product(builder, total, a, b)


@operation()
def subtract_product(builder: Any, total: Any, a: Any, b: Any) -> Any:
    """total - a b."""
    return _add_product(builder, total, (builder.fneg(a[0]), builder.fneg(a[1])), b)


@operation()
def conjugate(builder: Any, a: Any) -> Any:
    return a[0], builder.fneg(a[1])


@operation()
def square_modulus(builder: Any, a: Any) -> Any:
    return llvm(builder, "fmuladd", a[1], a[1], builder.fmul(a[0], a[0])), _zero(a[0])


# The operations below read only the real part of an argument called `real`.


@operation()
def scaled(builder: Any, a: Any, real: Any) -> Any:
    return builder.fmul(a[0], real[0]), builder.fmul(a[1], real[0])


@operation()
def add_scaled(builder: Any, total: Any, a: Any, real: Any) -> Any:
    """total + a · real."""
    return tuple(llvm(builder, "fmuladd", a[h], real[0], total[h]) for h in (0, 1))


@operation()
def reciprocal(builder: Any, real: Any) -> Any:
    return builder.fdiv(filled(real[0].type, 1.0), real[0]), _zero(real[0])


@operation()
def root(builder: Any, real: Any) -> Any:
    return llvm(builder, "sqrt", real[0]), _zero(real[0])


@operation()
def larger(builder: Any, real: Any, other_real: Any) -> Any:
    greater = builder.fcmp_ordered(">", real[0], other_real[0])
    return builder.select(greater, real[0], other_real[0]), _zero(real[0])


@operation()
def where_positive(builder: Any, real: Any, a: Any, b: Any) -> Any:
    """a in the lanes where ``real`` is positive, and b in the others."""
    positive = builder.fcmp_ordered(">", real[0], _zero(real[0]))
    return builder.select(positive, a[0], b[0]), builder.select(positive, a[1], b[1])


@operation(types.int64)
def positive_lanes(builder: Any, real: Any) -> Any:
    """One bit for each lane in which ``real`` is positive."""
    bits = builder.bitcast(
        builder.fcmp_ordered(">", real[0], _zero(real[0])), ir.IntType(real[0].type.count)
    )
    return builder.zext(bits, ir.IntType(64))


@operation(types.complex128)
def lane_value(builder: Any, a: Any, lane: Any) -> Any:
    parts, double = [builder.extract_element(half, lane) for half in a], ir.DoubleType()
    return tuple(x if x.type == double else builder.fpext(x, double) for x in parts)
