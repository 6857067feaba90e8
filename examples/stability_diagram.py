"""The steady states of two driven Kerr cavities, and which of them are stable.

Both cavities are driven alike, and i da/dt is the row of each. As the drive grows, the symmetric
state folds into the S of optical bistability, and states with one bright and one dark cavity split
off it at pitchforks.
"""

import numpy as np

import pepv_hc as pv

problem = pv.Problem.from_system(
    ["(-2 - 0.5i + |a|^2) a - 0.2 b + F", "(-2 - 0.5i + |b|^2) b - 0.2 a + F"], parameters={"F": 1}
)
family = pv.sweep(problem, pv.Circle(0, 3), np.linspace(0.5, 1.6, 221))
stability = pv.stability(problem, family, rate=-1j)
print(family, stability, sep="\n\n")

if __name__ == "__main__":
    ax = family.plot(y="|a|^2", stability=stability)
    ax.set(xlabel="drive $F$", ylabel="intensity $|a|^2$", title="Two driven Kerr cavities")
    ax.figure.savefig("stability.png", dpi=120)
