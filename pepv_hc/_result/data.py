"""A result as plain data. Text, plots and files are built on this, and `Result` on them."""

from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._result.frozen import freeze_arrays
from pepv_hc._result.reality import real_pairs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ResultData:
    """The fields of `Result`, which documents them."""

    eigenvalues: Complex
    eigenvectors: Complex
    multiplicities: Ints
    residuals: Real
    backward_errors: Real
    conditions: Real
    toric: Bools
    inside: Bools
    on_contour: Bools
    real: Bools = field(default_factory=lambda: np.zeros(0, bool))
    determined: Bools = field(default_factory=lambda: np.zeros(0, bool))
    complete: bool
    count: int | None = None
    evidence: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    method: str
    route: str = ""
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
    parameters: dict[str, complex] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.route:
            object.__setattr__(self, "route", "full" if self.method == "solve_all" else "contour")
        # Also after `dataclasses.replace` has put in other pairs and left this field as it was.
        if np.shape(self.real) != np.shape(self.eigenvalues):
            object.__setattr__(self, "real", _estimated_real(self))
        if np.shape(self.determined) != np.shape(self.eigenvalues):
            object.__setattr__(self, "determined", np.ones(np.shape(self.eigenvalues), bool))
        freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.eigenvalues)


@np.errstate(all="ignore")
def _estimated_real(data: ResultData) -> Bools:
    """`real` where no solver has given it, from the errors that the other fields imply.

    The solvers make the largest coordinate real wherever a factor is free, so none is sought.
    """
    z, x = np.asarray(data.eigenvalues, complex), np.asarray(data.eigenvectors, complex).T
    per_pair = data.backward_errors, data.conditions, data.multiplicities
    if x.ndim != 2 or any(np.shape(values) != z.shape for values in (x[:, :1].ravel(), *per_pair)):
        return np.zeros(z.shape, bool)
    backward = np.asarray(data.backward_errors) + 4 * EPS
    # A root of order m moves by the m-th root of a perturbation.
    singular = backward ** (1 / np.maximum(data.multiplicities, 2))
    relative = np.where(np.isfinite(data.conditions), data.conditions * backward, singular)
    radius = 0.0 if data.contour is None else geometry.bounding_disc(data.contour)[1]
    scale = radius or (float(np.median(np.abs(z))) if len(z) else 0.0)
    vector_errors = (relative * np.linalg.norm(x, axis=1))[:, None] * np.ones(x.shape)
    return real_pairs(z, x, relative * (np.abs(z) + scale), vector_errors, up_to_factor=False)
