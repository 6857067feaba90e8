"""The first trials of the sweeps of multiple eigenvalues."""

import pytest

from benchmarks.sweep import jordan_verdict, multiple_verdict


@pytest.mark.parametrize("verdict", [multiple_verdict, jordan_verdict])
def test_some_are_right_and_none_is_wrong(verdict):
    kinds = {verdict(number)[0] for number in range(8)}
    assert "right" in kinds and kinds <= {"right", "incomplete"}
