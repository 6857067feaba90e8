"""The singularities of formulas in a region, from the places that the formulas name.

A pole or an essential singularity is at a zero of a divisor. A cut is where some g(z) is negative,
and g rises along it, so followed far enough it reaches a zero of g or leaves the region. The jump
across it is analytic, and so vanishes all along it or hardly anywhere. It is therefore enough to
judge those zeros, and the points where a cut crosses the contour. Each is judged by itself, in a
disc that holds no other, so it does not matter how faint it is on the contour.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from flint import acb, arb

from pepv_hc._arrays import EPS, Complex, Real
from pepv_hc._contours import geometry
from pepv_hc._contours.base import Contour
from pepv_hc._expressions.functions import Formulas, Singularity
from pepv_hc._expressions.germs import Germ, Germs
from pepv_hc._expressions.singularities import vanishing_factors, without_roots
from pepv_hc._expressions.special_row import NEGATIVE_AXIS
from pepv_hc._expressions.tree import Forest, Node
from pepv_hc._precision import working_precision
from pepv_hc._search.analytic import Obstacle
from pepv_hc._search.covering import CORNERS, covered_zeros
from pepv_hc._search.crossings import crossings
from pepv_hc._search.poles import APART, Survey, Surveyed, pole_at

Zeros = tuple[Complex, Real]  # With their errors.

_BITS = 128
# So many balls side by side tell whether a place may lie beyond what is known.
_BOXES_ACROSS = 8
# Each step towards a pole squares the distance, from 1e-2 at worst.
_CENTRING_STEPS = 5


@dataclass(frozen=True)
class _Place:
    """All that ``source`` has there is within ``error`` of z, or within ``extent`` if more."""

    z: complex
    error: float
    source: Singularity
    crossing: bool = False
    extent: float = 0.0


def survey_places(
    functions: Formulas,
    contour: Contour,
    zeros: Callable[[Formulas], Zeros | None],
    known: Surveyed,
) -> Survey:
    """But for what is ``known``. ``zeros`` finds those of a function, if it is meromorphic."""
    judge = _Judge(functions, Germs(functions.forest), contour, known)
    sources = [each for each in functions.singularities() if _may_meet(each, contour, known)]
    places: list[_Place] = []
    with_cuts: dict[Node, tuple[Formulas, Singularity]] = {}
    factors = [(node, each) for each in sources for node in _factors(each)]
    # The cheapest first, so that a refusal is quick: linear factors, and then the cuts.
    formulas = {node: Formulas(Forest.of([node]), functions.symbol) for node, _ in factors}
    linear = {node: _linear_zero(formula) for node, formula in formulas.items()}
    for node, each in factors:
        places += _places(linear[node], each, contour)
    if cuts := [each for each in sources if each.kind == "cut"]:
        branch_points = [place for place in places if place.source.kind == "cut"]
        problem = judge.flaw(branch_points, places) or _flaw_on_contour(judge, cuts, places)
        if problem:
            return (), problem
    for node, each in factors:
        if linear[node] is None:
            found = zeros(formulas[node])
            if found is None and (even := without_roots(node)):
                found = zeros(Formulas(Forest.of([even]), functions.symbol))
            if found is None:
                # It may have no end of zeros, at an essential singularity that is known already.
                with_cuts.setdefault(node, (formulas[node], each))
            places += _places(found, each, contour)
    if with_cuts and (problem := judge.flaw(places, places)):
        return (), problem
    for formula, each in with_cuts.values():
        centers, radii = covered_zeros(formula, contour)
        discs = zip(centers.tolist(), radii.tolist(), strict=True)
        places += [_Place(z, radius, each, extent=radius) for z, radius in discs]
    return judge.survey(places)


def _factors(source: Singularity) -> list[Node]:
    return vanishing_factors(source.function.forest.roots[0])


def _may_meet(source: Singularity, contour: Contour, known: Surveyed) -> bool:
    """False if a few balls over the region show that it does not."""
    center, radius = geometry.bounding_disc(contour)
    boxes = [(center, radius)]
    while boxes:
        z, half = boxes.pop()
        with working_precision(_BITS):
            value = source.function.precise(acb(arb(z.real, half), arb(z.imag, half)))[0]
            meets = NEGATIVE_AXIS.meets(value) if source.kind == "cut" else value.contains(0)
        if (value.is_finite() and not meets) or known.covers(z, 2**0.5 * half):
            continue
        if known.region is None or half < radius / _BOXES_ACROSS:
            return True
        boxes += [(z + half / 2 * corner, half / 2) for corner in CORNERS.tolist()]
    return False


def _linear_zero(function: Formulas) -> Zeros | None:
    """None unless the function is a + b z."""
    with working_precision(_BITS):
        series = function.precise_taylor(0)
        if series is None or series[0].length() != 2:
            return None
        zero = -series[0][0] / series[0][1]
        if not zero.is_finite():
            return None
        z = complex(zero)
        return np.array([z]), np.array([float((zero - z).abs_upper())])


def _places(zeros: Zeros | None, source: Singularity, contour: Contour) -> list[_Place]:
    """Those in the region or on its edge."""
    if zeros is None:
        return []
    z, errors = zeros[0], zeros[1] + EPS * np.abs(zeros[0]) / 2
    near = geometry.reaches(contour, z, errors)
    return [
        _Place(*place, source)
        for place in zip(z[near].tolist(), errors[near].tolist(), strict=True)
    ]


def _flaw_on_contour(
    judge: "_Judge", cuts: list[Singularity], others: list[_Place]
) -> Obstacle | None:
    places = []
    for cut in cuts:
        if (found := crossings(cut.function, judge.contour)) is None:
            return Obstacle(cut.name, "varies too fast along the contour to find its branch cut")
        places += [_Place(z, found[1], cut, crossing=True) for z in found[0].tolist()]
    return judge.flaw(places, places + others)


@dataclass(frozen=True)
class _Judge:
    functions: Formulas
    germs: Germs
    contour: Contour
    known: Surveyed

    def flaw(self, places: list[_Place], neighbours: list[_Place]) -> Obstacle | None:
        """The first of these places at which some function is not meromorphic."""
        for place, room in self._separated(places, neighbours):
            if problem := self._complaint(place, self._germs(place, room)):
                return problem
        return None

    def survey(self, places: list[_Place]) -> Survey:
        judged = []
        for place, room in self._separated(places, places):
            germs = self._germs(place, room)
            if problem := self._complaint(place, germs):
                return (), problem
            if any(germ.order for germ in germs):
                judged.append((place, room, germs))
        poles = []
        for place, room, germs in judged:
            if place.extent:
                orders = [germ.order for germ in germs]
                place = self._centred(place, room, germs)
                germs = self._germs(place, room)
                if orders != [germ.order for germ in germs]:
                    return (), self._complaint(place, [Germ("undecided")])
            z, error = (place.z if abs(place.z) > place.error else 0j), place.error
            if geometry.distance(self.contour, z) <= APART * error:
                name = self.functions.names[np.argmax([germ.order for germ in germs])]
                return (), Obstacle(name, "has a pole that lies on the contour", z)
            if self.contour.contains(z) and not self._is_known(z, error):
                poles.append(pole_at(self.functions, z, error, room, germs, _radius(place, room)))
        return tuple(poles), None

    def _is_known(self, z: complex, error: float) -> bool:
        return any(abs(z - pole.z) <= APART * (error + pole.error) for pole in self.known.poles)

    def _separated(
        self, places: list[_Place], neighbours: list[_Place]
    ) -> list[tuple[_Place, float]]:
        """Each distinct place, with its distance from the next."""
        radius = geometry.bounding_disc(self.contour)[1]
        z = np.array([place.z for place in neighbours])
        errors = np.array([place.error for place in neighbours])
        # The radius of a covering is a bound, and needs less of a margin.
        margins = errors * [2 if place.extent else APART for place in neighbours]
        poles = np.array([pole.z for pole in self.known.poles], complex)
        done, separated = np.zeros(len(z), bool), []
        for place in sorted(places, key=lambda place: place.error):
            gaps = np.abs(z - place.z)
            same = gaps <= margins + (2 if place.extent else APART) * place.error
            if (same & done & (gaps == 0)).any() or self._is_known(place.z, place.error):
                continue
            if (same & done).any() and place.extent:
                continue
            done |= same
            covered = [neighbours[k].extent > 0 for k in np.flatnonzero(same)]
            reach = (gaps + errors)[same]
            error = reach[np.logical_not(covered)].max(initial=place.error)
            merged = replace(place, error=error, extent=reach[covered].max(initial=0))
            # On a tiny contour a crossing has few digits, so its disc may reach further.
            room = max(radius, error / EPS**0.5) if place.crossing else radius
            room = np.abs(poles - place.z).min(initial=room)
            separated.append((merged, float(gaps[~same].min(initial=room))))
        return separated

    def _germs(self, place: _Place, room: float) -> list[Germ]:
        if 4 * max(place.error, place.extent) > room:
            return [Germ("undecided")]
        return self.germs.at(place.z, _radius(place, room))

    def _centred(self, place: _Place, room: float, germs: list[Germ]) -> _Place:
        """From (w - d)^-m = w^-m + m d w^(-m-1) + ..., unless its centre is known already."""
        if place.error < place.extent / APART:
            return replace(place, extent=0.0)
        k, z, shift = int(np.argmax([germ.order for germ in germs])), place.z, 0j
        for _ in range(_CENTRING_STEPS):
            if not (germ := germs[k]).order:
                break
            with working_precision(_BITS):
                share = complex(germ.principal[-1] / germ.principal[-2]) / germ.order
            z += (shift := share * _radius(place, room) if abs(share) < 1 else 0j)
            if abs(shift) <= EPS * abs(z):
                break
            germs = self.germs.at(z, _radius(place, room))
        return replace(place, z=z, error=abs(shift) + EPS * abs(z), extent=0.0)

    def _complaint(self, place: _Place, germs: list[Germ]) -> Obstacle | None:
        flaws = [germ.flaw for germ in germs]
        real, imag = (x if abs(x) > place.error else 0.0 for x in (place.z.real, place.z.imag))
        found = Obstacle(place.source.name, "", complex(real, imag), lasting=True, exact=True)
        if "essential" in flaws:
            name = self.functions.names[flaws.index("essential")]
            return replace(found, name=name, complaint="has an essential singularity")
        if "cut" in flaws and (place.crossing or place.source.kind != "cut"):
            name = found.name if place.crossing else self.functions.names[flaws.index("cut")]
            return replace(found, name=name, complaint="has a branch cut that passes", exact=False)
        if "cut" in flaws:
            remark = " and a branch cut from there"
            return replace(found, complaint="has a branch point", remark=remark)
        if "undecided" in flaws:
            remark = ", and ball arithmetic cannot show that this cancels or is a pole"
            return replace(found, complaint="may be singular", remark=remark, exact=False)
        return None


def _radius(place: _Place, room: float) -> float:
    """As far, in ratio, from the place as from the next, so that both tails of a series fall."""
    return float(np.sqrt(max(place.error, place.extent, EPS * room)) * np.sqrt(room))
