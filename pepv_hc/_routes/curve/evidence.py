"""Extracting until there is evidence that a contour holds nothing else.

If the curve has Bézout many sheets, the evidence is the argument principle for the resultant: the
zeros found explain R'/R or, failing that, add up to the count by Poisson's formula.

Otherwise the resultant vanishes for every z. Every isolated eigenvalue is still a pole of the trace
on any random curve, so the evidence is a pencil with a rank gap, all of whose poles are accounted
for, on two curves that are drawn independently.
"""

from functools import partial

from pepv_hc._pairs.zeros import Kind
from pepv_hc._routes.curve.extraction import LARGEST_PENCIL, Extractor
from pepv_hc._routes.curve.samples import LARGEST_TRACE, Samples
from pepv_hc._search.regions import Verdict

# With no count, poles outside must leak less into the moments, and the pencil is sized by trial.
_NODES_WITHOUT_COUNT, _FIRST_PENCIL = 128, 48
# Beyond this, subdividing is cheaper than going on.
_MOST_NODES = 512
# If the trace is this much larger somewhere than it mostly is, it may drown a pole elsewhere.
_WIDEST_RANGE = 1e4

CROWDED = "there are more eigenvalues than the pencil can separate"


def settle(extractor: Extractor, samples: Samples) -> Verdict:
    """Pool the zeros inside the contour, and say whether they are all."""
    if samples.countable and not _has_continuum(extractor, samples):
        _meet_count(extractor, samples)
        count, found = samples.count, extractor.found(samples.contour)
        if count is not None and not _has_continuum(extractor, samples):
            trouble = f"the count is {count} but {found} were found"
            return Verdict(count, found == count, trouble, failed=found > count)
    return _explain_twice(extractor, samples)


def estimated_count(extractor: Extractor, samples: Samples) -> int:
    """The count, or about what it will be."""
    if samples.count is not None or samples.log_derivative is None:
        return samples.count or 0
    zeros = extractor.pool.zeros
    missing = samples.log_derivative.missing(zeros.z, zeros.multiplicities)
    return extractor.found(samples.contour) + missing


def _has_continuum(extractor: Extractor, samples: Samples) -> bool:
    """The resultant vanishes there to an order that the sheets do not show."""
    zeros = extractor.pool.zeros
    return bool(samples.contour.contains(zeros.z[zeros.kinds == Kind.CONTINUUM]).any())


def _has_all(extractor: Extractor, samples: Samples) -> bool:
    """Whether the pool meets the count. If it explains R'/R, it gives the count."""
    zeros, found = extractor.pool.zeros, extractor.found(samples.contour)
    derivative = samples.log_derivative if samples.count is None else None
    if derivative and derivative.is_explained_by(zeros.z, zeros.multiplicities):
        samples.count = found
    return samples.count is not None and found >= samples.count


def _meet_count(extractor: Extractor, samples: Samples) -> None:
    """Extract for as long as that helps, and leave the count in ``samples`` if there is one."""
    has_all = partial(_has_all, extractor, samples)
    if samples.log_derivative is None:
        extractor.extract(samples, _FIRST_PENCIL)  # Kept, should the count fail.
        samples.count_by_poisson()
        if samples.count is None:
            return
    size, doubled_in_vain = 0, False
    while not has_all():
        # The poles just outside need as much room as those inside.
        size = max(size, 2 * estimated_count(extractor, samples) + 16)
        known, found = len(extractor.pool.zeros), extractor.found(samples.contour)
        poles = extractor.extract(samples, size)
        if len(extractor.pool.zeros) > known:
            doubled_in_vain = False
        # More nodes sharpen a blurred pencil, but do nothing for multiple eigenvalues.
        elif samples.nodes < _MOST_NODES and (
            poles.full or (not doubled_in_vain and extractor.blurred(samples, poles))
        ):
            extractor.double(samples)
            size, doubled_in_vain = size + size // 3, True
        else:
            extractor.examine_unexplained(samples, poles, has_all)
            if extractor.found(samples.contour) == found:
                break
    if not has_all():
        samples.count_by_poisson()


def _explain_twice(extractor: Extractor, samples: Samples) -> Verdict:
    """The evidence without a count: two random curves whose moments hold nothing else."""
    contour = samples.contour
    if trouble := _explain(extractor, samples):
        return Verdict(trouble=trouble)
    found = extractor.found(contour)
    nodes = max(samples.first_nodes, _NODES_WITHOUT_COUNT)
    second = extractor.sampler.sample(samples.balanced, contour, nodes)
    if trouble := _explain(extractor, second):
        return Verdict(trouble=trouble)
    if len(second.sheets) > len(samples.sheets) or extractor.found(contour) != found:
        return Verdict(trouble="two random curves disagree", failed=True)
    return Verdict(settled=True)


def _explain(extractor: Extractor, samples: Samples) -> str:
    """Why the solutions found do not account for the moments; empty if they do."""
    while samples.nodes < _NODES_WITHOUT_COUNT:
        extractor.double(samples)
    size, trace = _FIRST_PENCIL, len(samples.numerators) - 1
    while True:
        before = extractor.found(samples.contour)
        poles = samples.poles(trace, size, extractor.pool.seen_from(samples.balanced))
        if poles.full or extractor.unexplained(samples, poles).any():
            extractor.extract(samples, 2 * size if trace else size)
        if extractor.found(samples.contour) > before:
            continue
        if not poles.full:
            extractor.examine_unexplained(samples, poles)
            if not extractor.unexplained(samples, poles).any():
                break
            if extractor.found(samples.contour) == before:
                return CROWDED
        elif len(poles.singular_values) >= size and 2 * size <= LARGEST_PENCIL:
            size *= 2
        elif samples.nodes < _MOST_NODES // 2:
            extractor.double(samples)
        else:
            return CROWDED
    if samples.trace_size > LARGEST_TRACE:
        return "the equations all but vanish along the whole contour"
    if samples.dynamic_range > _WIDEST_RANGE:
        return "the trace varies too much on the contour"
    return ""
