"""The complex exponential in every lane, in double precision.

exp(a + ib) = 2^k (-1)^m exp(r) (cos t + i sin t), with a = k log 2 + r and b = m π + t. On
|r| ≤ log(2) / 2 and |t| ≤ π / 2, the Taylor polynomials used here err by less than rounding does.
"""

from math import factorial
from typing import Any

from pepv_hc._kernels.vectors import filled, llvm, operation
from pepv_hc._kernels.versions import explained

with explained():
    from llvmlite import ir

# Adding this rounds to a whole number, which is then in the lowest bits.
_SHIFT = 1.5 * 2.0**52
# Each as a sum whose first term has trailing zeros, so that its multiples are exact.
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
_PI = (3.1415926534682512, 1.2154201013012384e-10)
# A smaller real part counts as this, so that products of results are never subnormal, and slow.
_LEAST = -150.0

_EXP = tuple(1 / factorial(k) for k in range(13))
_COS = tuple((-1) ** k / factorial(2 * k) for k in range(11))
_SIN = tuple((-1) ** k / factorial(2 * k + 1) for k in range(11))


def _horner(builder: Any, coefficients: tuple[float, ...], x: Any) -> Any:
    total = filled(x.type, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = llvm(builder, "fmuladd", total, x, filled(x.type, coefficient))
    return total


def _reduced(builder: Any, x: Any, period: tuple[float, float]) -> tuple[Any, Any]:
    """The remainder of x, and a vector of integers with the quotient in its lowest bits."""
    shift = filled(x.type, _SHIFT)
    shifted = llvm(builder, "fmuladd", x, filled(x.type, 1 / sum(period)), shift)
    quotient = builder.fsub(shifted, shift)
    for piece in period:
        x = llvm(builder, "fmuladd", quotient, filled(x.type, -piece), x)
    return x, builder.bitcast(shifted, ir.VectorType(ir.IntType(64), x.type.count))


@operation()
def exponential(builder: Any, a: Any) -> Any:
    """For real parts below 700."""
    vector = a[0].type
    least = filled(vector, _LEAST)
    clamped = builder.select(builder.fcmp_ordered("<", a[0], least), least, a[0])
    r, k = _reduced(builder, clamped, _LOG_2)
    t, m = _reduced(builder, a[1], _PI)
    power = builder.shl(builder.add(k, filled(k.type, 1023)), filled(k.type, 52))
    signed = builder.bitcast(builder.xor(power, builder.shl(m, filled(m.type, 63))), vector)
    size, square = builder.fmul(_horner(builder, _EXP, r), signed), builder.fmul(t, t)
    return (
        builder.fmul(size, _horner(builder, _COS, square)),
        builder.fmul(builder.fmul(size, t), _horner(builder, _SIN, square)),
    )
