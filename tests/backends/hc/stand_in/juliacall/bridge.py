"""The functions of ``bridge.jl`` in Python, refusing whatever that file is not written to take."""

import os
from types import SimpleNamespace

import numpy as np
from stand_in_control import fault

from juliacall.starts import generic_solutions
from juliacall.tracker import FAILED, REGULAR, Forms, labelled, phases


def require_array(array, dtype, *shape):
    assert type(array) is np.ndarray, f"MethodError: {type(array)} is not an array"
    assert array.dtype == dtype, f"an array of {array.dtype}, not of {dtype.__name__}"
    assert array.ndim == len(shape), f"shape {array.shape}, not {shape}"
    assert all(b in (a, None) for a, b in zip(array.shape, shape, strict=True)), array.shape
    assert array.size and np.isfinite(array).all(), "an array is empty or not finite"


def require_int(value, low, high):
    assert type(value) is int and low <= value <= high, f"{value!r} is not in {low}:{high}"


def require_effort(care, tasks):
    require_int(care, 0, 2)
    require_int(tasks, 1, int(os.environ["PYTHON_JULIACALL_THREADS"]))


def split_supports(exponents, counts):
    require_array(counts, np.int64, None)
    require_array(exponents, np.int32, len(counts), counts.sum())
    assert exponents.min() >= 0, "a negative exponent"
    supports = np.split(exponents.T.astype(int), np.cumsum(counts)[:-1])
    assert all(len(np.unique(s, axis=0)) == len(s) for s in supports), "a repeated term"
    return supports


def polyhedral(supports, coefficients, seed):
    require_array(coefficients, np.complex128, sum(map(len, supports)))
    require_int(seed, 0, 2**32 - 1)
    assert min(map(len, supports)) > 1, "BoundsError: an equation has one term"
    supports = [support - support.min(axis=0) for support in supports]
    forms = Forms(supports)
    assert (abs(coefficients) @ forms.owner).all(), "an equation is zero"
    generic, starts = generic_solutions(tuple(tuple(map(tuple, s.tolist())) for s in supports))
    generic = generic * phases(np.random.default_rng(seed), len(supports))[forms.rows]
    assert len(starts), "OverflowError: Cannot compute a start system."
    return SimpleNamespace(forms=forms, generic=generic, starts=starts, target=coefficients)


def make_plan(exponents, counts, coefficients, seed):
    return polyhedral(split_supports(exponents, counts), coefficients, seed)


def count_paths(plan):
    return len(plan.starts)


def run_plan(plan, indices, care, tasks):
    require_array(indices, np.int64, None)
    require_effort(care, tasks)
    assert indices.min() >= 0, "BoundsError"
    starts = plan.forms.homogeneous(plan.starts[indices])
    x, t = plan.forms.track(plan.generic, plan.target, starts, 0.1 / 3**care)
    # The bridge has every row scaled. The library's default calls some regular ends singular.
    threshold = -30 if fault() == "default scaling" else -np.inf
    points, status = labelled(plan.forms, plan.target, x, t, threshold)
    return points.T, status


def make_carrier(exponents, counts):
    return SimpleNamespace(forms=Forms(split_supports(exponents, counts)))


def carry(carrier, route, points, care, tasks):
    forms = carrier.forms
    require_array(route, np.complex128, len(forms.exponents), None)
    require_array(points, np.complex128, forms.n, None)
    require_effort(care, tasks)
    assert route.shape[1] > 1, "a route of one node"
    carried = np.zeros((route.shape[1], *points.T.shape), dtype=complex)
    carried[0] = points.T
    # Like the library, refuse a start that is no solution: so the order of the terms matters.
    values, jacobians = forms.linearised(route[:, 0], points.T)
    reach = abs(jacobians).sum(axis=2) * abs(points).max(axis=0)[:, None]
    live = np.flatnonzero((abs(values) <= 1e-5 * reach).all(axis=1))
    x = forms.homogeneous(points.T[live])
    for j in range(1, route.shape[1]):
        x, t = forms.track(route[:, j - 1], route[:, j], x, 1 / 4**care)
        x, live = x[t == 0], live[t == 0]
        carried[j, live] = forms.affine(x)
    return carried.T, np.where(np.isin(np.arange(points.shape[1]), live), REGULAR, FAILED)


def mixed_volume(exponents, counts):
    supports = split_supports(exponents, counts)
    return count_paths(polyhedral(supports, np.ones(counts.sum(), dtype=complex), 0))


def full_solve(exponents, counts, coefficients, seed, tasks):
    supports = split_supports(exponents, counts)
    parts = np.split(coefficients, np.cumsum(counts)[:-1])
    for i, support in enumerate(supports):
        if support.any(axis=1).all():
            supports[i], parts[i] = np.r_[support, 0 * support[:1]], np.r_[parts[i], 0]
    plan = polyhedral(supports, np.concatenate(parts), seed)
    return run_plan(plan, np.arange(len(plan.starts), dtype=np.int64), 0, tasks)


FUNCTIONS = (make_plan, count_paths, run_plan, make_carrier, carry, mixed_volume, full_solve)
