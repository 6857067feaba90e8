from xml.etree import ElementTree

import numpy as np
import pytest

from pepv_hc._contours.shapes import Circle
from pepv_hc._result.text import complex_text


def test_the_summary_names_the_evidence_count_seed_and_warnings(varied):
    assert len(varied) == 7
    for text in str(varied), repr(varied), varied._repr_html_():
        assert "5 eigenpairs (7 with multiplicity) inside Circle" in text
        assert "2 outside" in text
        for part in *varied.evidence, *varied.warnings, str(varied.seed), "8, by winding number":
            assert part in text
        for note in "not known to be complete", "on the contour", "zero coordinate", "-0.25 + 0.5j":
            assert note in text


def test_the_summary_names_the_route(on_interval):
    assert "route:    full" in str(on_interval)


def test_html_is_well_formed_with_a_row_for_each_pair(any_result):
    page = ElementTree.fromstring(any_result._repr_html_())
    assert len(page.findall(".//tbody/tr")) == len(any_result)


def test_only_repr_elides_a_long_table(make_result):
    result = make_result(np.arange(300) + 0.5)
    assert all(f" {k}.5 " in str(result) for k in range(300))
    assert len(repr(result).splitlines()) < 30
    assert "299.5" in repr(result)
    assert "all 300 rows" in repr(result)


def test_users_text_is_escaped(make_result):
    name = "<b>$z$\x1b[2J\n\u202e"
    result = make_result([1], eigenvalue_name=name, warnings=(name,), evidence=(name,))
    assert str(result).count(r"<b>$z$\x1b[2J\n\u202e") == 3
    page = result._repr_html_()
    assert page.count("&lt;b&gt;") == 3
    assert "$z$" not in page
    assert "\x1b" not in page


@pytest.mark.parametrize(
    ("z", "text"),
    [(0j, "0"), (0.5 + 1e-17j, "0.5"), (-1e-17 - 2j, "0 - 2j"), (1e-30 + 1e-31j, "1e-30 + 1e-31j")],
)
def test_numbers_hide_rounding_noise(z, text):
    assert complex_text(z) == text


def test_a_far_small_contour_gets_more_digits(make_result):
    assert "1000.000000000125" in str(make_result([1000 + 1.25e-10], contour=Circle(1000, 1e-8)))


def test_a_rounded_zero_gets_few_digits(make_result):
    values = [2.78785e-17 - 1.60817e-17j]
    assert " 2.8e-17 - 1.6e-17j " in str(make_result(values, contour=Circle(0, 1)))
    assert " 2.78785e-17 - " in str(make_result(values, contour=Circle(0, 1e-16)))


def test_arrays_cannot_be_sorted_out_of_step(make_result):
    residuals = np.array([2.0, 1.0])
    result = make_result([2, 1], residuals=residuals)
    with pytest.raises(ValueError, match="read-only"):
        result.eigenvalues.sort()
    assert residuals.flags.writeable
