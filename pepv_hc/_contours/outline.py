"""The geometry of a closed curve known only through its values: corners, crossings and distances.

A fine polygon answers for points that are clear of it. Nearer ones go back to the curve itself.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pepv_hc._arrays import EPS, Bools, Complex, Ints, Real
from pepv_hc._errors import InputError

Path = Callable[[Real], Complex]  # Of period one.

SAMPLES = 2048
# Every smooth piece gets enough samples for a quintic spline.
_LEAST_SAMPLES = 8
# A fourth difference adds up 16 rounding errors, and the user's formula makes several in each.
_NOISE_UNITS = 256
# At a corner the fourth difference stands this far above its neighbours'.
_CORNER_CONTRAST = 30
_NEIGHBOURS = 8
# Each zoom on a corner divides the step by four; these bring 1 / SAMPLES down to rounding.
_ZOOMS = 19
# Golden-section steps that bring 1 / SAMPLES down to rounding.
_SECTIONS = 64
# The nearest point lies over one of this many edges: two at a vertex, on two sides of a neck.
_CANDIDATES = 4
# The step in t for a tangent: long enough to be clear of rounding, short enough to be local.
_TANGENT_STEP = 1e-6
# Points measured against all edges at once, so that the table stays in the cache.
_CHUNK = 32


def noise(points: Complex) -> float:
    """A bound on what rounding does to differences of these points."""
    return _NOISE_UNITS * EPS * float(np.abs(points).max())


def find_corners(path: Path, samples: Complex) -> Real:
    """The sorted t in [0, 1) at which a low derivative jumps, from samples at k / SAMPLES."""
    floor = noise(samples)
    rough = np.abs(np.diff(np.pad(samples, 2, mode="wrap"), 4))
    around = sliding_window_view(np.pad(rough, _NEIGHBOURS, mode="wrap"), 2 * _NEIGHBOURS + 1)
    highest = around[:, _NEIGHBOURS - 2 : _NEIGHBOURS + 3].argmax(axis=1) == 2
    usual = np.quantile(around, 0.25, axis=1)
    t = np.flatnonzero(highest & (rough > floor + _CORNER_CONTRAST * usual)) / SAMPLES
    offsets, step = np.arange(-8, 9), 1 / SAMPLES
    active = np.arange(len(t))
    for _ in range(_ZOOMS):
        if not len(active):
            break
        step /= 4
        rough = np.abs(np.diff(path(t[active, None] + step * offsets), 4))
        seen = rough.max(axis=1) > floor / _NEIGHBOURS
        active = active[seen]
        t[active] += step * offsets[2:-2][rough.argmax(axis=1)[seen]]
    t = np.sort(t % 1)
    return t[np.diff(t, append=t[:1] + 1) > _TANGENT_STEP]


def cross(u: Complex, v: Complex) -> Real:
    return u.real * v.imag - u.imag * v.real


def area(points: Complex) -> float:
    """Of the polygon; negative when it runs clockwise."""
    offsets = points - points.mean()
    return float(cross(offsets, np.roll(offsets, -1)).sum() / 2)


def check_simple(points: Complex) -> None:
    """Refuse a polygon that crosses itself or goes round more than once."""
    from scipy.spatial import KDTree  # Slow to import.

    points = points[np.abs(points - np.roll(points, 1)) > noise(points) / _NOISE_UNITS]
    edges = np.roll(points, -1) - points
    turns = abs(round(np.angle(np.roll(edges, -1) / edges).sum() / (2 * np.pi)))
    if turns > 1:
        raise InputError(
            f"the curve winds {turns} times, so it repeats or crosses itself; "
            "give a curve and a period that go round the region once"
        )
    middles, lengths = points + edges / 2, np.abs(edges)
    tree = KDTree(np.column_stack([middles.real, middles.imag]))
    i, j = tree.query_pairs(lengths.max(), output_type="ndarray").T

    def straddles(a: Ints, b: Ints) -> Bools:
        start, end = points[b] - points[a], points[(b + 1) % len(points)] - points[a]
        return (cross(edges[a], start) > 0) != (cross(edges[a], end) > 0)

    apart = (j - i > 1) & (j - i < len(points) - 1)
    # Without this, rounding makes edges along one straight line seem to cross.
    in_reach = np.abs(middles[i] - middles[j]) <= (lengths[i] + lengths[j]) / 2
    crossings = i[apart & in_reach & straddles(i, j) & straddles(j, i)]
    if len(crossings) or turns == 0:
        where = f" near {middles[crossings[0]]:.3g}" if len(crossings) else ""
        raise InputError(f"the curve crosses itself{where}; give each loop as a contour of its own")


@dataclass(frozen=True, eq=False)
class Outline:
    """A fine polygon in an anticlockwise curve, with a vertex at every corner.

    Attributes
    ----------
    t, points : (m + 1,)
        The vertices and their parameters. The last repeats the first, one period on.
    slack : (m,)
        How far the curve may stray from each edge.
    """

    t: Real
    points: Complex
    slack: Real

    @classmethod
    def of(cls, path: Path, breaks: Real) -> "Outline":
        """From the ends of the smooth pieces, which span one period."""
        counts = np.maximum(np.rint(np.diff(breaks) * SAMPLES).astype(int), _LEAST_SAMPLES)
        pieces = map(np.linspace, breaks[:-1], breaks[1:], counts + 1)
        t = np.concatenate([*(piece[:-1] for piece in pieces), breaks[-1:]])
        points = path(t)
        points[-1] = points[0]
        sag = np.abs(path((t[:-1] + t[1:]) / 2) - (points[:-1] + points[1:]) / 2)
        # An edge with an inflection has no sag in the middle, but its neighbours have.
        return cls(t, points, 2 * (sag + np.roll(sag, 1) + np.roll(sag, -1)) + noise(points))

    def contains(self, path: Path, z: Complex) -> Bools:
        edges, gaps, inside = self._survey(z)
        near = (gaps <= self.slack[edges]).any(axis=1)
        if near.any():
            t, foot = self._nearest(path, z[near], edges[near])
            # The mean of the two directions also tells the side at a corner.
            before, after = foot - path(t - _TANGENT_STEP), path(t + _TANGENT_STEP) - foot
            inside[near] = cross(np.sign(before) + np.sign(after), z[near] - foot) > 0
        return inside

    def distance(self, path: Path, z: Complex) -> Real:
        return np.abs(z - self._nearest(path, z, self._survey(z)[0])[1])

    def _survey(self, z: Complex) -> tuple[Ints, Real, Bools]:
        """Each point's nearest edges, its distances from them, and whether the polygon holds it."""
        steps = np.diff(self.points)
        inverse = np.divide(1, steps, out=np.zeros_like(steps), where=steps != 0)
        edges = np.empty((len(z), _CANDIDATES), int)
        gaps, inside = np.empty(edges.shape), np.empty(len(z), bool)
        for start in range(0, len(z), _CHUNK):
            part = slice(start, start + _CHUNK)
            offsets = z[part, None] - self.points
            above, offsets = offsets.imag > 0, offsets[:, :-1]
            table = np.abs(offsets - steps * np.clip((offsets * inverse).real, 0, 1))
            edges[part] = np.argpartition(table, _CANDIDATES, axis=1)[:, :_CANDIDATES]
            gaps[part] = np.take_along_axis(table, edges[part], axis=1)
            level = above[:, :-1] != above[:, 1:]
            to_the_right = (cross(steps, offsets) > 0) == above[:, :-1]
            inside[part] = (level & to_the_right).sum(axis=1) % 2 == 1
        return edges, gaps, inside

    def _nearest(self, path: Path, z: Complex, edges: Ints) -> tuple[Real, Complex]:
        """The parameter and place of the nearest point over these edges, by golden section."""
        ratio = (np.sqrt(5) - 1) / 2
        # The best point so far lies `ratio` of the way from `far` to `close`.
        far, close = self.t[edges], self.t[edges + 1]
        best = far + ratio * (close - far)
        foot = path(best)
        for _ in range(_SECTIONS):
            trial = close + ratio * (far - close)
            point = path(trial)
            better = np.abs(point - z[:, None]) < np.abs(foot - z[:, None])
            far, close = np.where(better, far, close), np.where(better, best, trial)
            best, foot = np.where(better, trial, best), np.where(better, point, foot)
        choice = np.arange(len(z)), np.abs(foot - z[:, None]).argmin(axis=1)
        return best[choice], foot[choice]
