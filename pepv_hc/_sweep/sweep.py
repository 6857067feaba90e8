"""What `sweep` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pepv_hc._result.quantities import Numbers, QuantityLike, real_if_all_are
from pepv_hc._result.stability import Stability
from pepv_hc._storage import FilePath
from pepv_hc._sweep import files, plots, text
from pepv_hc._sweep.data import SweepData
from pepv_hc._sweep.quantities import on_branches, quantity_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep(SweepData):
    """The eigenpairs at each value of a parameter, joined into branches.

    ``len(sweep)`` is the number of values, and ``print(sweep)`` shows a summary and the meetings.

    Attributes
    ----------
    parameter : str
        Its name.
    values : (m,) float or complex
    results : tuple of Result
        One for each value, with its own evidence. Where a solve failed, it is empty and not
        complete, and its ``warnings`` have the error.
    branches : (m, b) complex
        The eigenvalue of each branch, and NaN where the branch is outside the region. A pair of
        multiplicity k is on k branches.
    real : (m, b) bool
        `Result.real` of each branch.
    indices : (m, b) int
        The index of each branch's pair in the result at that value, or -1.
    meetings : list of (value, z)
        Where eigenpairs merge, in the order of the values: folds, pitchforks, exceptional points.
    meeting_branches : list of tuple of int
        For each meeting, the branches that come together there.
    meeting_kinds : list of str
        For each meeting, ``"fold"``, ``"pitchfork"``, ``"transcritical"`` or ``"other"``.
    meeting_vectors : list of (n, branches) complex
        For each meeting, the eigenvector with which each of its branches arrives.
    gaps : list of (value, z)
        The pairs that could not be followed to a neighbouring value. Their branches stop there.
    complete : bool
        Whether every result is complete, there is no gap, and every meeting is verified.
    warnings : tuple of str
        Why it is not, and anything else that was warned of.
    contour : Contour
    seed : int
        Pass it again to repeat the run.
    """

    def __str__(self) -> str:
        return text.as_text(self, elide=False)

    def __repr__(self) -> str:
        return text.as_text(self, elide=True)

    def _repr_html_(self) -> str:
        return text.as_html(self)

    def evaluate(self, quantity: QuantityLike) -> Numbers:
        """A quantity along each branch.

        Parameters
        ----------
        quantity : str, SymPy expression or callable
            As for `Result.evaluate`. In an expression, the parameter has each of its values.

        Returns
        -------
        numpy.ndarray
            In the shape of ``branches``, and NaN where that is.
        """
        return real_if_all_are(on_branches(self, quantity_for(self, quantity)))

    def plot(
        self,
        ax: Axes | None = None,
        y: QuantityLike | None = None,
        stability: Stability | None = None,
    ) -> Axes:
        """Draw the bifurcation diagram, with a marker for each kind of meeting and for the gaps.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure. Plots need Matplotlib.
        y : str or callable, optional
            The quantity whose real part is drawn, as for `evaluate`. By default z.
        stability : Stability, optional
            Of this sweep. Stable branches are then solid, unstable ones dashed and undecided ones
            dotted, and pairs to which the motion does not apply are left out. Without it, real
            pairs, those with only z real, and the others each have a colour of their own.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.diagram(self, ax, None if y is None else quantity_for(self, y), stability)

    def plot_paths(self, ax: Axes | None = None) -> Axes:
        """Draw the region and the path of each eigenvalue in the complex plane.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.paths(self, ax)

    def save(self, path: FilePath) -> None:
        """Write the sweep and all its results as a NumPy ``.npz`` archive, for `load_sweep`.

        Parameters
        ----------
        path : str or path-like
            Used as it is. A file that is there is replaced only once the new one is whole.
        """
        files.save_sweep(self, path)


def load_sweep(path: FilePath) -> Sweep:
    """Read a sweep that `Sweep.save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Sweep

    Raises
    ------
    InputError
        If the file is missing, damaged, not a sweep, or from a newer version of the format.
    """
    return Sweep(**files.read_fields(path))
