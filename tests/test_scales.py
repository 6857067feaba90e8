"""The quick part of the sweep over badly scaled systems, and checks of its exact answers."""

from dataclasses import replace

import numpy as np
import pytest
from flint import fmpq, fmpq_mpoly_ctx

from benchmarks.scales.answers import Unsuitable
from benchmarks.scales.systems import KINDS, System
from benchmarks.scales.trials import SOLVERS, draw_case, draw_trial, judge, trial_of

x, z = fmpq_mpoly_ctx.get(("x", "z")).gens()
ONE, TINY = x**0, fmpq(1, 10**30)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (System.of([x * x - TINY, z - 1]), [(-1e-15, 1), (1e-15, 1)]),
        (System.of([x * x, z * z * (z - TINY) - x]), [(0, 0)] * 4 + [(0, 1e-30)] * 2),
        (System([[(z * (z - 2), x)], [(x - z, ONE)]]), [(2, 2)]),
        (System.of([x * z - 1, z]), np.zeros((0, 2))),
    ],
)
def test_exact_answers(system, expected):
    found = system.solutions()
    np.testing.assert_allclose(found[np.lexsort(found.real.T)], expected, rtol=1e-15)


def test_a_continuum_has_no_exact_answer():
    with pytest.raises(Unsuitable):
        System.of([x * (z - 1), x * (x - z)]).solutions()


def test_the_judge_sees_a_missing_pair_and_a_relative_error():
    trial = trial_of(draw_case(0, 5), "solve_all", np.random.default_rng(0))
    result = trial.solve()
    more = np.vstack([trial.expected, trial.expected[:1] + 1])
    assert judge(trial, result)[0] == "right"
    assert judge(replace(trial, expected=more), result)[0] == "WRONG"
    assert judge(replace(trial, expected=trial.expected * 1.00001), result)[0] == "INACCURATE"


# On the other kinds the contour route is often slow or incomplete, so only the sweep runs it there.
CONTOUR_KINDS = ("decaying", "sparse")
RUNS = [(k, s) for k in KINDS for s in SOLVERS if s.startswith("solve") or k in CONTOUR_KINDS]


@pytest.mark.parametrize(("kind", "solver"), RUNS)
@pytest.mark.parametrize("lap", range(2))
def test_the_first_runs_of_the_sweep(kind, solver, lap):
    system = lap * len(KINDS) + list(KINDS).index(kind)
    trial = draw_trial(0, system * len(SOLVERS) + SOLVERS.index(solver))
    verdict, facts = judge(trial, trial.solve())
    assert verdict == "right", f"{facts}\n{trial.source()}"


@pytest.mark.parametrize("number", range(len(KINDS)), ids=list(KINDS))
@pytest.mark.parametrize("solver", ["solve_all", "solve"])
def test_rescaling_rows_variables_and_z_changes_no_count(number, solver):
    case, counts = draw_case(1, number), []
    for each in (case, case.rescaled(np.random.default_rng(number))):
        # The same generator draws the same circle, in the unit of each z.
        trial = trial_of(each, solver, np.random.default_rng(number))
        result = trial.solve()
        assert judge(trial, result)[0] == "right", trial.source()
        counts.append(sorted(result.multiplicities))
    assert counts[0] == counts[1]
