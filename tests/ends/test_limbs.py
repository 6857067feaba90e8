"""The kernels' long numbers, against FLINT."""

import numpy as np
import pytest
from flint import acb

from pepv_hc._ends import limbs
from pepv_hc._precision import working_precision


def random_balls(rng, count):
    parts = rng.normal(size=(count, 2)) @ [1, 1j] * 10.0 ** rng.uniform(-40, 40, count)
    return [(acb(part) * acb(3).sqrt()).mid() for part in parts.tolist()]


@pytest.mark.parametrize("digits", [20, 45, 280])
def test_rows_keep_their_digits(digits):
    with working_precision(1200):
        balls = random_balls(np.random.default_rng(digits), 50)
        back = limbs.to_balls(limbs.from_balls(balls, limbs.width_for(digits)))
        assert max(float(abs(b / a - 1)) for a, b in zip(balls, back, strict=True)) < 10.0**-digits


def test_doubles_are_held_exactly():
    numbers = np.array([1, -1j, 0.1 + 0.7j, 1e-300 - 3e-300j, 1e300, 2.0**28, -(2.0**27)])
    rows = limbs.widened(numbers, limbs.width_for(30))
    with working_precision(200):
        assert np.array_equal(limbs.to_balls(rows).astype(complex), numbers)
    assert np.allclose(np.exp(limbs.logarithms(rows) - np.log(numbers)), 1, atol=1e-12, rtol=0)


def test_a_gap_far_below_double_precision():
    with working_precision(400):
        a = random_balls(np.random.default_rng(0), 20)
        rows = [limbs.from_balls([x * (1 + acb(gap)) for x in a], 31) for gap in (0, 1e-70)]
    assert np.allclose(limbs.relative_gaps(*rows), 1e-70, rtol=1e-12, atol=0)
