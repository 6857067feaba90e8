"""A long search for mixed cells, as a user meets it."""

import io
import sys

import pytest

import pepv_hc as pv
from pepv_hc._backends.embedded.starts import cells
from pepv_hc._tracking import progress


def cyclic(n):
    names = [*(f"x{i}" for i in range(n - 1)), "z"] * 2
    sums = [" + ".join("*".join(names[i : i + k]) for i in range(n)) for k in range(1, n)]
    return pv.Problem.from_system([*sums, "*".join(names[:n]) + " - 1"])


def test_the_search_shows_its_count_and_stops_at_the_limit(monkeypatch):
    """The whole search would find 500352 paths."""
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(cells, "_WORK_PER_CALL", 10**5)
    with pytest.raises(pv.TooLargeError, match=r"between \d{4} and \d+ paths.*max_paths"):
        pv.solve_all(cyclic(12), max_paths=1000, progress=True, workers=1)
    assert "mixed cells" in stream.getvalue()
