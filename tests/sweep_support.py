"""What the tests of sweeps share."""

import numpy as np
import pytest

import pepv_hc as pv

DISC = pv.Circle(0, 9)


def matrix(entries, **options):
    return pv.Problem.from_matrix(entries, parameters={"p": 1}, **options)


def dimer(square="x{}^2"):
    first, second = (f"2 + p*{square.format(j)} - z" for j in (1, 2))
    return matrix([[first, -1.3], [-1.3, second]], norm=1)


def swept(problem, region, values, **options):
    return pv.sweep(problem, region, values, **({"seed": 0, "workers": 1} | options))


def axes():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


def assert_branches(found, *expected):
    """Each expected curve is one whole column, in any order."""
    columns = list(found.branches.T)
    assert len(columns) == len(expected)
    for curve in expected:
        same = [np.allclose(column, curve, atol=1e-7, equal_nan=True) for column in columns]
        assert any(same), f"no branch is {curve}"
        columns.pop(same.index(True))


def assert_meetings(found, *expected):
    assert len(found.meetings) == len(expected)
    np.testing.assert_allclose(np.array(found.meetings), np.array(expected), rtol=0, atol=1e-9)
