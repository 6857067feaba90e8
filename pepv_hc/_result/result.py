"""The result of every solver."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pepv_hc._arrays import Bools, Complex, Ints, Real
from pepv_hc._result import plots, text
from pepv_hc._result.frozen import freeze_arrays

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pepv_hc._contours.base import Contour
    from pepv_hc._storage import FilePath


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Eigenpairs, one entry for each distinct pair, with the evidence that they are all.

    ``len(result)`` is the number of pairs, and ``print(result)`` shows a summary and all of them.
    The arrays are read-only, so that sorting one cannot put it out of step with the others.

    Attributes
    ----------
    eigenvalues : (k,) complex
    eigenvectors : (n, k) complex
        Unit columns. For `Problem.from_system`, the other unknowns as they are.
    multiplicities : (k,) int
    residuals : (k,) float
        The paper's ‖T(x, z) x‖ / ‖x‖.
    backward_errors : (k,) float
        The residuals relative to the size of each row's terms, so free of scaling.
    conditions : (k,) float
        Times the backward error, an estimate of the pair's relative error. Infinite for a pair
        that is not regular.
    toric : (k,) bool
        Whether the eigenvector has no zero coordinate.
    inside : (k,) bool
        Whether the eigenvalue is inside or on the contour. Only `beyn` keeps those that are not.
    on_contour : (k,) bool
        Whether the eigenvalue is within its own error of the contour.
    complete : bool
        Whether there is evidence that no isolated pair is missing. It is numerical, not a proof.
    count : int or None
        The number of eigenvalues inside, with multiplicity, by the winding number of the resultant,
        less the solutions that were found and are not reported, such as those at infinity.
    evidence : tuple of str
        Why the result is complete.
    warnings : tuple of str
        Why it is not, with what to try, and anything else that was warned of.
    method : str
        ``"solve"``, ``"beyn"`` or ``"solve_all"``.
    backend : str
    seed : int
        Pass it again to repeat the run.
    paths : int
        The paths behind one evaluation of the traces; for `solve_all`, all that it tracked.
    nodes : int
        The points at which the traces were evaluated.
    singular_values : (r,) float
        Of the first pencil, relative to the size of the integrand.
    rank : int
        How many of them were kept.
    contour : Contour or None
    subdivision : tuple of Contour
        The further regions that were searched.
    variables : tuple of str
    eigenvalue_name : str
    """

    eigenvalues: Complex
    eigenvectors: Complex
    multiplicities: Ints
    residuals: Real
    backward_errors: Real
    conditions: Real
    toric: Bools
    inside: Bools
    on_contour: Bools
    complete: bool
    count: int | None = None
    evidence: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    method: str
    backend: str
    seed: int
    paths: int
    nodes: int = 0
    singular_values: Real = field(default_factory=lambda: np.zeros(0))
    rank: int = 0
    contour: Contour | None = None
    subdivision: tuple[Contour, ...] = ()
    variables: tuple[str, ...]
    eigenvalue_name: str = "z"

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.eigenvalues)

    def __str__(self) -> str:
        return text.as_text(self, elide=False)

    def __repr__(self) -> str:
        return text.as_text(self, elide=True)

    def _repr_html_(self) -> str:
        return text.as_html(self)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the contour, the eigenvalues and any subdivision in the complex plane.

        A number beside an eigenvalue counts its pairs, with multiplicity. Eigenvalues far outside
        the contour are left out of view, and the legend says how many.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure. Plots need Matplotlib.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.eigenvalues(self, ax)

    def plot_singular_values(self, ax: Axes | None = None) -> Axes:
        """Draw the singular values of the first pencil, and where its rank was cut.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.singular_values(self, ax)

    def plot_residuals(self, ax: Axes | None = None) -> Axes:
        """Draw the residual and the backward error of each pair.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plots.residuals(self, ax)

    def save(self, path: FilePath) -> None:
        """Write the result as a NumPy ``.npz`` archive, for `load_result`.

        Parameters
        ----------
        path : str or path-like
            Used as it is, with no suffix added. A file that is there is replaced only once the
            new one is whole.
        """
        from pepv_hc._result.files import save_result  # That module imports this one.

        save_result(self, path)
