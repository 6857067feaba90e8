"""Counting and placing the zeros of a scalar function that is given by its logarithm."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import pepv_hc as pv
from pepv_hc._contours import geometry
from pepv_hc._expressions.functions import Powers
from pepv_hc._search.prony import distinct_zeros
from pepv_hc._search.winding.from_values import Winding


@dataclass
class Product:
    """Π (z - zero)^order, with its phase wrapped."""

    zeros: dict
    contour: object
    nodes: set = field(default_factory=set)
    functions = Powers((0,))
    rng = np.random.default_rng(0)

    def logs(self, t):
        self.nodes.update((t % 1).tolist())
        z = geometry.point(self.contour, t % 1)
        logs = sum(order * np.log(z - zero) for zero, order in self.zeros.items())
        return logs.real + 1j * np.angle(np.exp(1j * logs.imag))


@pytest.mark.parametrize("inside", [{}, {0.3: 2, -0.999j: 1}, {0.9999 * 1j**0.03: 2}])
def test_thousands_of_zeros_outside_change_no_count_and_cost_few_nodes(inside):
    samples = Product({1.6: 3000, **inside}, pv.Circle(0, 1))
    assert Winding(samples).missing(64, np.zeros(0)) == sum(inside.values())
    assert len(samples.nodes) < 200


def test_power_sums_give_close_multiple_zeros():
    zeros = {0.1: 7, 0.1 + 0.003j: 4}
    found = distinct_zeros(
        lambda circle: Product({**zeros, 2: 1}, circle),
        pv.Circle(0.1, 0.01),
        11,
        *np.zeros((2, 0)),
        1,
    )
    assert sorted(zero.multiplicity for zero in found) == [4, 7]
    for zero in found:
        (exact,) = (z for z, order in zeros.items() if order == zero.multiplicity)
        assert abs(zero.z - exact) < zero.error < 1e-9
