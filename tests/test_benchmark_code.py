"""The parts of the benchmarks that a run without Julia does not reach or cannot check."""

import re

import pepv_hc as pv
from benchmarks.__main__ import PAGE, SECTIONS
from benchmarks.backends import compare


def test_the_julia_rows_agree_with_the_others(stand_in):
    rows = compare({"small": pv.gallery.example_1_1()}).rows
    assert [row[2] for row in rows] == [4, 4, 12, 12]
    assert all(row[5] == 1 and float(row[6]) < 1e-9 for row in rows)
    assert stand_in.calls("full_solve")


def test_a_solver_that_is_not_installed_is_not_run(stand_in, hc_engine):
    hc_engine.use(None)
    stand_in.set_fault("no juliacall")
    rows = compare({"small": pv.gallery.example_1_1()}).rows
    assert [row[2] for row in rows] == [4, "not run", 12, "not run"]


def test_the_page_has_a_filled_place_for_each_section():
    filled = re.findall(r"<!-- ([\w-]+) -->\n[^<]+<!-- end -->", PAGE.read_text("utf-8"))
    assert sorted(filled) == sorted(SECTIONS)
