"""Real stationary states of the Gross-Pitaevskii equation on a ring of four sites.

The equation is A x + beta |x|^2 x = z x with |x| = 1, site by site. For a real state, |x_i|^2 is
x_i^2 and the norm is x.x, which makes it analytic. Multiplying by x.x makes it homogeneous.
"""

import numpy as np

import pepv_hc as pv

beta = 3
x = ["x1", "x2", "x3", "x4"]
norm = " + ".join(f"{site}^2" for site in x)
problem = pv.Problem.from_equations(
    [f"({norm}) * ((2 - z)*{x[i]} - {x[i - 1]} - {x[i - 3]}) + {beta}*{x[i]}^3" for i in range(4)]
)
result = pv.solve(problem, pv.Circle(2, 2))

real = np.abs(result.eigenvectors.imag).max(axis=0) < 1e-8
potentials, states = result.eigenvalues[real].real, result.eigenvectors.T[real].real
print(f"{len(result)} eigenpairs, {real.sum()} of them real; complete: {result.complete}")
for potential, state in zip(potentials, states, strict=True):
    print(f"z = {potential:.4f}   x = {state.round(4) + 0}")
