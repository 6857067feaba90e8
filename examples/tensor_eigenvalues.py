"""All Z- and H-eigenvalues of Kofidis and Regalia's symmetric tensor of order 4.

The power method finds only some of them, and cannot tell when it has all.
"""

from itertools import combinations_with_replacement, permutations

import numpy as np

import pepv_hc as pv

# a_1111, a_1112, a_1113, a_1122, ..., a_3333
entries = [0.2883, -0.0031, 0.1973, -0.2485, -0.2939, 0.3847, 0.2972, 0.1862]
entries += [0.0919, -0.3619, 0.1241, -0.3420, 0.2127, 0.2727, -0.3054]
A = np.zeros((3, 3, 3, 3))
for index, entry in zip(combinations_with_replacement(range(3), 4), entries, strict=True):
    for place in permutations(index):
        A[place] = entry

z_result = pv.solve_all(pv.Problem.tensor(A, kind="Z"))  # A x^3 = z x, with x.x = 1
h_result = pv.solve_all(pv.Problem.tensor(A, kind="H"))  # (A x^3)_i = z x_i^3
z_eigenvalues = z_result.eigenvalues[z_result.real].real
h_eigenvalues = h_result.eigenvalues[h_result.real].real

print(f"Z-eigenvalues, of {len(z_result)} complex ones:", z_eigenvalues.round(4))
print(f"H-eigenvalues, of {len(h_result)} complex ones:", h_eigenvalues.round(4))
print("complete:", z_result.complete and h_result.complete)

if __name__ == "__main__":
    h_result.plot().figure.savefig("tensor.png", dpi=100)
