"""The choice of a route: the one place that knows them all.

A problem that is polynomial in z can be solved by contours or by a full solve. The full solve
decides every path in extended precision, so it is also the judge of whatever contours leave open.
For any other problem that judge is the full solve of a Taylor polynomial on a disc about the
region.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf

from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._contours.interval import Interval
from pepv_hc._ends.whole_system import WholeSystem, is_polynomial, whole_supports
from pepv_hc._errors import InputError, SingularError, TooLargeError, TrackingError
from pepv_hc._family.family import Lifted
from pepv_hc._pairs.local_model import LocalModels
from pepv_hc._pairs.pairs import Findings
from pepv_hc._pairs.scales import is_well_scaled
from pepv_hc._pairs.states import user_states
from pepv_hc._problem.problem import Problem, model_of
from pepv_hc._routes.curve.cost import contour_cost
from pepv_hc._routes.full.solve import full_solve
from pepv_hc._solvers.examine import Answer, Job, by_contours
from pepv_hc._solvers.forms import cheapest_form
from pepv_hc._solvers.meromorphic import analytic_form
from pepv_hc._solvers.sensitivity import as_determined

ROUTES = ("auto", "contour", "full")
# Without a count, the evidence of contours is weaker: a full solve is worth this many of them.
_UNCOUNTED = 4
# Each eigenvalue of a crowded region costs a search about this many paths for each sheet.
_CROWDING = 0.25
# A path that ends on a denominator costs about this many, as most do once it has been cleared.
_ENDGAME = 10
# To settle what contours have not, a full solve may cost this many contours.
_LAST_RESORT = 30
# A path of a Taylor polynomial passes many orders of magnitude, and costs about this many others.
_TAYLOR_PATH = 30
_UNSETTLED = "contours could not settle the region in double precision, so every path was followed"


def require_route(route: object) -> None:
    if not isinstance(route, str) or route not in ROUTES:
        raise InputError(f"route={route!r} is unknown; use 'auto', 'contour' or 'full'.")


def find_pairs(problem: Problem, job: Job, route: str) -> Answer:
    """The user's pairs in the region, and perhaps others."""
    model = model_of(problem)
    require_fitting_region(problem, job.region)
    if route == "full":
        return _by_full_solve(problem, job)
    if model.low_rank is not None:
        return _for_user(problem, by_contours(problem, job), job.region)
    if model.states and model.states.conjugate:
        if route == "contour" and is_polynomial(model.lifted.family):
            raise InputError(
                "route='contour' cannot count the states of a problem with abs or conj; use "
                "route='auto'."
            )
        if is_polynomial(model.lifted.family):
            return _by_full_solve(problem, job)
    if model.linear is not None:
        return _for_user(problem, by_contours(problem, job), job.region)
    form = cheapest_form(problem, full=False)
    if route == "auto" and is_polynomial(model.lifted.family):
        return _by_the_cheaper(problem, form, job)
    return _by_contours_first(problem, form, job)


def require_fitting_region(problem: Problem, region: Contour) -> None:
    states = model_of(problem).states
    if not (states and states.real) or isinstance(region, Interval):
        return
    cause, other = (
        ("x has no norm", "norm= if its length is fixed")
        if states.norm is None
        else ("a phase of x changes the equations", "them to Problem.from_system without the norm")
    )
    raise InputError(
        f"With abs or conj, and since {cause}, the states form curves in the plane of z and are "
        f"isolated only where z is real; give an Interval as the region, or give {other}."
    )


@dataclass
class _FullSolve:
    """A full solve that is held in reserve. Its ``answer`` is None until one has succeeded."""

    problem: Problem
    job: Job
    answer: Answer | None = None
    tried: float = 0

    def within(self, paths: float) -> Answer | None:
        """Run it, unless that has been done or would take more than these paths."""
        if self.answer is None and paths > self.tried:
            self.tried = paths
            most = int(min(self.job.runner.max_paths, paths))
            job = replace(self.job, runner=replace(self.job.runner, max_paths=most))
            with suppress(TooLargeError, TrackingError):
                self.answer = _by_full_solve(self.problem, job, by_series=True)
        return self.answer


def _by_the_cheaper(problem: Problem, form: Problem, job: Job) -> Answer:
    lifted, states = model_of(form).lifted, model_of(form).states
    cost, paths, full = contour_cost(lifted), _full_cost(problem, lifted), _FullSolve(problem, job)
    budget = cost.paths * (1 if cost.counted else _UNCOUNTED)
    if paths <= budget:
        full.within(job.runner.max_paths)
    elif lifted.affine and paths <= _LAST_RESORT * budget:
        # Its mixed volume is often far below the bound, and that search stops at the limit.
        full.within(budget)
    if full.answer:
        findings = full.answer.findings
        if findings.continuum and not len(findings.pairs.eigenvalues) and not states:
            by_contours(form, replace(job, max_regions=1))  # It refuses rows that are dependent.
        return full.answer

    def crowded(count: int) -> bool:
        return paths < _CROWDING * count * cost.sheets and bool(full.within(paths))

    answer = by_contours(
        form,
        job,
        crowded,
        lambda stuck: bool(full.within(_LAST_RESORT * budget if stuck else budget)),
    )
    if full.answer:
        return full.answer
    troubles = answer.findings.troubles
    if troubles or answer.findings.provisional:
        second = full.within(_LAST_RESORT * budget)
        if second and len(second.findings.troubles) <= len(troubles):
            return second
    return _for_user(form, answer, job.region)


def _by_contours_first(problem: Problem, form: Problem, job: Job) -> Answer:
    """All paths are followed only where contours are stuck, or could not be believed."""
    lifted = model_of(form).lifted
    cost, full = contour_cost(lifted), _FullSolve(problem, job)
    budget = _LAST_RESORT * cost.paths * (1 if cost.counted else _UNCOUNTED)

    def enough(stuck: bool) -> bool:
        hopeless = stuck or not is_well_scaled(lifted.family, job.contour)
        return hopeless and _full_cost(problem, lifted) <= budget and bool(full.within(budget))

    try:
        if not cost.counted and not is_polynomial(lifted.family):
            analytic_form(lifted, job.contour)  # It refuses what is not analytic.
            enough(False)
        # With conjugates a function of z is in twice the rows, so its series is only a last resort.
        early = None if (states := model_of(form).states) and states.conjugate else enough
        answer = full.answer or by_contours(form, job, None, early)
        if not full.answer and not (answer.findings.troubles and enough(False)):
            return _for_user(form, answer, job.region)
    except SingularError:
        if not enough(False):
            raise
    assert full.answer is not None
    evidence = (*full.answer.findings.evidence, _UNSETTLED)
    return replace(
        full.answer, route="contour", findings=replace(full.answer.findings, evidence=evidence)
    )


def _full_cost(problem: Problem, lifted: Lifted) -> float:
    """From the Bézout number, which bounds the mixed volume and takes no search."""
    if not is_polynomial(lifted.family):
        return _TAYLOR_PATH * contour_cost(lifted).sheets
    paths = float(min(whole_supports(lifted.family).bezout_number(), 2**1000))
    model = model_of(problem)
    if model.for_full_solve is not None:
        return paths / max(problem.n / 2, 1)  # Its form has no path for the length of x.
    cleared = len(lifted.family.system.groups) < len(model.lifted.family.system.groups)
    return paths * (_ENDGAME if cleared and not lifted.affine else 1)


def _by_taylor_series(lifted: Lifted, job: Job) -> Findings:
    def work(whole: WholeSystem) -> Findings:
        runner = replace(job.runner, max_paths=max(job.runner.max_paths // _TAYLOR_PATH, 1))
        # Most ends lie outside the disc, where the polynomial is just itself, to any precision.
        whole = replace(whole, target=replace(whole.target, known_digits=inf))
        return full_solve(lifted, runner, job.region, whole)

    models, (center, radius) = LocalModels(lifted, noise=False), geometry.bounding_disc(job.contour)
    findings = models.on_disc(center, radius, work, in_series=True, corners=True)
    if findings is None:
        raise TooLargeError("No Taylor polynomial of moderate degree stands for T in this region.")
    # The polynomial means nothing beyond its disc.
    return replace(findings, pairs=findings.pairs[findings.pairs.within(job.contour)])


def _by_full_solve(problem: Problem, job: Job, *, by_series: bool = False) -> Answer:
    form = cheapest_form(problem, full=True)
    lifted = model_of(form).lifted
    if by_series and not is_polynomial(lifted.family):
        findings = _by_taylor_series(lifted, job)
    else:
        findings = full_solve(lifted, job.runner, job.region)
    answer = _for_user(form, Answer(findings, "full", 0), job.region)
    if answer.findings.troubles:
        return replace(answer, missing=None)
    evidence = (*answer.findings.evidence, "the count is of the paths that end in the region")
    return replace(answer, findings=replace(answer.findings, evidence=evidence))


def _for_user(form: Problem, answer: Answer, region: Contour) -> Answer:
    findings = user_findings(form, answer.findings, region)
    unknown = model_of(form).states is not None and findings.troubles
    return replace(answer, findings=findings, missing=None if unknown else answer.missing)


def user_findings(form: Problem, findings: Findings, region: Contour | None) -> Findings:
    """From the solutions of a polynomial form of the problem to the user's pairs."""
    pairs = as_determined(model_of(form), findings.pairs, region)
    states = user_states(form, pairs, region, continuum=findings.continuum)
    # The form's own continuum is spoken of in the user's terms.
    spoken = findings.continuum and model_of(form).states is not None
    return replace(
        findings,
        pairs=states.pairs,
        troubles=findings.troubles + states.troubles,
        remarks=(() if spoken and states.troubles + states.remarks else findings.remarks)
        + states.remarks,
        evidence=findings.evidence + states.evidence,
    )
