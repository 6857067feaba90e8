"""SuperLU reports a zero pivot and a failed allocation by the same type of error."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import linalg

import pepv_hc as pv
from pepv_hc._family.matrices import Factors


def test_a_zero_pivot_is_singular():
    assert Factors(sparse.csc_array(np.ones((2, 2), complex))).singular


@pytest.mark.parametrize(
    ("message", "raised"),
    [
        ("SUPERLU_MALLOC fails for buf in intCalloc()", MemoryError),
        ("Malloc fails for local work[].", MemoryError),
        ("COLAMD failed", RuntimeError),
    ],
)
def test_no_other_failure_is_taken_for_a_singular_matrix(monkeypatch, message, raised):
    def fail(*arguments, **options):
        raise RuntimeError(message)

    monkeypatch.setattr(linalg, "splu", fail)
    matrices = [sparse.diags_array(np.arange(200.0)), -sparse.eye_array(200)]
    with pytest.raises(raised, match=message[:12]):
        pv.solve(pv.Problem.from_tensors(matrices), pv.Circle(0, 1.5), seed=0)
