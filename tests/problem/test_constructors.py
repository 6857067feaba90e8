"""Matrices, equations and arrays in the containers that people have them in."""

import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sparse
import sympy as sp

from pepv_hc import InputError, TooLargeError
from pepv_hc._problem.problem import Problem

x1, x2, z = sp.symbols("x1 x2 z")
MATRIX = sp.Matrix([[x1 + z * x2, x2 / 2], [sp.exp(z), 3]])
TEXT = [["x1 + z*x2", "x2/2"], ["exp(z)", 3]]
INDEXED = sp.IndexedBase("u")
COLUMN = sp.MatrixSymbol("v", 2, 1)


def expected(x, z):
    return np.array([[x[0] + z * x[1], x[1] / 2], [np.exp(z), 3]]) @ x


@pytest.mark.parametrize(
    "arguments",
    [
        (TEXT,),
        (MATRIX,),
        (sp.ImmutableMatrix(MATRIX), sp.Matrix([x1, x2]), z),
        (sp.SparseMatrix(MATRIX), "x1 x2", "z"),
        (np.array(TEXT), np.array(["x_1", "x_2"])),
        (np.array(MATRIX), (x1, "x2")),
        (((x1 + z * x2, "0.5x2"), (sp.exp(z), Fraction(3))),),
        (MATRIX.subs(z, sp.Symbol("lambda")),),
        (MATRIX.subs({x1: INDEXED[0], x2: INDEXED[1]}), [INDEXED[0], INDEXED[1]]),
        (MATRIX.subs({x1: COLUMN[0], x2: COLUMN[1]}), COLUMN),
    ],
)
def test_containers(arguments, checked):
    problem = Problem.from_matrix(*arguments)
    checked(pickle.loads(pickle.dumps(problem)), expected)
    assert (problem.n, problem.degrees, problem._model.linear) == (2, (1, 0), None)


def test_equations_from_sympy(checked):
    f = MATRIX * sp.Matrix([x1, x2])
    for given in (f, f.T, [sp.Eq(f[0] + x1**2, x1**2), sp.Poly(f[1], x1, x2)]):
        checked(Problem.from_equations(f=given, variables=[x1, x2], eigenvalue=z), expected)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([["z", 1]],), "not square: its height is 1, but row 1 has length 2"),
        (([["z", 1], [1]],), "row 2 has length 1"),
        (([],), "list of rows"),
        (("[z 1; 1 z]",), "list of rows"),
        ((["z*x1", "x2"],), "row 1 of the matrix is not a list"),
        (([["z", 1], [0, "z - z"]],), "row 2 is zero"),
        (([["z", 1], ["x2", "-x1"]],), "row 2 is zero"),
        (([["z", 1], ["x1/(x1 + x2) + x2/(x1 + x2) - 1", 0]],), "row 2 is zero"),
        (([["z", "x1"], [1, 1]],), "row 1 is not homogeneous.*0 in column 1 and 1 in column 2"),
        (([["z", np.nan], [1, 1]],), "row 1, column 2: nan is not finite"),
        (([["z", sp.oo], [1, 1]],), "row 1, column 2: .* not a finite"),
        (([["z", sp.nan], [1, 1]],), "row 1, column 2: .* not a finite"),
        (([["z", 10**400], [1, 1]],), "range of double precision"),
        (([["z", None], [1, 1]],), "got nothing"),
        (([["z", True], [1, 1]],), "got a bool"),
        (([[np.exp]],), "from_tensors"),
        (([[z * sp.Abs(x1)]],), "odd power of abs"),
        (([[sp.arg(z)]],), "angle is applied to an unknown"),
        (([[sp.Function("exp")(z)]],), "no analytic formula"),
        (([[sp.Integral(z, z)]],), "SymPy Integral"),
        (([[z + sp.Symbol("E")]],), "unknown name 'E'"),
        (([["z + λ"]],), "both z and λ"),
        (([["z x[1]", "x[1]"], [1, 1]],), r"neither x\[0\] nor x\[2\]"),
        (([["z x0", "x2"], [1, 1]],), "both x0 and x2"),
        ((TEXT, ["x1"]), "2 rows need 2 variables"),
        ((TEXT, ["x1", "x_1"]), "listed twice"),
        ((TEXT, ["x1", "z"], "z"), "both the eigenvalue and a variable"),
        ((TEXT, {"x1", "x2"}), "in order"),
        ((TEXT, ["x1", "2x"]), "must be a name"),
        ((TEXT, None, 3), "eigenvalue must be a name"),
        ((np.eye(2),), "from_tensors"),
        ((sparse.eye(2),), "from_tensors"),
    ],
)
def test_bad_matrices(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_matrix(*arguments)


@pytest.mark.parametrize("shape", [(3, 4, 4), (2, 3, 3, 3), (2, 3, 3, 3, 3), (2, 1, 1, 1, 1)])
def test_tensors_need_not_be_symmetric(shape, checked):
    tensors = np.random.default_rng(0).normal(size=shape)

    def contracted(x, z):
        value = np.tensordot(z ** np.arange(len(tensors)), tensors, 1)
        while value.ndim > 1:
            value = value @ x
        return value

    for given in (tensors, list(tensors), tensors.tolist(), np.asfortranarray(tensors + 0j)):
        problem = Problem.from_tensors(given)
        checked(pickle.loads(pickle.dumps(problem)), contracted)
        assert problem.degrees == (len(shape) - 3,) * shape[1]
        assert (problem._model.linear is not None) == (len(shape) == 3)


def test_supports_hold_only_terms_that_occur():
    tensor = np.zeros((2, 2, 2))
    tensor[0, 0, 0], tensor[0, 0, 1], tensor[0, 1, 0], tensor[1, 1, 0] = 1, 2, -2, 3
    supports = Problem.from_tensors([tensor, tensor])._model.lifted.family.system.supports
    assert [support.tolist() for support in supports] == [[[2, 0]], [[1, 1]]]


def test_sparse_matrices_stay_sparse_and_input_is_copied(checked):
    A, B = sparse.diags([1.0, 2, 3], 1).tocsr(), np.eye(4)
    problem = Problem.from_tensors([A, B, sparse.coo_array(1j * B)], [1, "exp(-z)", np.sin])
    dense = A.toarray()
    A.data[:], B[:] = 0, 0
    checked(problem, lambda x, z: dense @ x + (np.exp(-z) + 1j * np.sin(z)) * x)
    assert (
        isinstance(problem._model.linear.matrices[0], sparse.csr_array)
        and problem._model.source.callables
    )


def test_a_large_linear_problem_is_never_lifted():
    A = np.random.default_rng(0).normal(size=(1000, 1000))
    problem = Problem.from_tensors([A, -sparse.eye(1000)])
    x = A[:, :3] + 1j * A[:, 3:6]
    np.testing.assert_allclose(problem.evaluate(x, [1, 2, 3]), A @ x - x * [1, 2, 3], atol=1e-10)
    assert repr(problem) == "<Problem in x1, ..., x1000 and z: n = 1000, degree 0>"
    assert "_lifted" not in vars(problem)
    with pytest.raises(TooLargeError, match="use solve"):
        _ = problem._model.lifted


def test_linear_expressions_give_few_matrices():
    linear = Problem.from_matrix([["2(exp(z) - 1)", "z/3"], ["1 - z", "exp(z)"]])._model.linear
    assert linear.functions.names == ("1", "z", "exp(z)")
    assert np.array_equal(
        linear.matrices, [[[-2, 0], [1, 0]], [[0, 1 / 3], [-1, 0]], [[2, 0], [0, 1]]]
    )


EYE = np.eye(2)


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        (Problem.from_tensors, ([],), "list of arrays"),
        (Problem.from_tensors, (3,), "list of arrays"),
        (Problem.from_tensors, (EYE,), r"\[A, -B\]"),
        (Problem.from_tensors, ([np.ones((2, 3))],), "not square"),
        (Problem.from_tensors, ([EYE, np.ones((2, 2, 2))],), r"tensors\[1\] has shape"),
        (Problem.from_tensors, ([EYE, [[1, 2], [3]]],), "equal length"),
        (Problem.from_tensors, ([EYE, [["z", "1"], ["1", "z"]]],), "from_matrix"),
        (Problem.from_tensors, ([EYE, [[1, np.inf], [3, 4]]],), r"tensors\[1\]\[0, 1\] is NaN"),
        (Problem.from_tensors, ([sparse.csr_array([[1, 0], [np.nan, 1]])],), r"\[1, 0\] is NaN"),
        (Problem.from_tensors, ([[[1, 1], [0, 0]]] * 2,), "row 2 is zero"),
        (Problem.from_tensors, ([[EYE, [[0, 1], [-1, 0]]]] * 2,), "row 2 is zero"),
        (Problem.from_tensors, ([EYE, EYE], [np.exp]), "2 tensors but 1 functions"),
        (Problem.from_tensors, ([EYE, EYE], [1, "t"]), r"functions\[1\]: unknown name 't'"),
        (Problem.from_tensors, ([EYE, EYE], [1, "abs(z)"]), "not analytic"),
        (Problem.rational, (np.ones((2, 3)), EYE, EYE, [1, 0], [0, 1]), "A has shape"),
        (Problem.rational, (EYE, EYE, [EYE] * 2, [1, 0], [0, 1]), r"r has shape \(1, 2\)"),
        (Problem.rational, (EYE, EYE, EYE, [1, 0], [0, 0]), r"s\[0\] is zero"),
        (Problem.from_equations, ([["z", 1], [1, "z"]],), "flat list"),
        (Problem.from_equations, (["z*x1 + 1", "x2"],), "equation 1 is not homogeneous"),
        (Problem, (TEXT,), "from_matrix"),
        (Problem.from_matrix(TEXT).evaluate, ([1, 2, 3], 0), r"give x as \(2,\)"),
        (Problem.from_matrix(TEXT).evaluate, (EYE, [1, 2, 3]), "k values of z"),
    ],
)
def test_bad_arrays_and_arguments(make, arguments, cause):
    with pytest.raises(InputError, match=cause):
        make(*arguments)


def test_reading_text_does_not_load_sympy():
    script = (
        "import sys; from pepv_hc._problem.problem import Problem;"
        "Problem.from_matrix([['exp(z)']]).evaluate([1], 0); print('sympy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
