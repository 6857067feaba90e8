"""Programs written for release 0.1.0 keep working: its public names can only grow.

``public_signatures.json`` is what this file prints when it is run with that release installed.
"""

import argparse
import copy
import dataclasses
import inspect
import json
from pathlib import Path

import pepv_hc
from pepv_hc._cli.main import _parser

RECORD = Path(__file__).with_name("public_signatures.json")
_PROTOCOLS = ("__len__", "__bool__", "__call__", "__iter__", "__getitem__")


def parameters(function):
    """Each as "kind name" or "kind name=default", in order."""
    return [
        f"{p.kind.name.lower()} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_") and p.name not in ("self", "cls")
    ]


def members(name, cls):
    public = {base.__name__ for base in cls.__mro__[1:] if not base.__name__.startswith("_")}
    found = {f"{name} is a {base}": None for base in sorted(public - {"object", "ABC"})}
    if issubclass(cls, BaseException):
        return found
    found[name] = parameters(cls)
    if dataclasses.is_dataclass(cls):
        fields = [field.name for field in dataclasses.fields(cls)]
        found |= {f"{name}.{field}": None for field in fields if not field.startswith("_")}
    for member, value in inspect.getmembers(cls):
        if inspect.isroutine(value) and (member in _PROTOCOLS or not member.startswith("_")):
            found[f"{name}.{member}"] = parameters(value)
        elif not member.startswith("_"):
            found[f"{name}.{member}"] = None
    return found


def flags(command, parser):
    found = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, sub in action.choices.items():
                found |= {f"{command} {name}": None} | flags(f"{command} {name}", sub)
            continue
        kind = getattr(action.type, "__name__", "text")
        for flag in action.option_strings or [action.metavar]:
            found[f"{command} {flag}: {kind}, nargs {action.nargs}, {action.default!r}"] = None
            found |= {f"{command} {flag} {choice}": None for choice in action.choices or ()}
            if not action.required:
                found[f"{command} {flag} may be left out"] = None
        if action.required:
            found.setdefault(command, []).append(f"positional_only {action.metavar}")
    return found


def surface():
    """Every public name and flag; with its parameters, if it can be called."""
    found = {}
    for prefix, module in (("", pepv_hc), ("gallery.", pepv_hc.gallery)):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value):
                found |= members(prefix + name, value)
            else:
                found[prefix + name] = parameters(value) if callable(value) else None
    return found | flags("pepv-hc", _parser())


def breaks(old, new):
    """Why a call that fitted the old parameters may not fit the new, or mean something else."""
    for place, parameter in enumerate(old):
        same = [k for k, other in enumerate(new) if parameter in (other, other.partition("=")[0])]
        if not same:
            yield f"{parameter} is gone or changed"
        elif parameter.startswith("positional") and same != [place]:
            yield f"{parameter} has moved"
    for parameter in new:
        if parameter not in old and "=" not in parameter and not parameter.startswith("var_"):
            yield f"{parameter} is new and has no default"


def changes(old, new):
    found = [f"{name} is gone" for name in old if name not in new]
    for name in old.keys() & new.keys():
        found += [f"{name}: {why}" for why in breaks(old[name] or [], new[name] or [])]
    return found


def test_the_public_surface_has_only_grown():
    assert changes(json.loads(RECORD.read_text()), surface()) == []


def test_each_kind_of_break_is_seen():
    old = json.loads(RECORD.read_text())
    new = copy.deepcopy(old)
    del new["Result.toric"]
    new["solve"][:2] = new["solve"][1::-1]
    new["certify"][-1] += "0"
    new["load_problem"].append("keyword_only encoding")
    new["load_result"].append("keyword_only strict=False")
    assert sorted(change.split()[0] for change in changes(old, new)) == [
        "Result.toric",
        "certify:",
        "load_problem:",
        "solve:",
        "solve:",
    ]


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
