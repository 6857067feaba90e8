import numpy as np
import pytest
from scipy.spatial import KDTree

from pepv_hc._backends.seam import Status


def _assert_solved(start, target):
    """The start has the target's shape, and `paths` distinct regular solutions."""
    system = start.system
    assert system.groups == target.groups
    for support, degrees in zip(system.supports, target.degrees, strict=True):
        assert len(np.unique(support, axis=0)) == len(support)
        for group, degree in zip(system.group_slices, degrees, strict=True):
            assert (support[:, group].sum(axis=1) == degree).all()
    found = start.solutions(np.arange(start.paths), 0)
    x = found.points
    assert x.shape == (start.paths, system.variables)
    assert (found.status == Status.REGULAR).all()
    for group in system.group_slices:
        np.testing.assert_allclose(np.linalg.norm(x[:, group], axis=1), 1, rtol=1e-13)
    if not (start.paths and system.supports):
        return

    jacobian = []
    for support, where in zip(system.supports, system.term_slices, strict=True):
        terms = start.coefficients[where] * np.prod(x[:, None] ** support, axis=2)
        terms /= np.abs(terms).sum(axis=1, keepdims=True)
        assert np.abs(terms.sum(axis=1)).max() < 1e-11
        jacobian.append(terms @ support)
    assert np.linalg.svd(np.stack(jacobian, axis=1), compute_uv=False).min() > 1e-7

    affine = np.hstack([x[:, g] / x[:, g][:, :1] for g in system.group_slices])
    marks = np.hstack([np.log(np.abs(affine)), np.cos(np.angle(affine)), np.sin(np.angle(affine))])
    assert not KDTree(marks).query_pairs(1e-6)


@pytest.fixture
def assert_solved():
    return _assert_solved


@pytest.fixture
def cyclic():
    """The affine supports of the cyclic n-roots problem."""

    def supports(n):
        sums = [[np.roll(np.arange(n) < k, i) for i in range(n)] for k in range(1, n)]
        return [np.array(rows, dtype=int) for rows in (*sums, [[1] * n, [0] * n])]

    return supports
