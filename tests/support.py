"""The reference cases, and comparison of whole sets of eigenvalues."""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

CASES = Path(__file__).parent / "cases"
CASE_NAMES = sorted(path.stem for path in CASES.glob("*.json"))


def case_path(name):
    return CASES / f"{name}.json"


def reference(name):
    """The eigenvalues of a case, which of them are toric, and the tolerance of each."""
    data = json.loads(case_path(name).read_text())
    values = np.array([complex(*pair) for pair in data["eigenvalues"]], dtype=complex)
    toric = np.array(data["toric"], dtype=bool)
    tolerances = np.full(len(values), data["tolerance"])
    if name.startswith("paper_experiment_3"):
        tolerances[~toric] = 1e-6  # These are double; the case's note gives this figure.
    return values, toric, tolerances


def with_multiplicity(result):
    return np.repeat(result.eigenvalues, result.multiplicities)


def assert_same_values(found, expected, tolerance):
    """The two lists are equal as multisets, within a tolerance or one for each expected value."""
    found, expected = np.asarray(found), np.asarray(expected)
    assert len(found) == len(expected), f"{len(found)} values, expected {len(expected)}"
    errors = np.abs(found[:, None] - expected[None, :]) / tolerance
    rows, columns = linear_sum_assignment(errors)
    worst = errors[rows, columns].max(initial=0)
    assert worst <= 1, f"an error is {worst:.3g} times the tolerance"
