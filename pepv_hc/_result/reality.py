"""Which pairs are real, judged by their error bounds and never by a fixed size."""

import numpy as np

from pepv_hc._arrays import EPS, Bools, Complex, Real

# What normalising a vector and turning its phase may add to the error of a coordinate.
_ROUNDING = 4 * EPS


@np.errstate(all="ignore")
def real_pairs(
    z: Complex, x: Complex, errors: Real, vector_errors: Real, *, up_to_factor: bool
) -> Bools:
    """For eigenvalues (k,) and eigenvectors (k, n), with bounds on their errors.

    With ``up_to_factor``, x is first turned so that its best known coordinate is real. The error of
    that coordinate's phase then adds to the error of every other. A pair with no finite bound is
    not called real.
    """
    if up_to_factor and x.size:
        angles = np.where(x != 0, vector_errors / np.abs(x), np.inf)
        pivot = np.arange(len(x)), angles.argmin(axis=1)
        x = x * np.exp(-1j * np.angle(x[pivot]))[:, None]
        vector_errors = vector_errors + np.abs(x) * angles[pivot][:, None]
    return _is_real(z, errors) & _is_real(x, vector_errors).all(axis=1)


def _is_real(values: Complex, errors: Real) -> Bools:
    return np.isfinite(errors) & (np.abs(values.imag) <= errors + _ROUNDING * np.abs(values))
