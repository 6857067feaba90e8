"""A small problem of the kind of NLEVP's `gun`: square roots, corners, and a branch point near."""

from support import assert_same_values, with_multiplicity

import pepv_hc as pv
from benchmarks.cavity import cavity, half_disc, problem_of, separated_eigenvalues
from pepv_hc._projection.terms import Terms


def test_all_are_found_on_the_first_contour_with_few_factorisations(monkeypatch):
    shifts, shifted, shape = [], Terms.shifted, (16, 6, 5)
    monkeypatch.setattr(Terms, "shifted", lambda t, z: shifts.append(z) or shifted(t, z))
    result = pv.solve(problem_of(cavity(shape)), half_disc(), seed=0, workers=1)
    assert_same_values(with_multiplicity(result), separated_eigenvalues(shape), 1e-7)
    assert result.complete and not result.subdivision and "random b" in result.evidence[0]
    assert len(shifts) <= 2
