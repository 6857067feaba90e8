"""The gallery's ``authors=True``. The paper's counts are in tests/routes/paper."""

import numpy as np
import pytest

import pepv_hc as pv

# The first number of randn after Random.seed!(1), as the doctests of older Julia packages print it.
FIRST_DRAW = 0.2972879845354616


def test_experiment_1_begins_with_julias_first_draw():
    problem, contour = pv.gallery.experiment_1(authors=True)
    # It is the coefficient of z^4 x1^2 in the first entry of T, so of z^4 x1^3 in row 1.
    z = np.exp(2j * np.pi * np.arange(5) / 5)
    row = problem.evaluate(np.outer([1, 0, 0], np.ones(5)), z)[0]
    assert np.mean(row / z**4) == pytest.approx(FIRST_DRAW, abs=1e-14)
    assert contour == pv.Ellipse(0.55, (0.6, 0.25))


def test_the_contours_are_those_of_the_scripts():
    assert pv.gallery.experiment_2(authors=True)[1] == pv.Circle(0, 0.1)
    assert pv.gallery.experiment_4(authors=True)[1] == pv.Circle(1 - 1j, 1)


@pytest.mark.parametrize("number", [1, 2, 4])
def test_authors_must_be_true_or_false(number):
    with pytest.raises(pv.InputError, match="authors='no'"):
        getattr(pv.gallery, f"experiment_{number}")(authors="no")
