"""The kinds of meetings, quantities along branches, and the diagram of stability."""

import dataclasses

import numpy as np
import pytest
from sweep_support import DISC, axes, dimer, matrix, swept

import pepv_hc as pv


def drawn(ax):
    return {line.get_label(): line for line in ax.lines}


@pytest.mark.parametrize(
    ("entry", "kind", "by_shape"),
    [
        ("z^2 - p", "fold", "fold"),
        ("z^3 - p z", "pitchfork", "pitchfork"),
        ("z^2 - p z", "transcritical", "transcritical"),
        ("z^3 - p", "other", "other"),
        ("z^2 - p^3", "other", "fold"),
        ("z^3 - p^2 z", "other", "other"),
    ],
)
def test_the_kind_of_a_meeting(entry, kind, by_shape):
    found = swept(matrix([[entry]]), pv.Interval(-3, 3), [-1, 0.3, 1])
    assert found.meeting_kinds == [kind] and kind in str(found)
    assert dataclasses.replace(found, meeting_kinds=[]).meeting_kinds == [by_shape]


def test_two_folds_at_once_are_no_pitchfork():
    problem = pv.Problem.from_system(["x^2 - p", "z^2 - 2p"], parameters={"p": 1})
    assert swept(problem, DISC, [-1, 1.3]).meeting_kinds == ["other"]


def test_a_quantity_has_the_shape_and_the_gaps_of_the_branches():
    found = swept(dimer("abs(x{})^2"), pv.Interval(0, 9), [1, 2, 3, 4])
    # On the branches that break the symmetry, |x1 x2| = 1.3 / p.
    products = found.evaluate("p abs(x1 x2)")
    np.testing.assert_array_equal(np.isnan(products), np.isnan(found.branches), strict=True)
    np.testing.assert_allclose(products[2:, 2:], 1.3)
    by_function = found.evaluate(lambda x, z: abs(x.prod())) * found.values[:, None]
    np.testing.assert_allclose(by_function, products)


def test_the_s_curve_of_a_kerr_cavity():
    problem = pv.Problem.from_system(["(|a|^2 - 2 - 0.5i) a + F"], parameters={"F": 1})
    found = swept(problem, DISC, np.linspace(0.5, 1.4, 7))
    stability = pv.stability(problem, found, rate=-1j)
    lines = drawn(found.plot(axes(), y="|a|^2", stability=stability))
    assert set(lines) == {"stable", "unstable", "fold"}
    assert (lines["stable"].get_linestyle(), lines["unstable"].get_linestyle()) == ("-", "--")
    # F² = N ((N - 2)² + 1/4) turns back at these N.
    folds = np.roots([3, -8, 4.25])
    drives = (folds * ((folds - 2) ** 2 + 0.25)) ** 0.5
    np.testing.assert_allclose(lines["fold"].get_xydata(), np.column_stack([drives, folds]))
    dashed, solid = lines["unstable"].get_ydata(), lines["stable"].get_ydata()
    np.testing.assert_allclose([np.nanmax(dashed), np.nanmin(dashed)], folds)
    assert not (abs(solid - folds.mean()) < np.ptp(folds) / 2 - 1e-6).any()

    other = swept(problem, DISC, [0.5, 0.6])
    for wrong, message in (stability, "other pairs"), (-1j, "not a complex"):
        with pytest.raises(pv.InputError, match=message):
            other.plot(axes(), stability=wrong)


def test_mirror_images_are_dashed_once():
    problem = dimer()
    found = swept(problem, DISC, [1, 3, 4])
    lines = drawn(found.plot(axes(), stability=pv.stability(problem, found, rate=-1)))
    # The two maxima that split off the antisymmetric state have the same z.
    assert np.count_nonzero(lines["unstable"].get_xdata() == 4) == 1
