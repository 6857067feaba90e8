"""Is the delay equation u'(t) = -u(t) + K u(t - 1) stable?

It is if every root of (z + 1 - exp(-z) K) x = 0 has a negative real part. A root with
Re z >= 0 has |z + 1| <= |K| < 3, so the rectangle below would hold it.
"""

import numpy as np

import pepv_hc as pv

K = np.array([[0, 2], [-1.5, 0.5]])
problem = pv.Problem.from_tensors([np.eye(2), -K], ["z + 1", "exp(-z)"])
result = pv.solve(problem, pv.Rectangle(-3 - 22j, 2 + 22j))

rightmost = result.eigenvalues[np.argmax(result.eigenvalues.real)]
print(result)
print(f"The rightmost root is {rightmost:.6f}:", "stable" if rightmost.real < 0 else "unstable")

if __name__ == "__main__":
    result.plot().figure.savefig("delay.png", dpi=100)
