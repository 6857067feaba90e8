"""The states of a string with two nonlinear impurities, on 20000 grid points.

The equation is -u'' + 4 Σ δ(t - t_j) u³ = z u on (0, 1), with u = 0 at the ends and ∫ u² = 1.
Only two values of u enter the nonlinear term, so the solver tracks nine paths, whatever the grid.
"""

import numpy as np
from scipy.sparse import diags_array, eye_array

import pepv_hc as pv

n = 20_000
h = 1 / (n + 1)
stiffness = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) / h
mass = h * eye_array(n)
sites = np.zeros((n, 2))
sites[[round(0.31 * n), round(0.57 * n)], [0, 1]] = 1

problem = pv.Problem.low_rank(
    [stiffness, -mass],
    left=sites,
    right=sites,
    terms=["beta y1^3", "beta y2^3"],
    norm=1,
    mass=mass,
    parameters={"beta": 4},
)
result = pv.solve(problem, pv.Interval(0, 200))

print(f"{result.real.sum()} real states; complete: {result.complete}")
for z, u in zip(result.eigenvalues[result.real], result.eigenvectors.T[result.real], strict=True):
    print(f"z = {z.real:9.4f}, and at the impurities u = {(u.real @ sites).round(4)}")

if __name__ == "__main__":
    result.plot_vectors().figure.savefig("impurities.png", dpi=100)
