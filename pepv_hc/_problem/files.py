"""Problem files: which keys describe the problem and its contour, and which are notes."""

import os
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from difflib import get_close_matches
from functools import partial
from typing import Any

from pepv_hc._contours.base import Contour
from pepv_hc._contours.shapes import contour_from_dict
from pepv_hc._errors import InputError, PepvWarning
from pepv_hc._expressions.entries import located
from pepv_hc._expressions.names import canonical, quoted
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._expressions.parser import CONSTANT_NAMES
from pepv_hc._expressions.tokens import names_in
from pepv_hc._problem.json_text import JsonObject, read_json
from pepv_hc._problem.lifting.rows import NEEDS_NORM
from pepv_hc._problem.norm import read_norm
from pepv_hc._problem.problem import Problem, model_of

_CONSTRUCTORS: dict[str, Callable[..., Problem]] = {
    "matrix": Problem.from_matrix,
    "equations": Problem.from_equations,
    "system": Problem.from_system,
}
_KEYS = (*_CONSTRUCTORS, "variables", "eigenvalue", "contour")
_MAX_CONTOUR_DEPTH = 8  # A contour is an object of lists of pairs.


def load_problem(path: str | os.PathLike[str]) -> tuple[Problem, Contour]:
    """Read a problem and its contour from a JSON file.

    The file has ``contour``, one of ``matrix``, ``equations`` and ``system``, and optionally
    ``variables``, ``eigenvalue``, ``digits``, ``parameters`` and ``norm``. Other keys are ignored,
    and so are the last two if the problem is whole without them. Nothing in the file is run as
    code.

    Parameters
    ----------
    path
        The file, in UTF-8, UTF-16 or UTF-32.

    Returns
    -------
    problem, contour

    Raises
    ------
    InputError
        If the file cannot be read or does not describe a valid problem.
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"load_problem needs the path of a file, not a {type(path).__name__}")
    name = os.fsdecode(path)
    with located(name if name.isprintable() and name else repr(name)):
        data = read_json(name, _KEYS)
        if not isinstance(data, dict):
            raise InputError('the file must hold one JSON object, {"matrix": ..., "contour": ...}')
        kinds = [kind for kind in _CONSTRUCTORS if data.get(kind) is not None]
        if len(kinds) > 1:
            raise InputError(f"the file has both {kinds[0]!r} and {kinds[1]!r}; keep one")
        if not kinds:
            raise _missing("a 'matrix', 'equations' or 'system'", list(_CONSTRUCTORS), data)
        if data.get("contour") is None:
            example = 'a "contour", such as {"shape": "circle", "center": [0, 0], "radius": 1}'
            raise _missing(example, ["contour"], data)
        # Ignoring a misspelled list of variables could reorder x without a sign.
        if "variables" not in data and (typo := _misspelling(["variables"], data)):
            raise InputError(typo)
        contour = contour_from_dict(_with_floats(data["contour"], 0))
        return _problem(kinds[0], data), contour


def _problem(kind: str, data: dict[str, Any]) -> Problem:
    """Any key may hold a note, so ``parameters`` and ``norm`` are read only where needed."""
    names = data.get("variables"), data.get("eigenvalue")
    make = partial(_CONSTRUCTORS[kind], data[kind], *names, digits=_digits(data.get("digits")))
    norm = None if kind == "system" else data.get("norm")
    try:
        problem = make()
    except InputError as error:
        parameters = _parameters(kind, data)
        if not parameters and norm is None:
            if "parameters" not in data and (typo := _misspelling(["parameters"], data)):
                raise InputError(f"{error}; also, {typo}") from None
            raise
        return _with_norm(partial(make, parameters=parameters), norm, parameters)
    # With abs or conj it has a norm in any case. With surplus equations, a parameter would have
    # passed for one more unknown.
    if model_of(problem).states is not None or model_of(problem).surplus:
        parameters = _parameters(kind, data)
        return _with_norm(partial(make, parameters=parameters), norm, parameters)
    listed = data.get("parameters")
    if isinstance(listed, JsonObject) and not CONSTANT_NAMES.isdisjoint(dict(listed.pairs)):
        with suppress(InputError):
            if shadowed := sorted(CONSTANT_NAMES & _parameters(kind, data).keys()):
                make(parameters=dict.fromkeys(shadowed, 1))
                message = (
                    f"{quoted(shadowed[0])} is read as the built-in constant, and 'parameters' as "
                    "a note, since the problem is whole without it; rename the parameter"
                )
                warnings.warn(message, PepvWarning, stacklevel=3)
    return problem


def _digits(value: Any) -> Any:
    """What cannot be meant for the constructor is a note, as any key may hold one."""
    word = str(value).strip().lower()
    if match := re.fullmatch(r"([1-9][0-9]{0,5})(\.0*)?", word):
        return int(match[1])
    if value is not None and word != "exact":
        message = (
            f"'digits' is {quoted(value)}, which is read as a note; to say how well the numbers "
            'are known, give "exact" or a whole number'
        )
        warnings.warn(message, PepvWarning, stacklevel=4)
    return word if word == "exact" else None


def _with_norm(make: Callable[..., Problem], norm: Any, parameters: dict[str, Any]) -> Problem:
    if norm is None:
        return make()
    try:
        read_norm(norm, Parameters.of(parameters))
    except InputError as refusal:
        try:
            problem = make()  # It is a note, unless the rows need it.
        except InputError as error:
            raise (refusal if NEEDS_NORM in str(error) else error) from None
        if (states := model_of(problem).states) and states.norm is None:
            message = f"{refusal}; it is read as a note, so the length of x is an unknown"
            warnings.warn(message, PepvWarning, stacklevel=4)
        return problem
    return make(norm=norm)


def _parameters(kind: str, data: dict[str, Any]) -> dict[str, Any]:
    """The members of ``parameters`` whose names occur in the problem; the others are notes."""
    listed = data.get("parameters")
    if not isinstance(listed, JsonObject):
        return {}
    entries = [data[kind], data.get("norm")]
    for _ in range(2):
        entries = [e for entry in entries for e in (entry if isinstance(entry, list) else [entry])]
    words = set()
    for text in {entry for entry in entries if isinstance(entry, str)}:
        with suppress(InputError):  # The parser says where.
            words |= names_in(text)
    parameters = {}
    for name, value in listed.pairs:
        if canonical(name) in words:
            if name in parameters:
                raise InputError(f"the parameter {quoted(name)} is listed twice; keep one")
            point = isinstance(value, list) and list(map(_is_number, value)) == [True, True]
            parameters[name] = "complex({}, {})".format(*value) if point else value
    return parameters


def _is_number(value: Any) -> bool:
    return type(value) in (int, Decimal)


def _with_floats(value: Any, depth: int) -> Any:
    if depth > _MAX_CONTOUR_DEPTH:
        raise InputError("the contour is nested too deeply; a point is [re, im]")
    if isinstance(value, dict):
        return {key: _with_floats(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_floats(item, depth + 1) for item in value]
    if isinstance(value, str):
        # A number in quotes, like the entries: "0.5", or a point such as "1 + 2i".
        with suppress(ValueError):
            return float(value)
        with suppress(ValueError):
            return _complex(value)
    return float(Decimal(value)) if type(value) in (int, Decimal) else value


def _complex(text: str) -> complex:
    """With the imaginary unit as Python, Julia, MATLAB or Maple writes it."""
    signed = "".join(part.strip() for part in re.split("([+-])", text))
    return complex(re.sub(r"\*?(im|i|I)$", "j", signed))


def _misspelling(wanted: list[str], data: dict[str, Any]) -> str | None:
    for key in wanted:
        if close := get_close_matches(key, [k for k in data if len(k) < 2 * len(key)], 1, 0.8):
            return f"the key {quoted(close[0])} is not known; did you mean {key!r}?"
    return None


def _missing(what: str, keys: list[str], data: dict[str, Any]) -> InputError:
    return InputError(_misspelling(keys, data) or f"the file needs {what}")
