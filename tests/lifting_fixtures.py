"""Checks that a lifted problem is the problem that was written."""

import numpy as np
import pytest

from pepv_hc._problem.problem import lifted_points


def family_values(family, points, z):
    """(equations, k), term by term."""
    system = family.system
    terms = family.coefficients(z) * (points[:, None, :] ** system.exponents).prod(axis=-1)
    sizes = np.add.reduceat(abs(terms), system.offsets[:-1], axis=1).T
    return np.add.reduceat(terms, system.offsets[:-1], axis=1).T, sizes


@pytest.fixture
def values_of():
    return lambda family, points, z: family_values(family, points, z)[0]


@pytest.fixture(scope="session")
def checked():
    """Check the contract of a lifted problem, against ``expected(x, z)`` if given."""

    def check(problem, expected=None):
        rng = np.random.default_rng(0)
        x = rng.normal(size=(problem.n, 4)) + 1j * rng.normal(size=(problem.n, 4))
        z = rng.normal(size=4) + 1j * rng.normal(size=4)
        lifted, f = problem._model.lifted, problem.evaluate(x, z)
        system, rows = lifted.family.system, lifted.rows
        assert len(system.supports) == rows + sum(size - 1 for size in system.groups[1:])
        for family in filter(None, (lifted.family, lifted.excluded)):
            assert family.system.groups == system.groups
            assert family.table.dtype == complex
            assert abs(family.table).sum(axis=0).all()
            for support in family.system.supports:
                assert support.min() >= 0 and len(np.unique(support, axis=0)) == len(support)
                assert all(np.ptp(support[:, g].sum(axis=1)) == 0 for g in system.group_slices)
        assert system.degrees[:, 0].min() >= 1
        assert len(np.unique(system.degrees[:rows, 1:])) <= 1

        points = lifted_points(problem, x, z)
        values, sizes = family_values(lifted.family, points, z)
        assert (abs(values[rows:]) <= 1e-12 * sizes[rows:]).all()
        padding = np.maximum(0, -np.array(problem.degrees))[:, None]
        form = (
            family_values(lifted.excluded, points, z)[0][-len(system.groups)]
            if padding.any()
            else 1
        )
        if problem.n == 1 and padding.any():
            form = x[0]
        assert (abs(values[:rows] - f * form**padding) <= 1e-11 * sizes[:rows]).all()
        if expected is not None:
            wanted = np.transpose([expected(x[:, k], z[k]) for k in range(4)]).astype(complex)
            assert (abs(f - wanted) * abs(form**padding) <= 1e-11 * sizes[:rows]).all()
        return lifted

    return check
