import numpy as np
import pytest

from pepv_hc._contours.curve import Curve
from pepv_hc._contours.interval import Interval
from pepv_hc._contours.shapes import Circle, Ellipse, Rectangle
from pepv_hc._result.result import Result


def plain_result(eigenvalues=(), **changes):
    k = len(eigenvalues)
    fields = {
        "eigenvalues": np.array(eigenvalues, complex),
        "eigenvectors": np.outer([0.6, 0.8j], np.ones(k)),
        "multiplicities": np.ones(k, int),
        "residuals": np.full(k, 3e-15),
        "backward_errors": np.full(k, 1e-16),
        "conditions": np.full(k, 20.0),
        "toric": np.ones(k, bool),
        "inside": np.ones(k, bool),
        "on_contour": np.zeros(k, bool),
        "complete": True,
        "method": "solve",
        "backend": "embedded",
        "seed": 7,
        "paths": 4,
        "variables": ("x1", "x2"),
    }
    return Result(**(fields | changes))


def varied_result():
    """One of everything. It is what result_v1.npz holds."""
    return plain_result(
        [0.5, -0.25 + 0.5j, -0.25 + 0.5j, 0.125 - 0.5j, 1j, 1.5 + 0.25j, 40],
        multiplicities=np.array([3, 1, 1, 1, 1, 1, 1]),
        residuals=np.array([1e-9, 2e-15, 0, 1e-14, 3e-16, 1e-6, np.nan]),
        conditions=np.array([np.inf, 3, 4, 5, 6, 7, 8]),
        toric=np.arange(7) != 3,
        inside=np.arange(7) < 5,
        on_contour=np.arange(7) == 4,
        complete=False,
        count=8,
        evidence=("every path was tracked",),
        warnings=("one eigenvalue is missing; raise the effort",),
        seed=2**100 + 1,
        nodes=64,
        singular_values=np.array([1, 0.5, 0.1, 1e-2, 1e-3, 1e-6, 1e-15, 1e-16, 0]),
        rank=6,
        contour=Circle(0, 1),
        subdivision=(Rectangle(-1 - 1j, 1j), Ellipse(0.5, 0.3, 0.6)),
        eigenvalue_name="λ",
    )


def interval_result():
    """What result_v2.npz holds."""
    return plain_result(
        [0.5, 2],
        real=np.array([True, False]),
        route="full",
        contour=Interval(0, 2),
        on_contour=np.array([False, True]),
        evidence=("all 4 paths are accounted for",),
    )


@pytest.fixture
def on_interval():
    return interval_result()


@pytest.fixture
def make_result():
    return plain_result


@pytest.fixture
def varied():
    return varied_result()


@pytest.fixture(params=["varied", "empty", "no contour", "curve", "interval"])
def any_result(request):
    petals = Curve(lambda t: (1 + abs(np.sin(2 * t))) * np.exp(1j * t))
    return {
        "varied": varied_result(),
        "empty": plain_result(contour=Circle(0, 1)),
        "no contour": plain_result([1, 2j], method="solve_all"),
        "interval": interval_result(),
        "curve": plain_result([0.5], contour=petals),
    }[request.param]
