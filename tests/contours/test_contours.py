import cmath
import dataclasses
import json
import pickle

import numpy as np
import pytest
from support import CASE_NAMES, case_path

from pepv_hc import InputError
from pepv_hc._contours.curve import Curve, curve_from_samples, curve_samples
from pepv_hc._contours.shapes import (
    Circle,
    Ellipse,
    Rectangle,
    contour_from_dict,
    contour_to_dict,
)


def flower(t):
    return (1 + 0.3 * np.cos(5 * t)) * np.exp(1j * t)


def flower_derivative(t):
    return -1.5 * np.sin(5 * t) * np.exp(1j * t) + 1j * flower(t)


def polygon(*corners):
    """Takes scalars only, and fails at t = 2π."""

    def point(t):
        side, along = divmod(t / (2 * np.pi) * len(corners), 1)
        start, end = corners[int(side)], corners[(int(side) + 1) % len(corners)]
        return start + along * (end - start)

    return point


def half_disc(t):
    return np.where(t < 4, np.exp(1j * np.pi * t / 4), -1 + 2 * (t - 4) / (2 * np.pi - 4)) - 0.4j


def stadium(t):
    half = np.where(t < np.pi, 1, -1)
    s = 2 * (t % np.pi)
    return half * np.where(s < np.pi, s - np.pi / 2 - 1j, np.pi / 2 + 1j * np.exp(1j * s))


ELL = (-1 - 1j, 2 - 1j, 2 + 1j, 1 + 1j, 1 + 2j, -1 + 2j)

# Each with a point well inside.
CONTOURS = {
    "circle": (Circle(1 + 2j, 3), 1 + 1j),
    "ellipse": (Ellipse(1j, (2, 0.7)), 0.2 + 1j),
    "tall ellipse": (Ellipse(0, 0.5, 2), 0.1j),
    "rectangle": (Rectangle(-2 - 1j, (3, 1)), 0.1j),
    "tall rectangle": (Rectangle(-4 - 20j, 2 + 20j), -1),
    "flower": (Curve(flower), 0.1),
    "with derivative": (Curve(flower, flower_derivative), 0.1),
    "clockwise": (Curve(lambda t: flower(-t), lambda t: -flower_derivative(-t)), 0.1),
    "scalar": (Curve(lambda t: cmath.exp(-2j * cmath.pi * t), period=1), 0.2j),
    "pairs": (Curve(lambda t: (2 * np.cos(t), np.sin(t))), 0.2j),
    "triangle": (Curve(polygon(2, -1 - 2j, -1 + 2j)), 0),
    "ell": (Curve(polygon(*ELL)), 0),
    "half disc": (Curve(half_disc), 0),
    "stadium": (Curve(stadium), 0),
}
each_contour = pytest.mark.parametrize(("contour", "within"), CONTOURS.values(), ids=CONTOURS)


def cauchy_error(points, weights, within, size):
    def integral(pole):
        return np.sum(weights * np.exp((points - within) / size) / (points - pole))

    return max(abs(integral(within) - 1), abs(integral(within + 5 * size)))


@each_contour
def test_both_rules_give_cauchys_integral(contour, within):
    size = contour._disc()[1]
    points, weights = contour._quadrature(501)
    assert len(points) == len(weights) == 501
    assert cauchy_error(points, weights, within, size) < 1e-10
    points = contour._point(np.arange(1024) / 1024)
    assert cauchy_error(points, contour._weights(1024), within, size) < 1e-10


@each_contour
def test_the_disc_is_tight_and_the_period_is_one(contour, within):
    center, radius = contour._disc()
    t = np.linspace(0, 1, 5001)
    assert 0.999 * radius < np.abs(contour._point(t) - center).max() <= radius * (1 + 1e-15)
    np.testing.assert_allclose(contour._point(t - 1), contour._point(t), atol=1e-13 * radius)


@each_contour
@pytest.mark.parametrize("gap", [1e-12, 1e-7, 1e-4])
def test_points_beside_the_curve(contour, within, gap):
    size = contour._disc()[1]
    points, weights = contour._quadrature(60)
    outward = gap * size * weights / np.abs(weights)
    assert contour.contains(points - outward).all()
    assert not contour.contains(points + outward).any()
    distances = contour._distance([points - outward, points + outward])
    np.testing.assert_allclose(distances, gap * size, rtol=0, atol=1e-14 * size)


@each_contour
def test_scattered_points_against_a_fine_polygon(contour, within):
    center, radius = contour._disc()
    z = center + radius * np.random.default_rng(0).normal(size=(60, 2)) @ [0.7, 0.7j]
    z[:3] = center, center + 0.1 * radius, center + 0.1j * radius
    offsets = contour._point(np.arange(2**14) / 2**14) - z[:, None]
    winding = np.angle(np.roll(offsets, -1, axis=1) / offsets).sum(axis=1) / (2 * np.pi)
    np.testing.assert_array_equal(contour.contains(z), winding > 0.5)
    excess = (np.abs(offsets).min(axis=1) - contour._distance(z)) / radius
    assert excess.min() > -1e-13
    assert excess.max() < 1e-4


@each_contour
def test_shapes_of_arguments(contour, within):
    assert contour.contains(within)
    assert contour.contains(within).shape == contour._distance(within).shape == ()
    assert contour.contains([]).shape == contour._distance([]).shape == (0,)
    assert contour.contains([[np.nan, np.inf, within]]).tolist() == [[False, False, True]]


def test_points_around_convex_and_reflex_corners():
    curve = Curve(polygon(*ELL))
    around = 1e-11 * np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)
    z = np.add.outer(ELL, around)
    expected = Rectangle(-1 - 1j, 2 + 1j).contains(z) | Rectangle(-1 - 1j, 1 + 2j).contains(z)
    np.testing.assert_array_equal(curve.contains(z), expected)


@pytest.mark.parametrize(
    "contour",
    [
        Circle(1000, 0.01),
        Ellipse(1000, 0.01, 0.005),
        Rectangle(999.99 - 0.01j, 1000.01 + 0.01j),
        Curve(lambda t: 1000 + 0.01 * flower(t)),
        Curve(lambda t: 1000 + 0.01 * half_disc(t)),
    ],
    ids=repr,
)
def test_far_small_contours(contour):
    points, weights = contour._quadrature(256)
    assert cauchy_error(points, weights, 1000, 0.01) < 1e-7
    outward = 2e-12 * weights / np.abs(weights)  # Twenty units of rounding at 1000.
    assert contour.contains(points - outward).all()
    assert not contour.contains(points + outward).any()
    np.testing.assert_allclose(contour._distance(points + outward), 2e-12, rtol=0.15)


def test_round_shapes_start_to_the_right_of_the_centre():
    assert Circle(1j, 2)._point(np.zeros(1)) == Ellipse(1j, 2, 1)._point(np.zeros(1)) == 2 + 1j


@pytest.mark.parametrize("height", [1e-3, 0.4, 1, 50])
def test_the_coarsest_nodes_of_a_rectangle_hold_its_corners(height):
    rectangle = Rectangle(0, 1 + 1j * height)
    points, weights = rectangle._point(np.arange(16) / 16), rectangle._weights(16)
    assert {0, 1, 1 + 1j * height, 1j * height} <= set(points.tolist())
    assert 2j * np.pi * weights @ points.conj() == pytest.approx(2j * height)
    assert [len(rectangle._quadrature(n)[0]) for n in range(1, 20)] == list(range(1, 20))


def test_contours_are_values():
    assert Circle((1, 2), 3) == Circle(1 + 2j, np.float32(3)) != Circle(1, 3)
    assert len({Ellipse(0, 1, 2), Ellipse(0, np.array([1, 2])), Curve(flower), Curve(flower)}) == 2
    for contour in Circle(0.6, 0.3), Ellipse(-1j, 1, 2), Rectangle((0, -1), (1, 1)):
        assert eval(repr(contour)) == contour
    assert repr(Curve(lambda t: 2 + np.exp(1j * t))) == "<Curve within 1 of 2>"
    assert pickle.loads(pickle.dumps(Curve(flower))).contains(0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        Circle(0, 1).radius = 2


@pytest.mark.parametrize("name", ["flower", "clockwise", "triangle", "half disc", "stadium"])
def test_a_curve_rebuilt_from_its_samples_is_the_same_region(name):
    curve = CONTOURS[name][0]
    copy = curve_from_samples(**curve_samples(curve))
    points, weights = curve._quadrature(97)
    outward = 1e-10 * weights / np.abs(weights)
    assert copy.contains(points - outward).all()
    assert not copy.contains(points + outward).any()


def test_the_contours_of_problem_files_round_trip():
    for name in CASE_NAMES:
        data = json.loads(case_path(name).read_text())["contour"]
        assert contour_to_dict(contour_from_dict(data)) == data
    assert contour_from_dict({"Shape": "Circle", "CENTRE": 2, "Radius": 1}) == Circle(2, 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Circle(0, 0), "radius must be a positive"),
        (lambda: Circle(0, 1j), "radius must be a positive"),
        (lambda: Circle(0, np.inf), "radius must be a positive"),
        (lambda: Circle(0, 10**400), "radius must be a positive"),
        (lambda: Circle(0, True), "radius must be a positive"),
        (lambda: Circle(np.nan, 1), "center must be a finite"),
        (lambda: Circle("0", 1), "center must be a finite"),
        (lambda: Circle(np.eye(3), 1), "center must be a finite"),
        (lambda: Circle(1e9, 1e-9), "lost in rounding"),
        (lambda: Circle(0, 1e200), "rescale z"),
        (lambda: Ellipse(0, 1), "must be a pair"),
        (lambda: Ellipse(0, (1, -1)), "semi_axes must be a positive"),
        (lambda: Rectangle(0, 1), "degenerate"),
        (lambda: Rectangle(1 + 1j, 0), "above and to the right"),
        (lambda: Curve([0, 1, 1j]), "must be a function"),
        (lambda: Curve(flower, 3), "derivative must be a function"),
        (lambda: Curve(flower, period=0), "period must be a positive"),
        (lambda: Curve(flower, flower), "does not match"),
        (lambda: Curve(flower, period=6.28), "not closed"),
        (lambda: Curve(lambda t: t + 1j * t**2), "not closed(?!.*period=1)"),
        (lambda: Curve(lambda t: np.exp(2j * np.pi * t)), "not closed.*period=1"),
        (lambda: Curve(lambda t: polygon(*ELL)(2 * np.pi * t)), "period=1"),
        (lambda: Curve(lambda t: np.exp(1j * t) * (1 + (abs(t - 3) < 1))), "jumps"),
        (lambda: Curve(lambda t: 1), "degenerate"),
        (lambda: Curve(lambda t: (1 + 2j) * np.cos(t)), "degenerate"),
        (lambda: Curve(lambda t: np.exp(2j * t)), "winds 2 times"),
        (lambda: Curve(lambda t: np.exp(3j * t)), "winds 3 times"),
        (lambda: Curve(lambda t: (0.5 + np.cos(t)) * np.exp(1j * t)), "crosses itself"),
        (lambda: Curve(lambda t: np.sin(t) + 1j * np.sin(2 * t)), "crosses itself"),
        (lambda: Curve(lambda t: np.cos(t) + 1j * np.sin(3 * t)), "crosses itself near"),
        (lambda: Curve(lambda t: np.exp(1j * t) / np.sin(t)), "not finite at t = 0"),
        (lambda: Curve(lambda t: "a"), "one number for each t"),
        (lambda: Curve(lambda: 1), "one number for each t"),
        (lambda: contour_from_dict([0, 1]), "must be an object"),
        (lambda: contour_from_dict({"shape": ["circle"]}), '"shape" must be'),
        (lambda: contour_from_dict({"shape": "circle", "center": 0}), 'no "radius"'),
        (lambda: contour_from_dict({"shape": "ellipse", "angle\n2": 1}), "unknown key"),
        (lambda: contour_from_dict({"radius": 1, "Radius": 2}), "twice"),
    ],
)
def test_bad_contours_get_one_line(make, message):
    with pytest.raises(InputError, match=message) as error:
        make()
    assert "\n" not in str(error.value)
