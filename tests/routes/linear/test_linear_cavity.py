"""A small problem of the kind of NLEVP's `gun`: square roots, corners, and a branch point near."""

from support import assert_same_values, with_multiplicity

import pepv_hc as pv
from benchmarks.cavity import cavity, half_disc, problem_of, separated_eigenvalues
from pepv_hc._family.matrices import Factors


def test_all_are_found_on_the_first_contour_with_few_factorisations(monkeypatch):
    calls, factorise, shape = [], Factors.__init__, (16, 6, 5)
    monkeypatch.setattr(Factors, "__init__", lambda *given: calls.append(factorise(*given)))
    result = pv.solve(problem_of(cavity(shape)), half_disc(), seed=0, workers=1)
    assert_same_values(with_multiplicity(result), separated_eigenvalues(shape), 1e-7)
    assert result.complete and not result.subdivision
    assert len(calls) < 180
