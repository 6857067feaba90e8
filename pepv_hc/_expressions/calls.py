"""From the name of a function in any of the input languages to a node."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from pepv_hc._errors import InputError
from pepv_hc._expressions.bessel_derivatives import DERIVATIVES, derivative_call, is_derivative
from pepv_hc._expressions.names import quoted
from pepv_hc._expressions.special import ALIASES, FUNCTIONS
from pepv_hc._expressions.tree import Builder, Node

# Functions that are only another way to write an operator.
_OPERATORS = {"pow": 2, "power": 2, "rational": 2, "fraction": 2, "complex": 2, "inv": 1, "cis": 1}

_LIKE_AN_UNKNOWN = re.compile(r"[a-z][0-9]+|(?!ln)[a-z]{2}|[a-z]ve|gamma|psi|chi|zeta", re.I)

_REFUSED = {
    **{
        name: f"{name} is not analytic, and the method needs analytic dependence on x and z"
        for name in ("floor", "ceil", "ceiling", "round", "mod", "max", "min", "heaviside")
    },
    "norm": "the method needs analytic dependence on x, which norm does not have; fix the length "
    "of x with norm=1, and write its value here",
    "sinc": "sinc is sin(z)/z in SymPy but sin(pi*z)/(pi*z) in NumPy, Julia and MATLAB; "
    "write the quotient",
    "jn": "jn is cylindrical in SciPy but spherical in SymPy; write besselj or spherical_jn",
    "yn": "yn is cylindrical in SciPy but spherical in SymPy; write bessely or spherical_yn",
    "airy": "airy stands for four functions; write airyai, airybi, airyaiprime or airybiprime",
    "sici": "sici stands for two functions; write si or ci",
    "shichi": "shichi stands for two functions; write shi or chi",
    "fresnel": "fresnel stands for two functions; write fresnels or fresnelc",
    **{
        f"{letter}ve": f"{letter}ve is scaled by a modulus, which is not analytic; write {letter}v"
        for letter in "jyi"
    },
    "kve": "kve is not read; write kv(v, z)*exp(z)",
    "hankel1e": "hankel1e is not read; write hankel1(v, z)*exp(-I*z)",
    "hankel2e": "hankel2e is not read; write hankel2(v, z)*exp(I*z)",
}


def is_function(name: str) -> bool:
    tables = FUNCTIONS, ALIASES, DERIVATIVES, _OPERATORS, _REFUSED
    return any(name.lower() in table for table in tables)


def may_be_unknown(name: str) -> bool:
    """Whether a function's name is also one that people give to an unknown, as y0 and gamma are."""
    return _LIKE_AN_UNKNOWN.fullmatch(name) is not None


def unknown_function(name: str) -> InputError:
    close = get_close_matches(name.lower()[:40], [*FUNCTIONS, *ALIASES], n=1, cutoff=0.75)
    guess = f" (did you mean {close[0]}?)" if close else ""
    return InputError(
        f"unknown function {quoted(name)}{guess}; write * for a product, or pass the function as a "
        "callable to Problem.from_tensors"
    )


def make_call(builder: Builder, name: str, arguments: Sequence[Node]) -> Node:
    key = name.lower()
    if not is_function(key):
        raise unknown_function(name)
    if key in _REFUSED:
        raise InputError(_REFUSED[key])
    if is_derivative(key, arguments):
        return derivative_call(builder, key, arguments)
    key, *implied = ALIASES.get(key, (key,))
    expected = _OPERATORS.get(key) or FUNCTIONS[key].parameters + 1 - len(implied)
    if len(arguments) != expected:
        fix = "; write log(z)/log(b) for base b" if key == "log" else ""
        raise InputError(
            f"{name} takes {expected} argument{'s' * (expected > 1)}, not {len(arguments)}{fix}"
        )
    match key:
        case "pow" | "power":
            return builder.power(*arguments)
        case "rational" | "fraction":
            return builder.product(arguments, (1, -1))
        case "inv":
            return builder.product(arguments, (-1,))
        case "complex" | "cis":
            imaginary = builder.product([arguments[-1], builder.constant("I")])
            if key == "cis":
                return builder.call("exp", [imaginary])
            return builder.sum([arguments[0], imaginary])
    return builder.call(key, [*map(builder.number, implied), *arguments])
