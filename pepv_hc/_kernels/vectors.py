"""Numba types for complex numbers in vector registers, and the means to define their operations.

A value holds one complex number for each of several paths: `LANES` of them in double precision, or
twice as many in single. An operation takes its precision from its arguments, so one source serves
both. It is written as ``emit(builder, *arguments)`` on LLVM's values, where a value of lanes is a
tuple (re, im) of vectors and an array is the pointer to its data.
"""

from collections.abc import Callable
from typing import Any

from pepv_hc._kernels.versions import explained
from pepv_hc._kernels.width import vector_width

with explained():
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = vector_width()


class _LanesType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name=f"pepv_hc.{name}")


DOUBLES, SINGLES = _LanesType("Lanes"), _LanesType("SingleLanes")


def vector_of(number: Any) -> Any:
    """The vector that holds LLVM's real numbers of this type, or the parts of its complex ones."""
    real = number.elements[0] if isinstance(number, ir.LiteralStructType) else number
    return ir.VectorType(real, 2 * LANES if isinstance(real, ir.FloatType) else LANES)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        vector = vector_of(ir.FloatType() if kind == SINGLES else ir.DoubleType())
        super().__init__(manager, kind, ir.LiteralStructType([vector, vector]))


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    def unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, _LanesType):
            return builder.extract_value(value, 0), builder.extract_value(value, 1)
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Integer):
            return context.cast(builder, value, kind, types.int64)
        if isinstance(kind, types.Float):
            return context.cast(builder, value, kind, types.float64)
        return value

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(signature.args, values, strict=True)
        result = emit(builder, *(unpack(context, builder, *pair) for pair in arguments))
        if isinstance(result, tuple):
            return cgutils.make_anonymous_struct(builder, result)
        return context.get_dummy_value() if result is None else result

    return generate


def operation(returns: Any = None) -> Callable[[Callable[..., Any]], Any]:
    """Define an operation that returns this Numba type, or by default a value of lanes."""

    def define(emit: Callable[..., Any]) -> Any:
        generate = _generator(emit)

        def typed(*kinds: Any) -> Any:
            narrow = {SINGLES, types.float32, types.complex64}
            single = any(getattr(kind, "dtype", kind) in narrow for kind in kinds)
            result = (SINGLES if single else DOUBLES) if returns is None else returns
            return result(*kinds), generate

        # Numba reads the number of arguments from the signature.
        typers: dict[int, Callable[..., Any]] = {
            1: lambda _, a: typed(a),
            2: lambda _, a, b: typed(a, b),
            3: lambda _, a, b, c: typed(a, b, c),
        }
        typer = typers[emit.__code__.co_argcount - 1]
        typer.__module__ = emit.__module__  # The cache finds an operation's source by this.
        return intrinsic(typer)

    return define


def infix(symbol: Any) -> Callable[[Callable[..., Any]], None]:
    """Define a binary operator on two values of one precision."""

    def define(emit: Callable[..., Any]) -> None:
        type_callable(symbol)(
            lambda _: lambda a, b: a if a == b and isinstance(a, _LanesType) else None
        )
        lower_builtin(symbol, _LanesType, _LanesType)(_generator(emit))

    return define


def filled(vector: Any, number: float) -> Any:
    """A constant of this vector type."""
    return ir.Constant(vector, [number] * vector.count)


def llvm(builder: Any, name: str, *vectors: Any) -> Any:
    """Call one of LLVM's functions on vectors of one type."""
    vector = vectors[0].type
    name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    kind = ir.FunctionType(vector, [vector] * len(vectors))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), vectors)


def broadcast(builder: Any, scalar: Any) -> Any:
    zero = filled(vector_of(scalar.type), 0.0)
    vector = builder.insert_element(zero, scalar, ir.IntType(32)(0))
    first = ir.Constant(ir.VectorType(ir.IntType(32), zero.type.count), None)
    return builder.shuffle_vector(vector, zero, first)
