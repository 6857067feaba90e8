"""The public description of a problem."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepv_hc._arrays import Complex
from pepv_hc._encoding import for_console
from pepv_hc._errors import InputError
from pepv_hc._expressions.parameters import Parameters
from pepv_hc._numbers import Digits
from pepv_hc._problem.expressions import expression_model
from pepv_hc._problem.lifting.assemble import embed
from pepv_hc._problem.low_rank import low_rank_model
from pepv_hc._problem.model import Model
from pepv_hc._problem.one_tensor import one_tensor_model
from pepv_hc._problem.rational import rational_model
from pepv_hc._problem.source import Expressions, Tensors
from pepv_hc._problem.tensors import tensor_model

_LISTED = 6  # A repr shows up to this many variables, degrees or parameters.


class Problem:
    """An eigenvalue problem T(x, z) x = 0, polynomial or rational in x and analytic in z.

    Make one with `from_matrix`, `from_equations`, `from_tensors`, `tensor`, `rational`,
    `low_rank` or `from_system`.

    Examples
    --------
    >>> from pepv_hc import Problem
    >>> problem = Problem.from_matrix([["x1", "z*x2"], ["exp(z)", "-1"]])
    >>> problem
    <Problem in x1, x2 and z: n = 2, degrees (1, 0)>
    >>> problem.evaluate([1, 1], 0).real
    array([1., 0.])
    """

    def __init__(self, *arguments: Any, _model: Model | None = None, **options: Any) -> None:
        if _model is None:
            raise InputError(
                "make a Problem with Problem.from_matrix, from_equations, from_tensors, "
                "tensor, rational, low_rank or from_system"
            )
        self._model = _model

    @classmethod
    def from_matrix(
        cls,
        T: Any,
        variables: Any = None,
        eigenvalue: Any = None,
        *,
        norm: Any = None,
        parameters: Any = None,
        digits: Any = None,
    ) -> "Problem":
        """The problem T(x, z) x = 0, from the entries of T.

        Parameters
        ----------
        T
            A square SymPy matrix, array or list of rows, of strings, numbers or SymPy
            expressions. Without ``norm``, the entries of row i are homogeneous of one degree d_i in
            x. They may hold ``conj`` and even powers of ``abs``. Then there is one pair for all the
            common phases of x that change nothing. If some phase does change the rows, or if they
            are not homogeneous and have no ``norm``, as for a laser, only real z are sought.
        variables
            The names of x, in order, as strings or SymPy symbols. By default x1, ..., xn.
        eigenvalue
            The name of z. By default z or λ, whichever occurs.
        norm
            Adds the constraint ‖x‖ = ``norm``, a positive number or an expression in the
            parameters. ‖x‖² is xᴴx if ``abs`` or ``conj`` occurs. Otherwise it is xᵀx, x may be
            complex, and ±x are one pair where both solve the problem.
        parameters
            Named constants that the entries may use, such as ``{"beta": 1.0}``. A value is a
            number, or an expression without names such as ``"pi/3"``. See `at`.
        digits : "exact" or int, optional
            How well the numbers are known. With ``"exact"`` each is what it says, and a float is
            its binary value. With a whole number, so many significant digits are known of each
            that is not an integer or a typed fraction. By default a number is exact unless it has
            all the digits of a double. Pairs that the uncertainty could merge are listed as one,
            and `Result.determined` marks those that it cannot move wholly.

        Examples
        --------
        >>> from pepv_hc import Problem
        >>> Problem.from_matrix([["u + λ v", "2v"], [1, "sin(λ)"]], ["u", "v"])
        <Problem in u, v and λ: n = 2, degrees (1, 0)>
        >>> Problem.from_matrix([["|x1|^2 - z", -1], [-1, "|x2|^2 - z"]], norm=1)
        <Problem in x1, x2 and z: n = 2, degree 2, norm 1>
        """
        constants = Parameters.of(parameters, Digits.of(digits))
        return cls(_model=expression_model("matrix", T, variables, eigenvalue, constants, norm))

    @classmethod
    def from_equations(
        cls,
        f: Any,
        variables: Any = None,
        eigenvalue: Any = None,
        *,
        norm: Any = None,
        parameters: Any = None,
        digits: Any = None,
    ) -> "Problem":
        """The problem f(x, z) = 0, where f = T(x, z) x.

        Parameters
        ----------
        f
            n strings or SymPy expressions, each homogeneous in x unless there is a ``norm``.
            One may be ``"left = right"``.
        variables, eigenvalue, norm, parameters, digits
            As for `from_matrix`.

        Examples
        --------
        >>> from pepv_hc import Problem
        >>> Problem.from_equations(["x1^2 + x2^2 = z x1^2", "x1 x2 = z x2^2"]).degrees
        (1, 1)
        """
        constants = Parameters.of(parameters, Digits.of(digits))
        return cls(_model=expression_model("equations", f, variables, eigenvalue, constants, norm))

    @classmethod
    def from_system(
        cls,
        equations: Any,
        variables: Any = None,
        eigenvalue: Any = None,
        *,
        parameters: Any = None,
        digits: Any = None,
    ) -> "Problem":
        """An affine system, to be solved for the solutions with z in a region.

        The "eigenvectors" of the result are the other unknowns, as they are: not normalised.

        Parameters
        ----------
        equations
            n + 1 or more strings or SymPy expressions, polynomial or rational in the n other
            unknowns and analytic in z. They need not be homogeneous. If they are rational in z too,
            they may hold ``conj`` and even powers of ``abs``, as for a driven resonator.
        variables
            The names of the other unknowns, in order; z is skipped if it is among them.
            By default the names that occur, sorted.
        eigenvalue
            The name of z. By default z or λ, whichever occurs. If neither does, one of the
            unknowns stands in: the last, unless another is inside a function, or the last is in a
            denominator and another is not. `eigenvalue` says which.
        parameters, digits
            As for `from_matrix`.

        Examples
        --------
        >>> from pepv_hc import Problem
        >>> Problem.from_system(["x^2 + y^2 = 1", "x y = z", "x - y = exp(z)"])
        <Problem, a system in x, y and z: n = 2, degrees (1, 1, 0)>
        """
        constants = Parameters.of(parameters, Digits.of(digits))
        return cls(_model=expression_model("system", equations, variables, eigenvalue, constants))

    @classmethod
    def from_tensors(
        cls, tensors: Any, functions: Any = None, *, parameters: Any = None, digits: Any = None
    ) -> "Problem":
        """The problem f_i = Σ_k φ_k(z) Σ ``tensors[k][i, j, l, ...]`` x_j x_l ... = 0.

        One array is read as a stack of coefficients. For the eigenpairs of one tensor use `tensor`.

        Parameters
        ----------
        tensors
            K arrays of one shape (n, n, ...), as a list or stacked along the first axis. They
            need not be symmetric. Matrices, which may be SciPy sparse, give a problem linear in x.
        functions
            The K functions φ_k: callables that take a complex number, or expressions in z.
            By default φ_k = z^k. Where a callable raises an arithmetic or value error, it counts
            as not defined.
        parameters
            Named constants for the expressions among ``functions``, as for `from_matrix`.
        digits
            As for `from_matrix`.

        Examples
        --------
        >>> import numpy as np
        >>> from pepv_hc import Problem
        >>> A = np.array([[0, 1], [-2, 1]])
        >>> Problem.from_tensors([A, np.eye(2)], [lambda z: np.exp(-z), lambda z: -z])
        <Problem in x1, x2 and z: n = 2, degree 0>
        """
        constants = Parameters.of(parameters, Digits.of(digits))
        return cls(_model=tensor_model(tensors, functions, constants))

    @classmethod
    def tensor(cls, A: Any, kind: str = "Z", *, B: Any = None, digits: Any = None) -> "Problem":
        """The eigenpairs of one tensor A of order m, or those with respect to a second, B.

        Here (A x^(m-1))_i = Σ ``A[i, j, l, ...]`` x_j x_l ...

        Parameters
        ----------
        A
            An array of shape (n, n, ...), with two axes or more. It need not be symmetric.
        kind : {"Z", "H"}
            ``"Z"`` is A x^(m-1) = z x with xᵀx = 1, and (z, x) and ((-1)^m z, -x) are one pair.
            ``"H"`` is (A x^(m-1))_i = z x_i^(m-1). Complex pairs are found too; `Result.real`
            marks those that are Z- or H-eigenpairs in the strict sense.
        B
            A tensor of any order k ≥ 2, in place of ``kind``: A x^(m-1) = z B x^(k-1). If the
            orders differ, B x^k = 1, and (z, x) and (ω^(m-k) z, ω x) with ω^k = 1 are one pair.
        digits
            As for `from_matrix`.

        Examples
        --------
        >>> import numpy as np
        >>> from pepv_hc import Problem
        >>> Problem.tensor(np.arange(16).reshape(2, 2, 2, 2))
        <Problem in x1, x2 and z: n = 2, degree 2, norm 1>
        """
        return cls(_model=one_tensor_model(A, kind, B, Digits.of(digits)))

    @classmethod
    def rational(cls, A: Any, B: Any, T: Any, r: Any, s: Any, *, digits: Any = None) -> "Problem":
        """The problem (A + z B + Σ_i (r_i·x)/(s_i·x) T_i) x = 0.

        Parameters
        ----------
        A, B
            (n, n).
        T
            (m, n, n), or (n, n) for one ratio.
        r, s
            (m, n), or (n,) for one ratio; each vector may also be a column (n, 1). The products
            with x take no complex conjugate.
        digits
            As for `from_matrix`.

        Examples
        --------
        >>> from pepv_hc import Problem
        >>> one, swap = [[1, 0], [0, 1]], [[0, 1], [1, 0]]
        >>> Problem.rational(swap, one, [one], [[1, 0]], [[1, 1]]).evaluate([1, 1], 2).real
        array([3.5, 3.5])
        """
        return cls(_model=rational_model(A, B, T, r, s, digits=Digits.of(digits)))

    @classmethod
    def low_rank(
        cls,
        matrices: Any,
        functions: Any = None,
        *,
        left: Any,
        right: Any,
        terms: Any,
        norm: Any = None,
        mass: Any = None,
        parameters: Any = None,
        digits: Any = None,
    ) -> "Problem":
        """The problem Σ_k φ_k(z) A_k x + ``left`` · g(y) = 0, where y = ``right``ᵀ x.

        The matrices may be large and sparse: the number of paths depends on the m terms, and not
        on n. Only `solve` and `sweep` take such a problem.

        Parameters
        ----------
        matrices, functions
            The (n, n) matrices A_k and the φ_k, as for `from_tensors`.
        left, right
            (n, m), or (n,) for one term. The products with x take no complex conjugate.
        terms
            g: m expressions that are polynomial or rational in y1, ..., ym. Without ``norm`` they
            must be homogeneous of degree one, such as ``"y1^2 / y2"``.
        norm
            Adds the constraint xᵀMx = ``norm``², as for `from_matrix`. x may be complex, and ±x
            are one pair if all terms are odd.
        mass
            M, (n, n); by default the identity.
        parameters
            Named constants for ``terms``, ``functions`` and ``norm``, as for `from_matrix`.
        digits
            As for `from_matrix`.

        Examples
        --------
        >>> import numpy as np
        >>> from scipy.sparse import diags_array, eye_array
        >>> from pepv_hc import Problem
        >>> A, a = diags_array(np.arange(1000.0)), np.ones(1000)
        >>> Problem.low_rank([A, -eye_array(1000)], left=a, right=a, terms=["y1^3"], norm=1)
        <Problem in x1, ..., x1000 and z: n = 1000, degree 2, norm 1>
        """
        constants = Parameters.of(parameters, Digits.of(digits))
        model = low_rank_model(matrices, functions, left, right, terms, norm, mass, constants)
        return cls(_model=model)

    def at(self, /, **values: Any) -> "Problem":
        """The same problem at other values of its parameters. Nothing is parsed again.

        Parameters
        ----------
        **values
            New values, by name. The other parameters keep theirs, and this problem is unchanged.

        Examples
        --------
        >>> from pepv_hc import Problem
        >>> problem = Problem.from_matrix([["a - z", 1], ["b", "-z"]], parameters={"a": 1, "b": 2})
        >>> problem.at(b=0.5)
        <Problem in x1, x2 and z: n = 2, degree 0, a = 1, b = 0.5>
        """
        return type(self)(_model=self._model.at(values))

    @property
    def n(self) -> int:
        """The length of an eigenvector; for a system, the number of unknowns other than z."""
        return len(self._model.variables)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the entries of x."""
        return self._model.variables

    @property
    def eigenvalue(self) -> str:
        """The name of z."""
        return self._model.eigenvalue

    @property
    def degrees(self) -> tuple[int, ...]:
        """The degree d_i in x of each row of T: one less than that of the equation f_i."""
        return self._model.degrees

    def evaluate(self, x: ArrayLike, z: ArrayLike) -> Complex:
        """The values f = T(x, z) x, or those of the equations of a system.

        Parameters
        ----------
        x
            (n,), or (n, k) with one vector in each column.
        z
            A number, or (k,).

        Returns
        -------
        numpy.ndarray
            (equations,) or (equations, k). Where f is not defined it is not finite.
        """
        vectors, values = self._points(x, z)
        linear = self._model.linear
        source = self._model.source
        if linear is not None:
            source = Tensors(linear.matrices, linear.functions)
        with np.errstate(all="ignore"):
            f = source.evaluate(vectors, values)
        return f[:, 0] if np.ndim(x) == 1 else f

    def _points(self, x: ArrayLike, z: ArrayLike) -> tuple[Complex, Complex]:
        try:
            vectors, values = np.asarray(x, dtype=complex), np.asarray(z, dtype=complex)
        except (TypeError, ValueError):
            raise InputError("x and z must be arrays of numbers") from None
        shape = vectors.shape
        if values.ndim == 2 and 1 in values.shape:  # As scipy.io.loadmat gives them.
            values = values.reshape(-1 if values.size > 1 else ())
        if vectors.ndim == 1:
            vectors = vectors[:, None]
        if vectors.ndim != 2 or shape[0] != self.n or values.shape not in ((), vectors.shape[1:]):
            raise InputError(
                f"x has shape {shape} and z has {values.shape}; give x as ({self.n},) with one z, "
                f"or as ({self.n}, k) with k values of z"
            )
        return vectors, np.broadcast_to(values, vectors.shape[1:])

    def __repr__(self) -> str:
        names, degrees = self.variables, self.degrees
        if len(names) > _LISTED:
            names = (names[0], "...", names[-1])
        unknowns = " and ".join(filter(None, (", ".join(names), self.eigenvalue)))
        if len(set(degrees)) == 1:
            shape = f"degree {degrees[0]}"
        elif len(degrees) <= _LISTED:
            shape = f"degrees {degrees}"
        else:
            shape = f"degrees {min(degrees)} to {max(degrees)}"
        if (states := self._model.states) is not None:
            if states.norm:
                shape += ", scaled by B" if states.measure else f", norm {states.radius.real:g}"
            shape += f", real {self.eigenvalue}" * states.real
        if (low_rank := self._model.low_rank) is not None and low_rank.norm is not None:
            shape += f", norm {low_rank.norm:g}"
        values = [f"{name} = {value:g}" for name, value in self._model.parameters.values.items()]
        shape = ", ".join([shape, *values[:_LISTED], *["..."] * (len(values) > _LISTED)])
        source = self._model.source
        system = isinstance(source, Expressions) and source.kind == "system"
        return for_console(f"<Problem{', a system' * system} in {unknowns}: n = {self.n}, {shape}>")


def model_of(problem: Problem) -> Model:
    """What the solvers see of a problem. It is no method, so that it is no promise to users."""
    return problem._model


def problem_of(model: Model) -> Problem:
    return Problem(_model=model)


def lifted_points(problem: Problem, x: ArrayLike, z: ArrayLike) -> Complex:
    """(k, variables): the points of the lifted family, not normalised, for x (n, k)."""
    vectors, values = problem._points(x, z)
    if (states := problem._model.states) is not None:
        vectors = states.coordinates(vectors, values)
    elif problem._model.lifted.rows > problem.n + 1:  # A system with a copy of z.
        vectors = np.vstack([vectors, values])
    return embed(problem._model.lifted, vectors, values)
