"""The singularities of a black box in a region, from its values on parts of the region.

The parts are the boxes of a tree. One is clear if the Fourier series on the circle round it has no
negative powers, or if a polynomial fits the values in it. Otherwise a rational function is fitted,
in variables scaled to the box, and each pole of the fit is examined on small circles. A box is cut
in four until the fit is good and it holds at most one pole, so that no pole is hidden by others.
That never ends on a branch cut or at an essential singularity, which gives the place.

The functions are tested as they are given: the factors that clear one pole would damp its
neighbours. A box is also cut where its values differ widely in size, since a singularity that is
faint beside the large ones may be plain among the small.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._family.family import Functions
from pepv_hc._search.analytic import Obstacle, obstacle
from pepv_hc._search.covering import CORNERS, square_around
from pepv_hc._search.poles import APART, SIGNIFICANT, Pole, Survey, Surveyed, pole_near
from pepv_hc._search.rational import rational_fit

# Relative to the values on a part. Poles are looked for down to the first. What is no pole is
# refused only above the second, since a library's function has small jumps between its methods.
_SOUGHT, FAINTEST = 1e-12, 1e-9
_CIRCLE_NODES = (64, 256, 1024)
# For a fit: points on each side of the box, inside it, and on the contour; and the most terms.
_SIDE, _INSIDE, _ON_CONTOUR, _MOST_TERMS = 24, 48, 48, 24
# A box reaches this far into its neighbours, so that no pole is on the edge of all that hold it.
_OVERLAP = 1.1
# A box that is not understood after this many halvings holds something other than poles. One that
# follows a single place is halved twice at a time.
_DEEPEST, _ZOOM = 32, 2
_MOST_BOXES = 20000
# So many poles within this share of the region are taken to have no end, as those of tan(1/z).
_CROWD, _CROWDED_SHARE = 200, 0.01
# So many small boxes in a row that are unclear, and give no pole, are noise.
_MOST_IN_VAIN = 200
# A box whose values range more widely is cut, to this many levels, and further in a few places.
_RANGE, _LEVELS = 1e4, 5
# So is one on which a polynomial misses by more than noise can. A rational fit costs far more.
_ROUGH = 1e-6


@dataclass(frozen=True)
class _Box:
    """A square, with the parameters at which the contour was last seen to be near it."""

    center: complex
    half: float
    t: Real
    step: float
    level: int = 0

    @property
    def is_smallest(self) -> bool:
        """Also if its points have few digits left to tell them apart."""
        return self.level >= _DEEPEST or self.half < 1e5 * EPS * abs(self.center)

    @property
    def radius(self) -> float:
        return 2**0.5 * self.half

    def holds(self, z: Complex) -> np.ndarray:
        offsets = z - self.center
        return np.maximum(np.abs(offsets.real), np.abs(offsets.imag)) <= _OVERLAP * self.half


@np.errstate(all="ignore")
def survey_parts(functions: Functions, contour: Contour, known: Surveyed) -> Survey:
    """But for what is ``known``."""
    problem = obstacle(functions, contour)
    if problem and not problem.inside:
        return (), problem
    t = (np.arange(2 * _ON_CONTOUR) + 0.3) / (2 * _ON_CONTOUR)
    whole = _Box(*square_around(contour), t, t[1] - t[0])
    tree = _Tree(functions, contour, known, list(known.poles))
    found = tree.settle(whole)
    poles = tuple(pole for pole in tree.poles[len(known.poles) :] if contour.contains(pole.z))
    return poles, found or (None if poles or known.poles else problem)


@dataclass
class _Tree:
    functions: Functions
    contour: Contour
    known: Surveyed
    poles: list[Pole]
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    boxes: int = 0
    in_vain: int = 0

    def settle(self, box: _Box) -> Obstacle | None:
        """Find the poles in the box, or else what is no pole."""
        self.boxes += 1
        whole = geometry.distance(self.contour, box.center) > box.radius
        if self.known.covers(box.center, box.radius) or (
            whole and not self.contour.contains(box.center)
        ):
            return None
        if whole and (values := self._inside_if_clear(box)) is not None:
            return self._split(box) if self._is_uneven(box, values) else None
        if len(z := self._points(box)) < 2 * _MOST_TERMS:
            return None  # A sliver of the region, which the overlap of the next box covers.
        if self._is_uneven(box, values := self.functions.values(z)):
            return self._split(box)
        if not box.level and (nowhere := self._nowhere_analytic(box, z)):
            return nowhere
        if (misfit := _polynomial_misfit(z, values)) <= _SOUGHT:
            return None
        if misfit > _ROUGH and box.level < _LEVELS and not box.is_smallest:
            return self._split(box)
        place, problem = self._fit(box, z, values)
        if problem and (nowhere := self._nowhere_analytic(box, z)):
            return nowhere
        if box.is_smallest or self.boxes > _MOST_BOXES or self.in_vain > _MOST_IN_VAIN:
            return problem
        reach = _CROWDED_SHARE * geometry.bounding_disc(self.contour)[1]
        if problem and (np.abs(self._places - (place or 0)) < reach).sum() > _CROWD:
            return problem
        if place is not None and (lasting := self._close_in(box, place)):
            return lasting
        return self._split(box) if problem or box.holds(self._places).sum() > 1 else None

    def _nowhere_analytic(self, box: _Box, z: Complex) -> Obstacle | None:
        """A function such as |z| has a term in conj(w), which is 1/w, on every small circle."""
        z = self.rng.choice(z, _SIDE, replace=False)
        rooms = geometry.distance(self.contour, z)
        nodes, centers = _CIRCLE_NODES[0], z[np.argsort(rooms)[-3:]]
        radius = min(box.half / _CIRCLE_NODES[1], np.sort(rooms)[-3] / 2)
        circles = centers[:, None] + radius * np.exp(2j * np.pi * np.arange(nodes) / nodes)
        values = self.functions.values(circles.ravel()).reshape(*circles.shape, -1)
        sizes = np.abs(np.fft.fft(values, axis=1))
        noise = sizes[:, nodes // 4 : -nodes // 4].max(axis=1) + EPS * sizes.max(axis=1)
        allowed = SIGNIFICANT * noise + FAINTEST * sizes.max(axis=1) * radius / box.half
        if not len(wrong := np.flatnonzero((sizes[:, -1] > allowed).all(axis=0))):
            return None
        name = self.functions.names[wrong[0]]
        return Obstacle(name, "is not analytic", complex(centers[0]), lasting=True, noise=True)

    def _close_in(self, box: _Box, place: complex | None) -> Obstacle | None:
        """Follow what a fit leaves unexplained. Poles come apart, and a faint cut gets plainer."""
        problem, last = None, box.level + _LEVELS
        # What stays faint is a small jump between two methods of a library.
        while place is not None and not box.is_smallest and (problem or box.level < last):
            box = self._part(box, place, _ZOOM)
            if len(z := self._points(box)) < 2 * _MOST_TERMS:
                return None
            place, problem = self._fit(box, z, self.functions.values(z))
        return problem

    @property
    def _places(self) -> Complex:
        return np.array([pole.z for pole in self.poles], complex)

    def _split(self, box: _Box) -> Obstacle | None:
        centers = (box.center + box.half / 2 * CORNERS).tolist()
        return next(filter(None, (self.settle(self._part(box, z, 1)) for z in centers)), None)

    def _is_uneven(self, box: _Box, values: Complex) -> bool:
        """Whether large values may drown what happens among the small ones, while effort allows."""
        sizes = np.sort(np.abs(values), axis=0)
        uneven = (sizes[-len(sizes) // 10] > _RANGE * sizes[1]).any() and not box.is_smallest
        return bool(uneven and box.level < _LEVELS * (3 if self.boxes < 4**_LEVELS / 4 else 1))

    def _part(self, box: _Box, center: complex, halvings: int) -> _Box:
        """With enough points of the contour in it, if that comes near."""
        part = replace(box, center=center, half=box.half / 2**halvings, level=box.level + halvings)
        while len(part.t):
            z, after = (geometry.point(self.contour, (part.t + s) % 1) for s in (0, part.step))
            lengths = np.abs(after - z)
            near = np.abs(z - center) < _OVERLAP * part.radius + 2 * lengths
            part = replace(part, t=part.t[near])
            if (lengths[near] < 4 * part.half / _ON_CONTOUR).all() or part.step < 64 * EPS:
                break
            step = part.step / 2
            part = replace(part, t=np.concatenate([part.t, part.t + step]), step=step)
        return part

    def _inside_if_clear(self, box: _Box) -> Complex | None:
        """Values on rings in the box's disc, from the series, if that has no negative powers."""
        rounding = 8 * EPS * abs(box.center) / box.radius
        for nodes in _CIRCLE_NODES:
            z = box.center + box.radius * np.exp(2j * np.pi * (np.arange(nodes) + 0.3) / nodes)
            series = np.fft.fft(self.functions.values(z), axis=0) / nodes
            sizes = np.abs(series)
            outer, inner = sizes[-nodes // 4 :].reshape(2, nodes // 8, -1).max(axis=1)
            allowed = _SOUGHT * sizes.max(axis=0) + rounding * sizes[1:].max(axis=0)
            wrong = ~(np.maximum(outer, inner) <= allowed)
            if not wrong.any():
                rings = [r ** np.arange(nodes)[:, None] for r in (0.125, 0.375, 0.625, 0.875)]
                return np.vstack([np.fft.ifft(series * ring, axis=0) for ring in rings])
            # Aliased positive powers fall towards w^-1, and true negative ones away from it.
            if (wrong & ~(inner < outer)).any():
                break
        return None

    def _points(self, box: _Box) -> Complex:
        """In the box and in the region: on the edges of both, and at random."""
        along = (np.arange(_SIDE) + 0.3) * 2 / _SIDE - 1
        rim = ((1 + 1j * along)[:, None] * 1j ** np.arange(4)).ravel()
        w = np.append(rim, self.rng.uniform(-1, 1, (_INSIDE, 2)) @ [1, 1j])
        z, edge = box.center + _OVERLAP * box.half * w, geometry.point(self.contour, box.t % 1)
        z, edge = z[self.contour.contains(z)], edge[box.holds(edge)]
        if len(edge):
            share = self.rng.random(_INSIDE)
            a, b = self.rng.choice(np.append(edge, z), (2, _INSIDE))
            between = (share * a + (1 - share) * b)[a != b]
            z = np.concatenate([z, edge, between[self.contour.contains(between)]])
        return np.unique(z)

    def _fit(
        self, box: _Box, z: Complex, values: Complex
    ) -> tuple[complex | None, Obstacle | None]:
        """Add the poles that fits suggest. Where they leave something, and what, unless faint."""
        step = EPS**0.625 * box.half + 1e3 * EPS * abs(box.center)
        east, west = self.functions.values(z + step), self.functions.values(z - step)
        # Rounding shows in a second difference, and that of z itself in the first.
        noises = np.abs(east - 2 * values + west)
        noises += 4 * EPS * np.abs(z[:, None] * (east - west)) / step
        faint = None
        for name, column, noise in zip(self.functions.names, values.T, noises.T, strict=True):
            place, plain = self._unexplained(box, z, column, noise)
            if plain:
                self.in_vain += box.level > 2 * _LEVELS
                what = "has a branch cut or an essential singularity"
                return place, Obstacle(name, what, place, lasting=True)
            faint = faint if place is None else place
        return faint, None

    def _unexplained(
        self, box: _Box, z: Complex, values: Complex, noise: Real
    ) -> tuple[complex | None, bool]:
        """Where one function has what is no pole, and whether that is more than faint."""
        if not (finite := np.isfinite(np.abs(values) + noise)).all():
            return complex(z[np.argmin(finite)]), True
        if not values.any():
            return None, False
        sizes = _sizes(values)
        noise = 4 * (noise + np.quantile(noise / sizes, 0.75) * sizes)
        sought, allowed = _SOUGHT * sizes + noise, FAINTEST * sizes + noise
        w = (z - box.center) / box.half
        fit = rational_fit(w, values, sought, _MOST_TERMS)
        guesses = box.center + box.half * fit.poles
        inside = box.holds(guesses) & self.contour.contains(guesses)
        if (fit.misfits > allowed).any():
            worst = complex(z[np.argmax(fit.misfits / allowed)])
            return _medoid(guesses[inside]) if inside.any() else worst, True
        # Beyond the nearest few points: a fit to noise puts poles of its own beside single ones.
        effects = np.abs(fit.residues[:, None] / (fit.poles[:, None] - w))
        strengths, plain = (np.sort(effects / bound, axis=1)[:, -4] for bound in (sought, allowed))
        order = sorted(np.flatnonzero(inside & (strengths > 1)), key=lambda j: -strengths[j])
        for k, j in enumerate(order):
            if not self._is_pole(complex(guesses[j]), guesses, box.half):
                return _medoid(guesses[order[k:]]), bool(plain[j] > 1)
        return None, False

    def _is_pole(self, z: complex, guesses: Complex, size: float) -> bool:
        """Whether the guess stands for a pole, which is added if it is new."""
        # An error in a fit scatters a pole of order m by its m-th root, into a ring of guesses.
        distances = np.abs(self._places - z)
        near = np.flatnonzero(distances <= size)
        orders = np.array([self.poles[k].orders.max() for k in near])
        if (distances[near] <= size * FAINTEST ** (1 / (orders + 0.5))).any():
            return True
        gaps = np.abs(guesses - z)
        for ring in dict.fromkeys(tuple(gaps <= size * share) for share in (EPS**0.25, 1 / 4)):
            center = complex(guesses[list(ring)].mean())
            others = np.append(guesses[np.logical_not(ring)], self._places)
            room = float(np.abs(others - center).min(initial=size))
            pole, beside = pole_near(self.functions, center, room)
            if pole is None:
                continue
            errors = APART * (pole.error + np.array([each.error for each in self.poles]))
            if (np.abs(self._places - pole.z) > errors).all():
                self.poles.append(pole)
                self.in_vain = 0
                for guess in beside:
                    self._is_pole(guess, np.array([guess]), abs(guess - pole.z))
                self._shrink()
            if sum(ring) <= pole.orders.max() + 1 or not gaps[list(ring)].max() > size * EPS**0.25:
                return True
        return False

    def _shrink(self) -> None:
        """Expand again each pole whose circle comes near the one that was found last."""
        places = self._places
        radii = np.array([pole.radius for pole in self.poles])
        for k in np.flatnonzero(3 * radii > np.abs(places - places[-1])).tolist():
            pole = self.poles[k]
            room = np.abs(np.delete(places, k) - pole.z).min(initial=np.inf)
            if 3 * pole.radius > room:
                self.poles[k] = pole_near(self.functions, pole.z, float(room))[0] or pole


def _sizes(values: Complex) -> Real:
    """What a fit to each of the values is judged by."""
    moduli = np.abs(values)
    return moduli + np.median(moduli) + EPS * moduli.max()


def _polynomial_misfit(z: Complex, values: Complex) -> float:
    """The largest among the functions, with at least half of the points to spare as a check."""
    if not np.isfinite(values).all():
        return np.inf
    w = (z - z.mean()) / np.abs(z - z.mean()).max()
    # Chebyshev's polynomials for an ellipse of the shape of the points, be they a line or a square.
    root = np.sqrt(w * w - np.sum(w * w) / np.sum(np.abs(w) ** 2))
    terms, misfits = min(len(w) // 2, 3 * _MOST_TERMS), []
    basis = np.vander(w + root, terms) + np.vander(w - root, terms)
    for column in values.T[values.any(axis=0)]:
        sizes = _sizes(column)
        space = np.linalg.qr(basis * (sizes.min() / sizes)[:, None])[0]
        misfits.append(np.abs(column / sizes - space @ (space.conj().T @ (column / sizes))).max())
    return float(np.max(misfits, initial=0))


def _medoid(guesses: Complex) -> complex:
    """The poles of a fit crowd about whatever it cannot express."""
    return complex(guesses[np.argmin(np.abs(guesses[:, None] - guesses).sum(axis=1))])
