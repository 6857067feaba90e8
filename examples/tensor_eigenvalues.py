"""All Z- and H-eigenvalues of a symmetric tensor of order 4.

The power method finds only some of them, and cannot tell when it has all.
"""

import numpy as np

import pepv_hc as pv


def real_eigenvalues(result):
    """Those with a real eigenvector. Unit eigenvectors come with their largest entry real."""
    real = np.abs(result.eigenvectors.imag).max(axis=0) < 1e-8
    return result.eigenvalues[real].real


z_result = pv.solve(*pv.gallery.tensor_z())  # A x^3 = z (x.x) x
h_result = pv.solve(*pv.gallery.tensor_h())  # (A x^3)_i = z x_i^3
z_eigenvalues, h_eigenvalues = real_eigenvalues(z_result), real_eigenvalues(h_result)

print(f"Z-eigenvalues, of {len(z_result)} complex ones:", z_eigenvalues.round(4))
print(f"H-eigenvalues, of {len(h_result)} complex ones:", h_eigenvalues.round(4))
print("complete:", z_result.complete and h_result.complete)
