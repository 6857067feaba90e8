"""One short job for each route, and for each user of extended precision.

Run as a script, it solves them all at once, in threads that outlive the main one.
"""

import sys
import threading

import numpy as np
from scipy import sparse

import pepv_hc as pv

UNIT = pv.Circle(0, 1)
# Its determinant is lost in double precision, and it has a rounded number.
CANCELLING = [[1, 1], [f"{np.pi}*(cosh(z) - sin(z)*exp(-z))", f"{np.pi}*cosh(z)"]]


def scalar(text):
    return pv.Problem.from_matrix([[text]])


def dimer():
    rows = [["a*x1^2 - z", -1], [-1, "x2^2 - z"]]
    return pv.Problem.from_matrix(rows, norm=1, parameters={"a": "pi/3"})


def line(n):
    second = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    return [second, -sparse.eye_array(n)]


def chain(functions):
    site = np.eye(4)[0]
    problem = pv.Problem.low_rank(line(4), functions, left=site, right=site, terms="y1^3", norm=1)
    return problem, pv.Circle(0.3, 0.3)


def certified(**options):
    problem, contour = pv.gallery.example_1_1()
    return pv.certify(problem, pv.solve(problem, contour, **options)).eigenvalue_radii


def bits(solver, *arguments, **fixed):
    def job(**options):
        result = solver(*(a() if callable(a) else a for a in arguments), **fixed, **options)
        return np.append(result.eigenvalues, result.eigenvectors)

    return job


JOBS = {
    "curve": bits(pv.solve, dimer, pv.Circle(0, 2), route="contour"),
    "full": bits(pv.solve_all, dimer),
    "endgame": bits(pv.solve_all, lambda: pv.Problem.from_system(["(x - z)^2", "z^2 - pi"])),
    "paper": bits(lambda **options: pv.beyn(*pv.gallery.example_1_1(), nodes=200, **options)),
    "extended": bits(pv.solve, lambda: scalar("z^2 - z + 1/4 - 1e-40"), UNIT),
    "cancelling": bits(pv.solve, lambda: scalar("cosh(z) - sinh(z) - exp(-40)"), pv.Circle(40, 1)),
    "rounded": bits(pv.solve, lambda: pv.Problem.from_matrix(CANCELLING), pv.Circle(41, 1)),
    "sparse": bits(pv.solve, lambda: pv.Problem.from_tensors(line(100)), pv.Circle(0, 0.002)),
    "poles": bits(pv.solve, lambda: scalar("tan(2*z) - besselj(0, z)"), UNIT),
    "low_rank": bits(lambda **options: pv.solve(*chain(["1", "sin(z)"]), **options)),
    "certify": certified,
    "sweep": lambda **options: pv.sweep(dimer(), pv.Circle(0, 3), [1, 1.1], **options).branches,
}


def at_once(calls):
    """Their results, or what they raised. The threads are daemons, in case of a deadlock."""
    outcomes, barrier = ["deadlock"] * len(calls), threading.Barrier(len(calls))

    def run(k):
        barrier.wait()
        try:
            outcomes[k] = calls[k]()
        except Exception as error:
            outcomes[k] = error

    threads = [threading.Thread(target=run, args=(k,), daemon=True) for k in range(len(calls))]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(600)
    return outcomes


def after_the_main_thread():
    threading.main_thread().join()
    calls = [lambda job=job, w=w: job(seed=0, workers=w) for job in JOBS.values() for w in (1, 2)]
    failures = [repr(each) for each in at_once(calls) if not isinstance(each, np.ndarray)]
    sys.stdout.write("\n".join(failures) or "solved")


if __name__ == "__main__":
    threading.Thread(target=after_the_main_thread).start()
