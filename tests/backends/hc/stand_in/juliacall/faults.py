"""What can go wrong in Julia. A fault is a name, or a name and a function: "crash in carry"."""

import ctypes
import os
import sys
import time
from types import SimpleNamespace

import numpy as np
from stand_in_control import fault, record

from juliacall.tracker import FAILED, REGULAR, SINGULAR


class ArrayValue:
    """As opaque as juliacall's, and as little use outside the worker."""

    def __init__(self, array):
        self._array = array

    def to_numpy(self):
        return np.array(self._array, order="F")

    def __reduce__(self):
        raise TypeError("a Julia value cannot leave the worker")


def as_julia(function):
    def call(*arguments):
        name = function.__name__
        kind, _, place = fault().partition(" in ")
        kind = kind if place in ("", name) else ""
        assert "pepv_hc" not in sys.modules
        effort = arguments[-2:] if name in ("run_plan", "carry") else None
        record(name=name, effort=effort)
        os.write(1, b"\x00\xffstray output from Julia\n")
        interrupt(kind)
        if kind == "wrong term order":
            arguments = reordered(name, *arguments)
        result = function(*arguments)
        if isinstance(result, tuple):
            return tuple(map(ArrayValue, spoiled(kind, *result)))
        return result + COUNT_ERRORS.get(kind, 0) if isinstance(result, int) else result

    return call


COUNT_ERRORS = {"short count": -1, "wrong type": 0.5}


def interrupt(kind):
    if kind == "error":
        raise Exception("DomainError with -1.0\nStacktrace:\n [1] sqrt")
    if kind == "crash":
        os.write(2, b"signal 11: Segmentation fault\n")
        os._exit(139)
    if kind == "hang":
        if os.name == "posix":
            ctypes.PyDLL(None).sleep(120)  # Like Julia, this keeps the GIL.
        else:
            time.sleep(120)


def reordered(name, first, *rest):
    """Swap the first two coefficients, consistently: a wrong system is solved without a hitch."""

    def swapped(coefficients):
        return coefficients[[1, 0, *range(2, len(coefficients))]]

    if name == "run_plan":
        return SimpleNamespace(**vars(first) | {"target": swapped(first.target)}), *rest
    if name == "carry":
        return first, swapped(rest[0]), *rest[1:]
    return first, *rest


def spoiled(kind, points, status):
    """Points are (variables, paths) or (variables, paths, nodes)."""
    if kind == "dropped path":
        points[:, 0], status[0] = np.nan, FAILED
    elif kind == "duplicated path":
        points[:, 0] = points[:, -1]
    elif kind == "perturbed path":
        points[0, 0] += 1e-3
    elif kind == "stray path called singular":
        points[:, 0], status[0] = np.exp(1j * np.arange(len(points))), SINGULAR
    elif kind == "perturbed path called singular":
        points[0, 0], status[0] = points[0, 0] + 1e-3, SINGULAR
    elif kind == "duplicate called singular":
        points[:, 0], status[0] = points[:, -1], SINGULAR
    elif kind == "all called singular" and points.ndim == 2:
        status[:] = SINGULAR
    elif kind == "all called regular":
        status[:] = REGULAR
    elif kind == "wrong shape":
        points, status = points[:, 1:], status[1:]
    elif kind == "wrong type":
        points = points.astype(np.complex64)
    elif kind == "wrong status":
        status[0] = 7
    elif kind == "not finite":
        points[0, 0] = np.inf
    elif kind == "zero point":
        points[:, 0] = 0
    return points, status
