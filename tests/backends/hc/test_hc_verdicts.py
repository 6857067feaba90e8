"""The verdict on an end depends neither on Julia's label nor on the scales."""

import numpy as np
import pytest

from pepv_hc._backends.hc.verdicts import judged
from pepv_hc._backends.seam import Paths, Status
from pepv_hc._family.system import System

LABELS = [Status.REGULAR, Status.SINGULAR]


def verdict(supports, coefficients, point, label):
    system = System(tuple(map(np.array, supports)), (len(point),))
    ends = Paths(system.normalised(np.array([point], complex)), np.array([label]))
    ends = judged(system, np.array(coefficients, complex), ends)
    return ends.status[0], ends.points[0] / ends.points[0, -1]


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("size", [1, 1e-5, 1e-12, 1e-30])
def test_a_row_of_tiny_terms(label, size):
    # x = size w and y³ = 8 x³, whose terms are of size³ at the solution.
    supports = [(1, 0, 0), (0, 0, 1)], [(0, 3, 0), (3, 0, 0)]
    status, point = verdict(supports, [1, -size, 1, -8], [size, 2.000001 * size, 1], label)
    assert status == Status.REGULAR
    np.testing.assert_allclose(point, [size, 2 * size, 1], rtol=1e-14)


def test_a_coordinate_that_the_endgame_set_to_zero_comes_back():
    supports = [(1, 0, 0), (0, 0, 1)], [(0, 1, 1), (2, 0, 0), (0, 2, 0)]
    status, point = verdict(supports, [1, -1e-9, 1, -3, 1], [1e-9, 0, 1], Status.SINGULAR)
    assert status == Status.REGULAR
    np.testing.assert_allclose(point, [1e-9, 3e-18, 1], rtol=1e-14)


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("distance", [0, 1e-40, 1e-16, 1e-8, 1e-4])
class TestSingular:
    @pytest.mark.parametrize("root", [0, 1e-10, 1])
    def test_a_double_root(self, label, distance, root):
        support = [(2, 0), (1, 1), (0, 2)]
        point = [root + distance * (root or 1), 1]
        assert verdict([support], np.poly([root, root]), point, label)[0] == Status.SINGULAR

    def test_a_point_on_a_curve(self, label, distance):
        # Both conics contain the line x = 0.
        support = [(2, 0, 0), (1, 1, 0), (1, 0, 1)]
        status, _ = verdict([support] * 2, [1, 2, 3, 5, -1, 1], [distance, 0.7, 1], label)
        assert status == Status.SINGULAR
