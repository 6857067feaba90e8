"""The values of U(z) on a contour, in memory and in a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pepv_hc import _storage as storage
from pepv_hc._arrays import Complex, Real
from pepv_hc._contours.base import Contour
from pepv_hc._result.frozen import freeze_arrays

_KIND = "traces"
_VERSION = 1
_ARRAYS = {"nodes": complex, "weights": complex, "values": complex, "sizes": float, "scales": float}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Traces:
    """The paper's matrix U(z) at the nodes of a contour, as `traces` returns it.

    Attributes
    ----------
    nodes, weights : (N,) complex
        The quadrature rule: Σ weights · g(nodes) approximates (1 / 2πi) ∮ g(z) dz.
    values : (N, n, probes) complex
        Column j is the sum of the toric solutions x of f(x, z) = a^(j)(x). For
        `Problem.from_system`, x has one more entry, which homogenises the system.
    sizes : (N, probes) float
        The sum of ‖x / scales‖ over the same solutions. Rounding error is relative to this.
    scales : (n,) float
        The typical size of each coordinate, judged from the coefficients.
    contour : Contour
    paths : int
        The solutions summed at each node, over all probes: the paper's n·δ.
    backend : str
    seed : int
    warnings : tuple of str
        The assumptions of the paper that failed.
    """

    nodes: Complex
    weights: Complex
    values: Complex
    sizes: Real
    scales: Real
    contour: Contour
    paths: int
    backend: str
    seed: int
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __repr__(self) -> str:
        nodes, n, probes = self.values.shape
        return f"<Traces: {n} x {probes} at {nodes} nodes of {self.contour!r}, {self.paths} paths>"

    def save(self, path: storage.FilePath) -> None:
        """Write the samples as a NumPy ``.npz`` archive, for `load_traces`.

        Parameters
        ----------
        path : str or path-like
            Used as it is, with no suffix added. A file that is there is replaced only once the
            new one is whole.
        """
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        metadata = {
            "contour": storage.pack_contour(self.contour, arrays),
            "paths": self.paths,
            "backend": self.backend,
            "seed": storage.pack_integer(self.seed),
            "warnings": self.warnings,
        }
        storage.write_archive(path, _KIND, _VERSION, arrays, metadata)


def load_traces(path: storage.FilePath) -> Traces:
    """Read samples that `Traces.save` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Traces

    Raises
    ------
    InputError
        If the file is missing, damaged, of another kind, or from a newer version of the format.
    """
    arrays, metadata = storage.read_archive(path, _KIND, _VERSION)
    with storage.unpacking(path):
        found: dict[str, Any] = {
            name: arrays[name].astype(kind, casting="safe") for name, kind in _ARRAYS.items()
        }
        nodes, n, probes = found["values"].shape
        shapes = (nodes,), (nodes,), (nodes, n, probes), (nodes, probes), (n,)
        for (name, array), shape in zip(found.items(), shapes, strict=True):
            if array.shape != shape or not array.size or not np.isfinite(array).all():
                raise ValueError(f"{name} must be finite and of shape {shape}")
        contour = storage.unpack_contour(metadata["contour"], arrays)
        if contour is None:
            raise KeyError("contour")
        return Traces(
            **found,
            contour=contour,
            paths=int(metadata["paths"]),
            backend=str(metadata["backend"]),
            seed=storage.unpack_integer(metadata["seed"]),
            warnings=tuple(map(str, metadata["warnings"])),
        )
