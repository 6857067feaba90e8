"""Quantities at the pairs, and tables of them."""

import csv
import io

import numpy as np
import pytest

from pepv_hc import InputError
from pepv_hc._result.tables import as_csv


@pytest.fixture
def result(make_result):
    vectors = np.array([[0.6, 0], [0.8j, -1]])
    return make_result([2, 1j], eigenvectors=vectors, parameters={"E": 3.0, "n": 1.0})


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        ("|x_1|^2 + E abs(x2)^3", [0.36 + 3 * 0.512, 3]),
        ("z conj(x2)", [-1.6j, -1j]),
        ("angle(x2) + imag(exp(I z))", [np.pi / 2 + np.sin(2), np.pi]),
        ("spherical_jn(n - 1, abs(z))", [np.sin(2) / 2, np.sin(1)]),
        ("pi", [np.pi, np.pi]),
        (lambda x, z: np.vdot(x, x).real * abs(z), [2.0, 1.0]),
        (lambda x, z: x[1] * z, [1.6j, -1j]),
    ],
)
def test_a_quantity_at_each_pair(result, quantity, expected):
    np.testing.assert_allclose(result.evaluate(quantity), np.array(expected), strict=True)


def test_sympy_poles_and_no_pairs(result, make_result):
    sympy = pytest.importorskip("sympy")
    assert result.evaluate(sympy.Abs(sympy.Symbol("x2"))).tolist() == [0.8, 1]
    assert np.isfinite(result.evaluate("1/x1")).tolist() == [True, False]
    assert make_result().evaluate("sin(z) x1").shape == (0,)


@pytest.mark.parametrize(
    ("quantity", "message"),
    [
        ("x3", "the names are x1, x2, z, E, n"),
        ("x1 +", "the quantity 'x1 \\+'"),
        ("besselj(x1, z)", "order"),
        (3, "not a int"),
        (lambda x, z: x, "one number"),
        (lambda x, z: None, "NoneType"),
    ],
)
def test_a_bad_quantity(result, quantity, message):
    with pytest.raises(InputError, match=message):
        result.evaluate(quantity)


def test_a_table_has_a_column_for_each_unknown(make_result):
    table = make_result([2, 1j], variables=("real", "u")).table()
    assert list(table)[:4] == ["z", "real", "u", "multiplicity"]
    assert table["real"].tolist() == [0.6, 0.6] and table["real_"].dtype == bool
    assert all(column.shape == (2,) and column.flags.writeable for column in table.values())


def test_text_stays_text_in_a_spreadsheet():
    names = ["-z", "=1", "+x1", "@x", "1/2", "\t-z", "f(1, z)", "λ"]
    text = as_csv([(name, np.array([-0.1])) for name in names])
    header, row = csv.reader(io.StringIO(text))
    assert header == ["'-z", "'=1", "'+x1", "'@x", "'1/2", "'-z", "f(1, z)", "λ"]
    assert set(row) == {"-0.1"}
