"""Real stationary states of the Gross-Pitaevskii equation on a ring of four sites.

The equation is A x + beta |x|^2 x = z x with |x| = 1, site by site. For a real state, |x_i|^2 is
x_i^2. With abs(x_i)^2 in its place, the states that carry a current would be sought too.
"""

import pepv_hc as pv

x = ["x1", "x2", "x3", "x4"]
problem = pv.Problem.from_equations(
    [f"2*{x[i]} - {x[i - 1]} - {x[i - 3]} + beta*{x[i]}^3 = z*{x[i]}" for i in range(4)],
    norm=1,
    parameters={"beta": 3},
)
result = pv.solve(problem, pv.Circle(2, 2))

potentials, states = result.eigenvalues[result.real].real, result.eigenvectors.T[result.real].real
print(f"{len(result)} eigenpairs, {len(states)} of them real; complete: {result.complete}")
for potential, state in zip(potentials, states, strict=True):
    print(f"z = {potential:.4f}   x = {state.round(4) + 0}")

if __name__ == "__main__":
    result.plot().figure.savefig("ring.png", dpi=100)
