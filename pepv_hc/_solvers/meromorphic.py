"""Problems with poles in the region: finding the poles, and leaving them out of the answer.

A formula can have a pole only at a zero of a denominator, and the linear route finds all of those.
For a Python callable, a rational approximation suggests where to look. Either way the list is
checked: with these poles cleared, the functions must pass Cauchy's theorem on the contour. What is
left then, a branch cut or an essential singularity, is refused with its place.
"""

from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import EPS, Complex, gaussian
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._errors import OutsideMethodError
from pepv_hc._family.family import Family, Functions, Lifted, MatrixFunction
from pepv_hc._family.matrices import Factors, Matrices, column_scales, reciprocal, rescale
from pepv_hc._pairs.pairs import Findings, Pairs
from pepv_hc._routes.linear.finder import LinearFinder
from pepv_hc._search.analytic import Obstacle, obstacle
from pepv_hc._search.clearing import Cleared, cleared_family, cleared_matrices
from pepv_hc._search.poles import Pole, guessed_poles, pole_near
from pepv_hc._search.regions import MAX_REGIONS, search
from pepv_hc._tracking.runner import running

# The series at a pole is good to a few roundings, and error bounds are of first order.
_MARGIN = 30


@dataclass(frozen=True)
class Analytic:
    """A problem that is analytic in the region, and the poles that were cleared to make it so."""

    equations: MatrixFunction | Lifted
    poles: tuple[Pole, ...]

    @property
    def functions(self) -> Functions:
        equations = self.equations
        return (equations.family if isinstance(equations, Lifted) else equations).functions

    def without_poles(self, findings: Findings) -> Findings:
        """With the solutions at a pole among the spurious ones."""
        pairs, troubles = findings.pairs, list(findings.troubles)
        dropped = np.zeros(len(pairs.eigenvalues), bool)
        for pole in self.poles:
            gaps = np.abs(pairs.eigenvalues - pole.z)
            at = gaps <= _MARGIN * (pairs.errors + pole.error)
            # Rounding scatters m zeros this far, so a multiple one nearer may be part pole.
            scatter = pole.radius * (_MARGIN * EPS) ** (1 / pairs.multiplicities)
            mixed = ~at & (pairs.multiplicities > 1) & (gaps * pairs.multiplicities < scatter)
            if mixed.any() or (at.any() and self._is_regular_at(pole)):
                troubles.append(
                    f"An eigenvalue is too near the pole at {pole.z:.6g} to be told from it, and "
                    "is left out. Shift z so that the pole is at zero."
                )
            dropped |= at | mixed
        spurious = np.repeat(pairs.eigenvalues[dropped], pairs.multiplicities[dropped])
        return replace(
            findings,
            pairs=pairs[~dropped],
            spurious=np.concatenate([findings.spurious, spurious]),
            troubles=tuple(troubles),
        )

    @np.errstate(all="ignore")
    def _is_regular_at(self, pole: Pole) -> bool:
        """Whether the cleared T is plainly nonsingular there, so that no zero cancels the pole."""
        if isinstance(self.equations, Lifted):
            return False
        matrices, rng = Matrices.of(self.equations), np.random.default_rng(0)
        values = self.functions.values(np.array([pole.z]))[0]
        sizes = matrices.moduli.combined(np.abs(values))
        columns = column_scales(sizes)
        rows = reciprocal(sizes @ columns)
        table = matrices.table * (1 + EPS**0.5 * gaussian(rng, *matrices.table.shape))
        first, second = (
            Factors(rescale(each.combined(values), rows, columns)).log_det()
            for each in (matrices, replace(matrices, table=table))
        )
        return bool(abs(np.expm1(second - first)) < EPS**0.25)


def analytic_form(equations: MatrixFunction | Lifted, contour: Contour) -> Analytic:
    """Raises `OutsideMethodError` if the region holds a singularity that is not a pole."""
    if isinstance(equations, MatrixFunction):
        poles = _poles(equations.functions, contour)
        return Analytic(cleared_matrices(equations, poles, contour) if poles else equations, poles)
    if not (poles := _poles(equations.family.functions, contour)):
        return Analytic(equations, ())
    excluded = equations.excluded and _cleared(equations.excluded, contour)
    family = cleared_family(equations.family, poles, contour)
    return Analytic(replace(equations, family=family, excluded=excluded), poles)


def beyond_poles(functions: Functions, contour: Contour) -> str | None:
    """What is singular in the region, other than poles inside, if anything is."""
    return _poles_and_complaint(functions, contour)[1]


def _cleared(family: Family, contour: Contour) -> Family:
    poles = _poles(family.functions, contour)
    return cleared_family(family, poles, contour) if poles else family


def _poles(functions: Functions, contour: Contour) -> tuple[Pole, ...]:
    poles, complaint = _poles_and_complaint(functions, contour)
    if complaint:
        raise OutsideMethodError(
            f"{complaint}; T must be analytic and finite in the region, but for poles inside it, "
            "so choose a contour that leaves that place out."
        )
    return poles


def _poles_and_complaint(
    functions: Functions, contour: Contour
) -> tuple[tuple[Pole, ...], str | None]:
    problem = obstacle(functions, contour)
    if functions.entire or (problem and not problem.inside):
        return (), _described(problem, functions, contour)
    poles = _added((), functions, contour, *_denominator_zeros(functions, contour))
    if poles:
        problem = obstacle(Cleared.each(functions, poles, contour), contour)
    while problem and problem.inside:
        guesses = guessed_poles(Cleared.each(functions, poles, contour), contour)
        more = _added(poles, functions, contour, guesses, [None] * len(guesses))
        if len(more) == len(poles):
            place = complex(guesses[0]) if len(guesses) else None
            kinds = {each.kind for each in functions.singularities() or ()}
            sure = "cut" in kinds and "essential" not in kinds
            what = f"has a branch cut{'' if sure else ' or an essential singularity'} in the region"
            return poles, _described(
                replace(problem, complaint=what, place=place), functions, contour
            )
        poles, problem = more, obstacle(Cleared.each(functions, more, contour), contour)
    return poles, _described(problem, functions, contour)


def _added(
    poles: tuple[Pole, ...],
    functions: Functions,
    contour: Contour,
    places: Complex,
    errors: list[float] | list[None],
) -> tuple[Pole, ...]:
    """With the poles at these places, or near those that have no error."""
    radius = geometry.bounding_disc(contour)[1]
    for z, error in zip(places.tolist(), errors, strict=True):
        if any(abs(z - p.z) <= _MARGIN * (p.error + (error or EPS**0.5 * p.radius)) for p in poles):
            continue
        gaps = np.abs(np.append(places, [p.z for p in poles]) - z)
        # Guesses at one multiple pole form a tight ring.
        room = gaps[gaps > (_MARGIN * error if error else radius * EPS**0.25)].min(initial=radius)
        pole = pole_near(functions, z, float(room), error)
        if pole and not any(abs(pole.z - p.z) < max(p.radius, pole.radius) for p in poles):
            poles += (pole,)
    return poles


def _denominator_zeros(functions: Functions, contour: Contour) -> tuple[Complex, list[float]]:
    """Inside the region, with their errors."""
    places, errors = [], []
    for each in functions.singularities() or ():
        if each.kind != "cut" and (zeros := _zeros(each.function, contour)) is not None:
            places += zeros.eigenvalues.tolist()
            errors += (zeros.errors + np.finfo(float).tiny).tolist()
    return np.array(places, complex), errors


def _zeros(function: Functions, contour: Contour) -> Pairs | None:
    """Of one function, inside the region. None if it has a cut there, or is zero."""
    # The poles are no part of the answer, so they have their own seed and no checkpoint.
    with running(seed=0, backend="embedded", workers=1, progress=False) as runner:
        scalar = MatrixFunction(function, (np.ones((1, 1)),))
        try:
            analytic = analytic_form(scalar, contour)
            assert isinstance(analytic.equations, MatrixFunction)
            finder = LinearFinder(analytic.equations, contour, runner)
        except OutsideMethodError:
            return None
        search(finder, analytic.functions, contour, runner.rng, MAX_REGIONS)
    zeros = analytic.without_poles(finder.findings()).pairs
    return zeros[contour.contains(zeros.eigenvalues)]


def _described(problem: Obstacle | None, functions: Functions, contour: Contour) -> str | None:
    """With the branch points or essential singularities that the formulas have in the region."""
    if problem is None:
        return None
    for each in (functions.singularities() or ()) if problem.structural else ():
        zeros = None if each.kind == "pole" else _zeros(each.function, contour)
        if zeros is not None and len(zeros.eigenvalues):
            z = zeros.eigenvalues[0]
            real, imag = (x if abs(x) > zeros.errors[0] else 0.0 for x in (z.real, z.imag))
            place = f"{complex(real, imag) if imag else real:.6g}"
            if each.kind == "essential":
                return f"{problem.name} has an essential singularity at {place}"
            cut = "" if problem.place is None else f", which passes near {problem.place:.6g}"
            return f"{each.name} has a branch point at {place} and a branch cut from there{cut}"
    return str(problem)
