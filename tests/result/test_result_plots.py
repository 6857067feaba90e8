import io
import sys

import numpy as np
import pytest

from pepv_hc import InputError, PepvError

pytest.importorskip("matplotlib").use("Agg")
plt = pytest.importorskip("matplotlib.pyplot")

PLOTS = ["plot", "plot_vectors", "plot_singular_values", "plot_residuals"]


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


def test_an_interval_has_a_spectrum_with_the_real_pairs_marked(on_interval):
    lines = drawn(on_interval.plot())
    assert lines["real"] == [0.5] and lines["at an end"] == [2 + 1j]
    ax = on_interval.plot(y="abs(x2) + z")
    assert drawn(ax)["real"] == pytest.approx([0.5 + 1.3j]) and ax.get_ylabel() == "abs(x2) + z"


def test_the_plane_marks_the_real_pairs(make_result):
    lines = drawn(make_result([1, 2], real=np.array([False, True])).plot())
    assert lines["real"] == [2] and lines["complex"] == [1]


def test_vectors_are_a_colour_map_or_curves(make_result):
    np.testing.assert_allclose(make_result([1]).plot_vectors().images[0].get_array(), [[0.6, 0.8]])
    wave = np.sin(np.linspace(0, 6, 50))
    ax = make_result([1], eigenvectors=wave[:, None] + 0j).plot_vectors()
    assert np.corrcoef(ax.lines[-1].get_ydata(), wave)[0, 1] == pytest.approx(1)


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
