"""Multiple eigenvalues by contours alone, and the first trials of their sweeps."""

import pytest
from hard_problems import equations, with_roots
from support import assert_same_values, with_multiplicity

import pepv_hc as pv
from benchmarks.sweep import jordan_verdict, multiple_verdict


@pytest.mark.parametrize("verdict", [multiple_verdict, jordan_verdict])
def test_some_are_right_and_none_is_wrong(verdict):
    kinds = {verdict(number)[0] for number in range(8)}
    assert "right" in kinds and kinds <= {"right", "incomplete"}


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        # These need, in turn: a smaller circle about each part, more nodes, a small first circle.
        (with_roots("(z - 0.3)^2*(z - 0.301)"), [0.3, 0.3, 0.301]),
        (with_roots("(z - 0.3)^12*(z + 0.5)"), [0.3] * 12 + [-0.5]),
        # With x2 = 1 and z - 0.3 = x1^5, this is x1^7 (1 + x1^3) = 0.
        (
            equations("x1^5 - (z - 0.3)*x2^5", "x1^7 + (z - 0.3)^2*x2^7"),
            [0.3] * 7 + [-0.7],
        ),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_one_contour_settles_what_needs_each_remedy_of_the_small_circles(problem, expected, seed):
    result = pv.solve(problem, pv.Circle(0, 1), seed=seed, route="contour", max_regions=1)
    assert result.complete
    assert_same_values(with_multiplicity(result), expected, 1e-7)
