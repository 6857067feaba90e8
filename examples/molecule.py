"""The conformations of a cyclic molecule in which one flap angle is small.

The unknowns t1, t2 and z are the tangents of half of the three flap angles. Of the 16 solutions,
the contour picks out those with |z| < 0.4.
"""

import numpy as np

import pepv_hc as pv

problem = pv.Problem.from_system(
    [
        "-310 + 959 z^2 + 774 t2^2 + 1389 z t2 + 1313 z^2 t2^2",
        "-365 + 755 t2^2 + 917 t1^2 + 1451 t1 t2 + 1269 t1^2 t2^2",
        "-413 + 837 t1^2 + 838 z^2 + 1655 z t1 + 1352 z^2 t1^2",
    ],
    variables=["t1", "t2"],
)
result = pv.solve(problem, pv.Circle(0, 0.4))

tangents = np.column_stack([result.eigenvectors.T, result.eigenvalues])
angles = np.degrees(2 * np.arctan(tangents.real))
print(f"{len(result)} conformations; complete: {result.complete}. Flap angles in degrees:")
print(angles.round(2))

if __name__ == "__main__":
    result.plot().figure.savefig("molecule.png", dpi=100)
