"""Named problems. Each function returns ``(problem, contour)``.

The paper is Claes, Meerbergen and Telen, *Contour Integration for Eigenvector Nonlinearities*.

Examples
--------
>>> import pepv_hc as pv
>>> problem, contour = pv.gallery.example_1_1()
>>> problem
<Problem in x1, x2, x3 and z: n = 3, degree 1>
"""

from pepv_hc.gallery._applications import (
    delay,
    gross_pitaevskii,
    molecule,
    tensor_h,
    tensor_z,
)
from pepv_hc.gallery._paper import (
    example_1_1,
    experiment_1,
    experiment_2,
    experiment_3,
    experiment_4,
    extraneous_factor,
    random_dense,
    sparse_resultant,
)

__all__ = [
    "delay",
    "example_1_1",
    "experiment_1",
    "experiment_2",
    "experiment_3",
    "experiment_4",
    "extraneous_factor",
    "gross_pitaevskii",
    "molecule",
    "random_dense",
    "sparse_resultant",
    "tensor_h",
    "tensor_z",
]
