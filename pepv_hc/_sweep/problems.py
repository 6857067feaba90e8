"""The arguments of `sweep`: the values, and the problem at any value."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

import numpy as np

from pepv_hc._arrays import Complex, Real
from pepv_hc._contours.checks import shown
from pepv_hc._errors import InputError
from pepv_hc._expressions.names import canonical, name_of
from pepv_hc._problem.problem import Problem, model_of

# A callable makes new matrices for each value. From this order they are made again when needed.
_KEPT_BELOW = 500


def listed_values(values: Any) -> list[Any]:
    """As the user's own numbers, so that a callable gets an int for an int."""
    if isinstance(values, np.ndarray) and values.size == max(values.shape, default=0):
        values = values.ravel().tolist()  # Also a row or a column, as from scipy.io.loadmat.
    ordered = isinstance(values, Iterable) and not isinstance(values, str | bytes | dict | set)
    listed = list(values) if ordered and getattr(values, "ndim", 1) > 0 else []
    if not listed or not all(isinstance(v, Number) and not isinstance(v, bool) for v in listed):
        raise InputError(
            f"values must be a list of numbers, such as np.linspace(0, 1, 21), not {shown(values)}"
        )
    try:
        finite = bool(np.isfinite(as_array(listed)).all())
    except OverflowError:
        finite = False
    if not finite:
        raise InputError("values holds a number that is not finite; leave it out")
    return listed


def as_array(values: list[Any]) -> Real | Complex:
    array = np.array([complex(value) for value in values])
    return array if array.imag.any() else array.real.copy()


@dataclass
class Problems:
    """The problem at each value that is asked for, or what making it raised."""

    name: str
    make: Callable[[Any], Any]
    spellings: dict[complex, Any]
    shares_matrices: bool
    known: dict[complex, Problem | Exception] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Any, parameter: Any, values: list[Any]) -> "Problems":
        spellings = {complex(value): value for value in values}
        if isinstance(problem, Problem):
            name = _parameter_of(problem, parameter)
            return cls(name, lambda value: problem.at(**{name: value}), spellings, True)
        if not callable(problem):
            raise InputError(
                f"problem is of type {type(problem).__name__}; give a Problem with parameters, or "
                "a function from a value to a Problem."
            )
        name = "parameter" if parameter is None else name_of(parameter, "parameter")
        return cls(name, problem, spellings, False)

    def attempt(self, value: complex) -> Problem | Exception:
        if value in self.known:
            return self.known[value]
        try:
            made = self.make(self.spellings.get(value, value))
        except Exception as error:  # The user's function may fail in any way at one value.
            made = error
        if not isinstance(made, Problem | Exception):
            advice = "; of a (problem, contour), return the first" * isinstance(made, tuple)
            raise InputError(
                f"the function returned a {type(made).__name__} at {value!r}, and must return a "
                f"Problem{advice}."
            )
        if self.shares_matrices or isinstance(made, Exception) or made.n < _KEPT_BELOW:
            self.known[value] = made
        return made

    def __call__(self, value: complex) -> Problem | None:
        made = self.attempt(value)
        return made if isinstance(made, Problem) else None


def _parameter_of(problem: Problem, parameter: Any) -> str:
    names = list(model_of(problem).parameters.trees)
    if not names:
        raise InputError(
            "The problem has no parameters; make it with parameters={'beta': 1.0} (in a file, "
            'the key "parameters"), or give a function from a value to a Problem.'
        )
    wanted = None if parameter is None else canonical(name_of(parameter, "parameter"))
    matching = [name for name in names if wanted in (None, canonical(name))]
    if len(matching) == 1:
        return matching[0]
    cause = "The problem has several parameters" if matching else f"{shown(parameter)} is unknown"
    raise InputError(
        f"{cause}; name one of {', '.join(names)} with parameter= (--parameter in the shell)."
    )
