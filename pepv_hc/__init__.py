"""Eigenpairs of T(x, z) x = 0 inside a contour, by homotopy continuation and moment matrices."""

from pepv_hc import gallery
from pepv_hc._certify.certificate import Certificate
from pepv_hc._certify.certify import certify
from pepv_hc._contours.base import Contour
from pepv_hc._contours.curve import Curve
from pepv_hc._contours.interval import Interval
from pepv_hc._contours.shapes import Circle, Ellipse, Rectangle
from pepv_hc._errors import (
    BackendError,
    IncompleteWarning,
    InputError,
    OutsideMethodError,
    PepvError,
    PepvWarning,
    TooLargeError,
    TrackingError,
)
from pepv_hc._problem.files import load_problem
from pepv_hc._problem.problem import Problem
from pepv_hc._result.result import Result, load_result
from pepv_hc._result.stability import Stability
from pepv_hc._routes.paper.counts import count_paths, mixed_volume, path_formulas
from pepv_hc._routes.paper.samples import Traces, load_traces
from pepv_hc._solvers.beyn import beyn, extract, moments, traces
from pepv_hc._solvers.solve import solve
from pepv_hc._solvers.solve_all import solve_all
from pepv_hc._stability.run import stability
from pepv_hc._sweep.run import sweep
from pepv_hc._sweep.sweep import Sweep, load_sweep

__version__ = "0.2.0"

__all__ = [
    "BackendError",
    "Certificate",
    "Circle",
    "Contour",
    "Curve",
    "Ellipse",
    "IncompleteWarning",
    "InputError",
    "Interval",
    "OutsideMethodError",
    "PepvError",
    "PepvWarning",
    "Problem",
    "Rectangle",
    "Result",
    "Stability",
    "Sweep",
    "TooLargeError",
    "Traces",
    "TrackingError",
    "beyn",
    "certify",
    "count_paths",
    "extract",
    "gallery",
    "load_problem",
    "load_result",
    "load_sweep",
    "load_traces",
    "mixed_volume",
    "moments",
    "path_formulas",
    "solve",
    "solve_all",
    "stability",
    "sweep",
    "traces",
]
