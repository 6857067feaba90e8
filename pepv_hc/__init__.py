"""Eigenpairs of T(x, z) x = 0 inside a contour, by homotopy continuation and moment matrices."""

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

__all__ = [
    "BackendError",
    "IncompleteWarning",
    "InputError",
    "OutsideMethodError",
    "PepvError",
    "PepvWarning",
    "TooLargeError",
    "TrackingError",
]
