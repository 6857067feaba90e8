import io
import sys

import numpy as np
import pytest

from pepv_hc import InputError, PepvError

pytest.importorskip("matplotlib").use("Agg")
plt = pytest.importorskip("matplotlib.pyplot")

PLOTS = ["plot", "plot_singular_values", "plot_residuals"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(ax):
    return {line.get_label(): line.get_xydata() @ [1, 1j] for line in ax.lines}


# Older Matplotlib calls pyparsing by names that it has since deprecated.
@pytest.mark.filterwarnings("ignore::DeprecationWarning:(matplotlib|pyparsing)")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PLOTS)
def test_every_plot_renders(any_result, name):
    ax = getattr(any_result, name)()
    ax.figure.savefig(io.BytesIO(), dpi=30)
    assert ax.get_title()


def test_the_plane_marks_each_kind_of_eigenvalue(varied):
    ax = plt.subplots()[1]
    assert varied.plot(ax) is ax
    lines = drawn(ax)
    np.testing.assert_allclose(np.abs(lines["contour"]), 1)
    np.testing.assert_array_equal(lines["eigenvalues"], varied.eigenvalues[:4])
    assert lines["on the contour"] == [1j]
    assert lines["outside (1 out of view)"] == [1.5 + 0.25j]
    assert sum(len(points) > 100 for points in lines.values()) == 1 + len(varied.subdivision)
    assert {text.get_text(): text.xy for text in ax.texts} == {"×3": (0.5, 0), "×2": (-0.25, 0.5)}


def test_no_value_vanishes_from_a_logarithmic_axis(varied):
    lines = drawn(varied.plot_singular_values())
    assert [len(lines[label]) for label in ("kept", "dropped", "exactly zero")] == [6, 2, 1]
    lines = drawn(varied.plot_residuals())
    assert lines["exactly zero"].real == [2]
    assert lines["not finite"].real == [6]


def test_a_name_is_not_read_as_tex(make_result):
    ax = make_result([1], eigenvalue_name=r"$\nonsense$").plot()
    ax.figure.savefig(io.BytesIO(), dpi=30)
    assert ax.get_xlabel() == r"Re $\nonsense$"


@pytest.mark.parametrize("name", PLOTS)
def test_without_matplotlib_the_error_says_what_to_install(varied, name, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(PepvError, match="pip install matplotlib") as error:
        getattr(varied, name)()
    assert isinstance(error.value, ImportError)


def test_a_file_name_is_not_an_axes(varied):
    with pytest.raises(InputError, match="Matplotlib Axes"):
        varied.plot("picture.png")
