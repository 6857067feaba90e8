"""SLEPc's NLEIGS on one pickled job. This is a script for the Python that has slepc4py.

    python3 nleigs.py JOB LU_LIBRARY

It prints the CPU time of the set-up and the solve, and the eigenvalues, as JSON.
"""

import json
import os
import pickle
import sys
import time
from pathlib import Path

# Debian keeps each build of PETSc and SLEPc in a folder of its own.
for package in ("petsc", "slepc"):
    for build in sorted(Path(f"/usr/lib/{package}dir").glob("*/*-complex"))[-1:]:
        os.environ.setdefault(f"{package.upper()}_DIR", str(build))
        sys.path.append(str(build / "lib" / "python3" / "dist-packages"))

from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402


def scalar_function(kind: str, *arguments: object) -> SLEPc.FN:
    """A ratio of two polynomials, exp(a z), or i √(z - s)."""
    function = SLEPc.FN().create()
    if kind == "ratio":
        function.setType(SLEPc.FN.Type.RATIONAL)
        function.setRationalNumerator(arguments[0])
        if arguments[1:]:
            function.setRationalDenominator(arguments[1])
    elif kind == "exp":
        function.setType(SLEPc.FN.Type.EXP)
        function.setScale(arguments[0])
    else:
        outer = SLEPc.FN().create()
        outer.setType(SLEPc.FN.Type.SQRT)
        outer.setScale(1, 1j)
        function.setType(SLEPc.FN.Type.COMBINE)
        inner = scalar_function("ratio", [1, -arguments[0]])
        function.setCombineChildren(SLEPc.FN.CombineType.COMPOSE, inner, outer)
    return function


def solved(job: dict, library: str) -> dict:
    matrices = [PETSc.Mat().createAIJ([len(csr[0]) - 1] * 2, csr=csr) for csr in job["matrices"]]
    functions = [scalar_function(*each) for each in job["functions"]]
    options = PETSc.Options("nep_nleigs_")
    options["ksp_type"], options["pc_type"] = "preonly", "lu"
    options["pc_factor_mat_solver_type"] = library
    began = time.process_time()
    solver = SLEPc.NEP().create()
    solver.setType(SLEPc.NEP.Type.NLEIGS)
    solver.setSplitOperator(matrices, functions, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
    if all(each[0] == "ratio" for each in job["functions"]):
        solver.setProblemType(SLEPc.NEP.ProblemType.RATIONAL)
    solver.getRG().setType(SLEPc.RG.Type.ELLIPSE)
    solver.getRG().setEllipseParameters(job["center"], job["radius"], 1)
    solver.setTarget(job["center"])
    solver.setDimensions(job["count"])
    solver.setTolerances(1e-10)
    solver.setFromOptions()
    solver.solve()
    spent = time.process_time() - began
    values = [solver.getEigenpair(k) for k in range(solver.getConverged())]
    return {"seconds": spent, "eigenvalues": [[z.real, z.imag] for z in values]}


if __name__ == "__main__":
    print(json.dumps(solved(pickle.loads(Path(sys.argv[1]).read_bytes()), sys.argv[2])))
