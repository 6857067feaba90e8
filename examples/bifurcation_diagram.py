"""All stationary states of a condensate in three wells, as the interaction grows.

The equation is H x + beta x^3 = z x with x.x = 1, site by site. The middle well is higher, and the
mirror symmetry between the others breaks at pitchforks. More states are born at folds, on branches
that are connected to no state of the linear problem.
"""

import numpy as np

import pepv_hc as pv

problem = pv.Problem.from_matrix(
    [
        ["beta x1^2 - z", -1, 0],
        [-1, "2.5 + beta x2^2 - z", -1],
        [0, -1, "beta x3^2 - z"],
    ],
    norm=1,
    parameters={"beta": 0},
)
family = pv.sweep(problem, pv.Circle(5, 8), np.linspace(0, 8, 161))
print(family)

if __name__ == "__main__":
    family.plot().figure.savefig("bifurcation.png", dpi=120)
