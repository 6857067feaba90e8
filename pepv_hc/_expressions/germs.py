"""What formulas are in one small disc: analytic, with poles, or worse. Judged in ball arithmetic.

Every part of a formula is judged by itself, so a large regular term cannot hide a faint singular
one. A part is analytic if its operands are, and a ball over the disc keeps clear of its own poles
and cuts. One cut or essential singularity survives any sum or product with meromorphic parts.

Only where singularities may cancel is a part sampled on the circle. It is meromorphic if its
Fourier series converges there, and by Kronecker's theorem the number of its poles is then the rank
of the Hankel matrix of the negative powers. Nodes and digits are added until the series resolves
the square of the faintest term that went into the part.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, Literal

from flint import acb, arb

from pepv_hc._expressions.arithmetic import Number
from pepv_hc._expressions.balls import CONSTANT_BALLS
from pepv_hc._expressions.constants import with_constants_evaluated
from pepv_hc._expressions.exact import CONSTANT_BITS
from pepv_hc._expressions.special import FUNCTIONS
from pepv_hc._expressions.special_balls import is_integer
from pepv_hc._expressions.special_row import NEGATIVE_AXIS, Cut
from pepv_hc._expressions.tree import Forest
from pepv_hc._lazy import cached_property
from pepv_hc._precision import working_precision

Flaw = Literal["cut", "essential", "undecided"]

# On a circle whose radius is 1e-8 of the way to the next singularity, a node is worth ten bits.
_NODES, _BITS_PER_NODE = (32, 64, 128, 256), 16
# Terms cancel only if they do so to this many bits more than the formula can account for.
_SPARE_BITS = 128
# A jump makes Fourier coefficients fall like a power, so by less than this from band to band.
_PLATEAU = 16
# One more node lies this far, relatively, from the first. It tells w^k from its aliases.
_NUDGE = 2.0**-20


@dataclass(frozen=True)
class Germ:
    """One function in the disc.

    Attributes
    ----------
    flaw
        Why it is not meromorphic there, if it is not.
    order
        How many poles it has there.
    principal
        If it has any, the coefficients of w^-1 to w^-(order + 1), with w = (z - center) / radius.
    """

    flaw: Flaw | None = None
    order: int = 0
    principal: tuple[acb, ...] = ()


@dataclass(frozen=True, eq=False)
class Germs:
    """The roots of a forest whose only symbol is z, in any small disc."""

    forest: Forest

    def at(self, center: complex, radius: float) -> list[Germ]:
        for nodes in _NODES:
            with working_precision(_BITS_PER_NODE * nodes), suppress(_TooCoarseError):
                disc = _Disc(center, radius, nodes, _SPARE_BITS + self._longest_number)
                return [disc.germ(part) for part in self._evaluated.fold(disc)]
        raise AssertionError("the finest circle always gives a verdict")

    @cached_property
    def _evaluated(self) -> Forest:
        return with_constants_evaluated(self.forest)

    @cached_property
    def _longest_number(self) -> int:
        """In bits. Two constants can be about this close, and still differ."""
        ratios = (n.value.as_integer_ratio() for n in self.forest.nodes if n.kind == "number")
        return max((k.bit_length() for ratio in ratios for k in ratio), default=0)


class _TooCoarseError(Exception):
    """More nodes and digits are needed."""


# The values at the nodes, and how many bits below them the faintest term lies.
_Samples = tuple[list[acb], float]
_Sampler = Callable[[], _Samples]


@dataclass(frozen=True)
class _Part:
    """A subtree. Its samples are computed only if they are asked for.

    Attributes
    ----------
    ball
        Holds its values on the disc, if it is regular.
    singular
        Samples it without the regular terms of its outermost sums; None if it has none.
    divides
        Whether a divisor in it may vanish.
    """

    ball: acb
    samples: _Sampler
    singular: _Sampler | None = None
    flaw: Flaw | None = None
    order: int = 0
    divides: bool = False
    constant: bool = False

    @property
    def regular(self) -> bool:
        return not (self.flaw or self.order)


@dataclass(frozen=True)
class _Disc:
    """The arithmetic of `_Part`. ``bits`` is the least to which a cancellation must hold."""

    center: complex
    radius: float
    nodes: int
    bits: int
    _series: dict[_Sampler, "_Series"] = field(default_factory=dict)

    def number(self, value: Number) -> _Part:
        return self._constant(CONSTANT_BALLS.number(value))

    def constant(self, name: str) -> _Part:
        return self._constant(CONSTANT_BALLS.constant(name))

    def symbol(self, name: str) -> _Part:
        center, radius = acb(self.center), arb(self.radius)
        turns = [_turn(2 * k + 0.625, self.nodes) for k in range(self.nodes)]
        z = [center + radius * w for w in [*turns, turns[0] * (1 + _NUDGE)]]
        return _Part(_box(center, radius), lambda: (z, 0))

    def sum(self, signs: tuple[int, ...], terms: list[_Part]) -> _Part:
        samples = _sum(signs, [term.samples for term in terms])
        if not (kept := [(s, t) for s, t in zip(signs, terms, strict=True) if not t.regular]):
            return _Part(CONSTANT_BALLS.sum(signs, [term.ball for term in terms]), samples)
        signs, parts = tuple(s for s, _ in kept), [t for _, t in kept]
        singular = _sum(signs, [part.singular or part.samples for part in parts])
        if len(parts) == 1:
            return replace(parts[0], samples=samples, singular=singular)
        if len(flawed := [part for part in parts if part.flaw]) == 1:
            return replace(flawed[0], samples=samples, singular=singular, divides=_divides(parts))
        return replace(self._judged(singular, parts, whole=samples), singular=singular)

    def product(self, signs: tuple[int, ...], factors: list[_Part]) -> _Part:
        samples = _product(signs, factors)
        signed = list(zip(signs, factors, strict=True))
        divides = any(s < 0 and (not f.regular or f.ball.contains(0)) for s, f in signed)
        if not divides and all(factor.regular for factor in factors):
            return _Part(CONSTANT_BALLS.product(signs, [f.ball for f in factors]), samples)
        # Factors with neither a zero nor a pole leave the poles of one other as they are.
        rest = [f for f in factors if not f.regular or f.ball.contains(0)]
        if not divides and len(rest) == 1 and not rest[0].flaw:
            return replace(rest[0], samples=samples, singular=None, divides=_divides(factors))
        flawed = [factor for factor in factors if factor.flaw]
        vanishes = any(
            f.regular and f.ball.contains(0) and f.samples()[0][0].contains(0) for f in factors
        )
        if len(flawed) == 1 and not vanishes:
            divides |= _divides(factors)
            return replace(flawed[0], samples=samples, singular=None, divides=divides)
        return self._judged(samples, factors, divides=divides)

    def power(self, base: _Part, exponent: _Part) -> _Part:
        @cache
        def samples() -> _Samples:
            (b, below), (e, above) = base.samples(), exponent.samples()
            depth = below + _bits_below(e[0])
            if not exponent.constant:
                depth = max(depth, above + _bits_below(e[0] * b[0].log()))
            return list(map(CONSTANT_BALLS.power, b, e)), depth

        whole = exponent.regular and is_integer(exponent.ball)
        divides = not (exponent.regular and exponent.ball.real > 0)
        divides &= not base.regular or base.ball.contains(0)
        cuts = () if whole or base.constant else (NEGATIVE_AXIS,)
        if flawed := self._flawed(samples, base, cuts, exponent.order > 0):
            return replace(flawed, divides=divides or base.divides)
        if base.regular and exponent.regular and not divides and not _meets(cuts, base):
            return _Part(CONSTANT_BALLS.power(base.ball, exponent.ball), samples)
        return self._judged(samples, [base, exponent], divides=divides)

    def call(self, name: str, arguments: list[_Part]) -> _Part:
        row, argument = FUNCTIONS[name], arguments[-1]
        parameters = [parameter.ball for parameter in arguments[:-1]]

        @cache
        def samples() -> _Samples:
            points, depth = argument.samples()
            values = [CONSTANT_BALLS.call(name, [*parameters, w]) for w in points]
            slope = CONSTANT_BALLS.derivative(name, [*parameters, points[0]])
            return values, depth + _bits_below(points[0] * slope / values[0])

        cuts = row.cuts_for(*parameters)
        essential = argument.order > 0 and not cuts and not row.is_polynomial(*parameters)
        if flawed := self._flawed(samples, argument, cuts, essential):
            return replace(flawed, divides=True)
        if argument.regular and not _meets(cuts, argument):
            ball = CONSTANT_BALLS.call(name, [*parameters, argument.ball])
            if ball.is_finite() or not (cuts or row.poles is not None):
                return _Part(ball if ball.is_finite() else _hull(samples()[0]), samples)
        return self._judged(samples, [argument], divides=row.poles is not None or bool(cuts))

    def germ(self, part: _Part) -> Germ:
        if part.flaw or not part.order:
            return Germ(part.flaw)
        series = self._expanded(part.singular or part.samples)
        return Germ(None, part.order, tuple(series[-k] for k in range(1, part.order + 2)))

    def _constant(self, ball: acb) -> _Part:
        return _Part(ball, lambda: ([ball] * (self.nodes + 1), 0), constant=True)

    def _flawed(
        self, samples: _Sampler, argument: _Part, cuts: tuple[Cut, ...], essential: bool
    ) -> _Part | None:
        """A function that is plainly not meromorphic, since its argument is."""
        if essential:
            return _Part(acb("nan"), samples, flaw="essential")
        if not argument.flaw and _meets(cuts, argument):
            points = argument.samples()[0][: self.nodes]
            for cut in cuts:
                for a, b in pairwise(map(cut.turned, [*points, points[0]])):
                    if a.imag * b.imag < 0 and a.real < 0 and b.real < 0:
                        return _Part(acb("nan"), samples, flaw="cut")
        return None

    def _expanded(self, samples: _Sampler) -> "_Series":
        if samples not in self._series:
            self._series[samples] = _Series.of(samples()[0])
        return self._series[samples]

    def _judged(
        self,
        samples: _Sampler,
        operands: list[_Part],
        whole: _Sampler | None = None,
        divides: bool = False,
    ) -> _Part:
        """A part in which singularities may cancel. ``whole`` has its regular terms too."""
        flaws = {operand.flaw for operand in operands}
        part = _Part(acb("nan"), whole or samples, divides=divides or _divides(operands))
        flaw: Flaw = "essential" if "essential" in flaws else "cut"
        if "undecided" in flaws:
            return replace(part, flaw="undecided")
        series, finest = self._expanded(samples), self.nodes == _NODES[-1]
        if series.has_jump and flaws != {None}:
            return replace(part, flaw=flaw)
        wanted = self.bits + 2 * samples()[1]
        resolved = series.error <= series.size * arb(2) ** -wanted
        # Irrational constants have only so many digits, and what cancels within them is zero.
        resolved |= finest and series.converged and wanted < self.bits + 4 * CONSTANT_BITS
        highest = max(operand.order for operand in operands)
        if not finest and not (resolved and 4 * highest <= self.nodes):
            raise _TooCoarseError
        order = series.poles()
        if order and (flaw == "essential" or not part.divides):
            return replace(part, flaw=flaw)
        if order is None or not (resolved or (flaws == {None} and order >= max(highest, 1))):
            return replace(part, flaw="undecided")
        return replace(part, order=order) if order else replace(part, ball=_hull(part.samples()[0]))


@dataclass(frozen=True)
class _Series:
    """A Laurent series from values on the circle, in a window of exponents about the dominant."""

    terms: dict[int, acb]
    dominant: int

    @classmethod
    def of(cls, values: list[acb]) -> "_Series":
        *values, nudged = values
        n, growth = len(values), abs(nudged / values[0]).log() / _NUDGE
        dominant = round(float(growth)) if growth.rad() < 1 and abs(growth) < 2**14 else 0
        sums, exponents = acb.dft(values), range(dominant - n // 2, dominant + n // 2)
        terms = {k: sums[k % n] * _turn(-0.625 * k, n) / n for k in exponents}
        return cls(terms, dominant)

    def __getitem__(self, exponent: int) -> acb:
        return self.terms.get(exponent, acb(0))

    def _band(self, low: int, high: int) -> list[acb]:
        """The terms whose distance from the dominant one is so many eighths of the window."""
        n = len(self.terms)
        return [
            c for k, c in self.terms.items() if low * n <= 8 * abs(k - self.dominant) < high * n
        ]

    @cached_property
    def size(self) -> arb:
        return max(c.abs_lower() for c in self.terms.values())

    @cached_property
    def error(self) -> arb:
        """Bounds what aliasing adds to any term; not finite if a value is not."""
        return sum((c.abs_upper() for c in self._band(3, 5)), arb(0))

    @property
    def converged(self) -> bool:
        return all(c.is_finite() and c.contains(0) for c in self._band(3, 5))

    @property
    def has_jump(self) -> bool:
        inner, outer = (max(c.abs_lower() for c in self._band(*b)) for b in ((2, 3), (3, 5)))
        return bool(inner < _PLATEAU * outer and outer < _PLATEAU * inner)

    def poles(self) -> int | None:
        """By elimination with complete pivoting. None if the rank is not clear."""
        if not self.error.is_finite():
            return None
        known = [k for k, c in self.terms.items() if k < 0 and c.abs_lower() > self.error]
        size = -min(known, default=0)
        entries = [_box(self[-k - 1], self.error) for k in range(2 * size)]
        rows = [entries[i : i + size] for i in range(size)]
        while rows:
            sizes = [(c.abs_lower(), i, j) for i, row in enumerate(rows) for j, c in enumerate(row)]
            largest, i, j = max(sizes, key=lambda entry: entry[0])
            if not largest > 0:
                break
            pivot = rows.pop(i)
            shares = [row[j] / pivot[j] for row in rows]
            rows = [
                [c - share * p for k, (c, p) in enumerate(zip(row, pivot, strict=True)) if k != j]
                for row, share in zip(rows, shares, strict=True)
            ]
        rank = size - len(rows)
        return rank if 8 * (rank + min(self.dominant, 0)) < 3 * len(self.terms) else None


@lru_cache(maxsize=4096)
def _turn(halves: float, nodes: int) -> acb:
    """exp(iπ halves / nodes), at the precision that goes with these nodes."""
    with working_precision(_BITS_PER_NODE * nodes):
        return (acb(halves) / nodes).exp_pi_i()


def _sum(signs: tuple[int, ...], terms: list[_Sampler]) -> _Sampler:
    @cache
    def samples() -> _Samples:
        columns, depths = zip(*(term() for term in terms), strict=True)
        largest = max(column[0].abs_upper() for column in columns)
        depth = max(d + _bits_below(c[0] / largest) for c, d in zip(columns, depths, strict=True))
        return [CONSTANT_BALLS.sum(signs, list(row)) for row in zip(*columns, strict=True)], depth

    return samples


def _product(signs: tuple[int, ...], factors: list[_Part]) -> _Sampler:
    @cache
    def samples() -> _Samples:
        columns, depths = zip(*(factor.samples() for factor in factors), strict=True)
        # A regular factor without a zero cancels nothing, whatever it is made of.
        matter = [not f.regular or f.ball.contains(0) for f in factors]
        depth = max((d for d, m in zip(depths, matter, strict=True) if m), default=max(depths))
        rows = zip(*columns, strict=True)
        return [CONSTANT_BALLS.product(signs, list(row)) for row in rows], depth

    return samples


def _bits_below(share: Any) -> float:
    """How far below one it is. Zero if it may be nothing at all."""
    size = abs(share)
    return -float(size.log() / arb.const_log2()) if size > 0 and size < 1 else 0.0


def _divides(parts: list[_Part]) -> bool:
    return any(part.divides for part in parts)


def _meets(cuts: tuple[Cut, ...], argument: _Part) -> bool:
    return any(not argument.regular or cut.meets(argument.ball) for cut in cuts)


def _box(center: acb, radius: arb) -> acb:
    return center + acb(arb(0, radius), arb(0, radius))


def _hull(values: list[acb]) -> acb:
    """Holds an analytic function inside the circle, by the maximum principle."""
    return _box(values[0], 2 * max((value - values[0]).abs_upper() for value in values))
