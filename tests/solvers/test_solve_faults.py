"""Paths that are dropped, duplicated or perturbed behind the seam never go unnoticed."""

import warnings
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pytest
from support import assert_same_values, case_path, reference, with_multiplicity

import pepv_hc as pv
from pepv_hc._backends import get_backend
from pepv_hc._backends.seam import Paths, Status


def failed(points, status):
    status[0] = Status.FAILED


def called_singular(points, status):
    status[0] = Status.SINGULAR


def not_finite(points, status):
    points[..., 0, :] = np.nan


def duplicated(points, status):
    points[..., 0, :] = points[..., -1, :]


def perturbed(points, status):
    points[..., 0, 0] += 1e-6


def jumps_and_returns(points, status):
    if points.ndim == 3:
        points[len(points) // 2, 0] = points[len(points) // 2, -1]


def swaps_with_another(points, status):
    if points.ndim == 3:
        points[len(points) // 2 :, [0, -1]] = points[len(points) // 2 :, [-1, 0]]


FAULTS = [
    failed,
    called_singular,
    not_finite,
    duplicated,
    perturbed,
    jumps_and_returns,
    swaps_with_another,
]
PROBLEMS = ["paper_example_1_1_all", "hard_sparse"]
# A contour with a count takes two calls of the backend, and one without takes four or more.
CALLS = [(name, k) for name, calls in zip(PROBLEMS, (2, 4), strict=True) for k in range(calls)]


class Faulty:
    """The embedded backend, with a fault in the calls whose numbers ``when`` accepts."""

    name, threads_itself = "faulty", False

    def __init__(self, fault, when):
        self.fault, self.when = fault, when
        self.inner, self.calls, self.spoiled = get_backend("embedded"), count(), 0

    def spoil(self, paths):
        points, status = paths.points.copy(), paths.status.copy()
        if self.when(next(self.calls)) and len(status):
            self.spoiled += 1
            self.fault(points, status)
        return Paths(points, status)

    def plan(self, system, coefficients, seed, *, toric):
        plan = self.inner.plan(system, coefficients, seed, toric=toric)
        return FaultyPlan(self, plan, plan.paths)

    def carry(self, system, route, points, care):
        return self.spoil(self.inner.carry(system, route, points, care))


@dataclass
class FaultyPlan:
    backend: Faulty
    inner: object
    paths: int

    def run(self, indices, care):
        return self.backend.spoil(self.inner.run(indices, care))


def attempt(name, backend, route="contour"):
    """Whether the result is complete. Either way it must be honest."""
    values, _, tolerances = reference(name)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        options = {"backend": backend, "seed": 0, "workers": 1, "max_regions": 8, "route": route}
        result = pv.solve(*pv.load_problem(case_path(name)), **options)
    if result.complete:
        assert_same_values(with_multiplicity(result), values, tolerances)
    else:
        assert any(warning.category is pv.IncompleteWarning for warning in warned)
        assert all((np.abs(values - z) < tolerances).any() for z in result.eigenvalues)
    return result.complete


@pytest.mark.parametrize(("name", "call"), CALLS)
@pytest.mark.parametrize("fault", FAULTS)
def test_one_fault_is_recovered_from(name, fault, call):
    backend = Faulty(fault, lambda number: number == call)
    assert attempt(name, backend)
    assert backend.spoiled == 1


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("period", [1, 3])
def test_lasting_faults_never_give_a_wrong_answer(name, fault, period):
    backend = Faulty(fault, lambda number: number % period == 0)
    attempt(name, backend)
    assert backend.spoiled


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("fault", FAULTS[:5])
def test_a_full_solve_recovers_from_lasting_faults(name, fault):
    assert attempt(name, Faulty(fault, lambda number: True), "full")


def test_a_full_solve_keeps_what_it_found():
    def half_failed(points, status):
        status[np.abs(points[:, 0]) > np.abs(points[:, 1])] = Status.FAILED

    problem, _ = pv.gallery.experiment_1()
    with pytest.warns(pv.IncompleteWarning, match="of 108 paths were lost") as warned:
        result = pv.solve_all(problem, backend=Faulty(half_failed, lambda number: True), seed=0)
    assert "max_regions" not in str(warned[0].message) and "lost" in result.evidence[0]
    assert not result.complete and 27 <= len(result) < 108
    gaps = np.abs(result.eigenvalues[:, None] - pv.solve_all(problem, seed=1).eigenvalues)
    assert gaps.min(axis=1).max() < 1e-10 and len(set(gaps.argmin(axis=1))) == len(result)


@pytest.mark.parametrize("route", ["contour", "auto"])
def test_a_start_set_that_is_short_is_noticed(route):
    class Short(Faulty):
        def plan(self, *arguments, **options):
            plan = super().plan(*arguments, **options)
            return replace(plan, paths=plan.paths - 1)

    assert not attempt(PROBLEMS[0], Short(failed, lambda number: False), route)


@pytest.mark.parametrize("fault", [failed, not_finite, duplicated, perturbed])
def test_beyn_raises_and_solve_all_joins_its_homotopies(fault):
    problem, contour = pv.gallery.example_1_1()
    with pytest.raises(pv.TrackingError):
        pv.beyn(problem, contour, backend=Faulty(fault, lambda number: True), seed=0)
    result = pv.solve_all(problem, backend=Faulty(fault, lambda number: True), seed=0)
    values, _, tolerances = reference("paper_example_1_1_all")
    assert_same_values(result.eigenvalues, values, tolerances)
