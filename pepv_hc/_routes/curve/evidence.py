"""Extracting until there is evidence that a contour holds nothing else.

If the curve has Bézout many sheets, the evidence is the argument principle for the resultant: the
zeros found explain R'/R or, failing that, add up to the count by Poisson's formula.

Otherwise the resultant vanishes for every z. Every isolated eigenvalue is still a pole of the trace
on any random curve, so the evidence is a pencil with a rank gap, all of whose poles are accounted
for, on two curves that are drawn independently.
"""

from dataclasses import dataclass, field

from pepv_hc._moments.pencil import Poles
from pepv_hc._pairs.zeros import Kind
from pepv_hc._routes.curve.extraction import LARGEST_PENCIL, Extractor
from pepv_hc._routes.curve.samples import LARGEST_TRACE, Samples
from pepv_hc._search.regions import Verdict
from pepv_hc._search.settle import settle

# With no count, poles outside must leak less into the moments, and the pencil is sized by trial.
_NODES_WITHOUT_COUNT, _FIRST_PENCIL = 128, 48
# Beyond this, subdividing is cheaper than going on.
_MOST_NODES = 512
# If the trace is this much larger somewhere than it mostly is, it may drown a pole elsewhere.
_WIDEST_RANGE = 1e4

CROWDED = "there are more eigenvalues than the pencil can separate"


def verdict_on(extractor: Extractor, samples: Samples) -> Verdict:
    """Pool the zeros inside the contour, and say whether they are all."""
    if samples.countable and not _has_continuum(extractor, samples):
        _meet_count(extractor, samples)
        count, found = samples.count, extractor.found(samples.contour)
        if count is not None and not _has_continuum(extractor, samples):
            return by_count(count, found)
    return _explain_twice(extractor, samples)


def by_count(count: int, found: int) -> Verdict:
    trouble = f"the count is {count} but {found} were found"
    return Verdict(count, found == count, trouble, failed=found > count)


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


@dataclass
class _Pencils:
    """What the two kinds of `Extraction` on a curve share: the last pencil, and its size."""

    extractor: Extractor
    samples: Samples
    size: int
    poles: Poles = field(init=False)

    @property
    def found(self) -> int:
        return self.extractor.found(self.samples.contour)

    def is_full(self) -> bool:
        return self.poles.full

    def is_blurred(self) -> bool:
        return self.extractor.blurred(self.samples, self.poles)

    def doubled(self, most: int) -> bool:
        if self.samples.nodes >= most:
            return False
        self.extractor.double(self.samples)
        return True


class _WithCount(_Pencils):
    def has_all(self) -> bool:
        """Whether the pool meets the count. If it explains R'/R, it gives the count."""
        samples, zeros = self.samples, self.extractor.pool.zeros
        derivative = samples.log_derivative if samples.count is None else None
        if derivative and derivative.is_explained_by(zeros.z, zeros.multiplicities):
            samples.count = self.found
        return samples.count is not None and self.found >= samples.count

    def extract(self) -> bool:
        # The poles just outside need as much room as those inside.
        self.size = max(self.size, 2 * estimated_count(self.extractor, self.samples) + 16)
        known = len(self.extractor.pool.zeros)
        self.poles = self.extractor.extract(self.samples, self.size)
        return len(self.extractor.pool.zeros) > known

    def sharpen(self) -> bool:
        return self.doubled(_MOST_NODES)

    def look_closer(self) -> bool:
        before = self.found
        self.extractor.examine_unexplained(self.samples, self.poles, self.has_all)
        return self.found > before or self.has_all()


class _WithoutCount(_Pencils):
    def has_all(self) -> bool:
        """Whether the pencil of the last trace has a rank gap, and all its poles are explained."""
        known = self.extractor.pool.seen_from(self.samples.balanced)
        self.poles = self.samples.poles(len(self.samples.numerators) - 1, self.size, known)
        return not self.poles.full and self._explained()

    def extract(self) -> bool:
        # The trace that gives eigenvectors has more poles than a plain one.
        before = self.found
        self.extractor.extract(self.samples, self.size * len(self.samples.numerators))
        return self.found > before

    def is_blurred(self) -> bool:
        """Lone poles are expected, where sheets run into solutions that exist for every z."""
        return False

    def sharpen(self) -> bool:
        if not self.poles.full:
            return False
        if len(self.poles.singular_values) >= self.size and 2 * self.size <= LARGEST_PENCIL:
            self.size *= 2
            return True
        return self.doubled(_MOST_NODES // 2)

    def look_closer(self) -> bool:
        if self.poles.full:
            return False
        before = self.found
        self.extractor.examine_unexplained(self.samples, self.poles)
        return self.found > before or self._explained()

    def _explained(self) -> bool:
        return not self.extractor.unexplained(self.samples, self.poles).any()


def _meet_count(extractor: Extractor, samples: Samples) -> None:
    """Extract for as long as that helps, and leave the count in ``samples`` if there is one."""
    if samples.log_derivative is None:
        extractor.extract(samples, _FIRST_PENCIL)  # Kept, should the count fail.
        samples.count_by_poisson()
        if samples.count is None:
            return
    if not settle(_WithCount(extractor, samples, 0)):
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
    if not settle(_WithoutCount(extractor, samples, _FIRST_PENCIL)):
        return CROWDED
    if samples.trace_size > LARGEST_TRACE:
        return "the equations all but vanish along the whole contour"
    if samples.dynamic_range > _WIDEST_RANGE:
        return "the trace varies too much on the contour"
    return ""
