"""Seeded rivers of ten kinds, and a standard step for them that shares nothing with the package."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import galerkin_sw as gsw
from tests.water.references import G

KINDS = (
    "plain",
    "plains",
    "pit",
    "widening",
    "narrows",
    "riffles",
    "low",
    "steep",
    "uneven",
    "backwater",
)


class Dyed(gsw.SaintVenant):
    fields = ("eta", "q", "m")

    @gsw.traceable
    def flux(self, w):
        return [*super().flux(w), w.q * w.m / w.area]

    @gsw.traceable
    def source(self, w):
        return [*super().source(w), 0.0]


def surveyed(places, sections, **options):
    """Return the survey that has at each place a list of offsets and elevations."""
    pairs = zip(places, sections, strict=True)
    return gsw.Survey(*np.transpose([(x, *p) for x, points in pairs for p in points]), **options)


def normal_depth(bottom, side, slope, n, discharge):
    """Return that of a trapezoid."""

    def excess(h):
        area = h * (bottom + side * h)
        radius = area / (bottom + 2 * np.hypot(1, side) * h)
        return area * radius ** (2 / 3) * np.sqrt(slope) / n - discharge

    return brentq(excess, 1e-3, 50)


def hydraulics(section, depths):
    """Return the area, the conveyance and β of a surveyed section, straight from its points."""
    offsets, heights = section.offsets, section.elevations - section.elevations.min()
    run, rise = np.diff(offsets)[:, None], abs(np.diff(heights))[:, None]
    deep = depths - np.minimum(heights[1:], heights[:-1])[:, None]
    wet = np.clip(deep / (rise + 1e-12), 0, 1)
    areas = run * wet * (np.maximum(deep, 0) + np.maximum(deep - rise, 0)) / 2
    sides = np.searchsorted(section.banks, (offsets[1:] + offsets[:-1]) / 2)
    found = np.zeros((3, depths.size))
    for side, n in set(zip(sides, section.n, strict=True)):
        strip = (sides == side) & (section.n == n)
        area = areas[strip].sum(axis=0) + 1e-30
        perimeter = (wet * np.hypot(run, rise))[strip].sum(axis=0) + 1e-15
        conveyance = area ** (5 / 3) / perimeter ** (2 / 3) / n
        found += area, conveyance, conveyance**2 / area
    return found[0], found[1], found[0] * found[2] / found[1] ** 2


class Profile(NamedTuple):
    x: np.ndarray
    level: np.ndarray
    is_subcritical: np.ndarray

    def error(self, state, x):
        """Return the largest error in the level at some places, which keep away from any jump."""
        jumps = self.x[1:][self.is_subcritical[1:] & ~self.is_subcritical[:-1]]
        nodes = state.space.nodes
        in_cells = [np.interp(places, nodes, np.arange(nodes.size)) for places in (x, jumps)]
        x = x[(abs(in_cells[0][:, None] - in_cells[1]) > 2).all(axis=1)]
        return abs(state["eta"](x) - np.interp(x, self.x, self.level)).max(initial=0.0)


def standard_step(survey, discharge, *, slope=None, outlet=None, parts=40):
    """Return the steady profile up from a normal depth or a level, with any controls and jumps.

    It balances momentum, in sections that are blended at equal depth.
    """
    places = survey.bed.x
    top = max(np.ptp(section.elevations) for section in survey.sections)
    depths = top * np.linspace(0.01, 1.2, 1200) ** 2
    tables = np.array([hydraulics(section, depths) for section in survey.sections])
    counts = np.linspace(0, places.size - 1, parts * (places.size - 1) + 1)
    x = np.interp(counts, np.arange(places.size), places)
    bed = survey.bed(x)

    def water(i):
        k = min(i // parts, places.size - 2)
        area, conveyance, beta = tables[k] + (counts[i] - k) * (tables[k + 1] - tables[k])
        return area, (discharge / conveyance) ** 2, beta * discharge**2 / area

    def push(i):
        area, _, momentum = water(i)
        return momentum + G * (area * np.gradient(depths)).cumsum()

    def step(i, depth, j):
        """Return the depth at j from that at i: the deeper root upstream, the other downstream."""
        a, s, m = (np.interp(depth, depths, column) for column in water(i))
        area, friction, momentum = water(j)
        excess = bed[j] + depths - bed[i] - depth + (momentum - m) / G * (1 / a + 1 / area) / 2
        excess += (x[j] - x[i]) * (s + friction) / 2
        critical = push(j).argmin()
        side = slice(critical, None) if j < i else slice(critical, None, -1)
        if excess[critical] >= 0:
            return depths[critical], False
        k = (excess[side] > 0).argmax()
        return np.interp(0, excess[side][k - 1 : k + 1], depths[side][k - 1 : k + 1]), j < i

    last = x.size - 1
    given = np.interp(-slope, -water(last)[1], depths) if slope else outlet - bed[-1]
    critical = depths[push(last).argmin()]
    found = [(max(given, critical), given > critical)] * x.size
    for i in range(last, 0, -1):
        found[i - 1] = step(i, found[i][0], i - 1)
    for i in range(last):
        if not found[i][1]:
            both = step(i, found[i][0], i + 1), found[i + 1]
            pushes = np.interp([depth for depth, _ in both], depths, push(i + 1))
            found[i + 1] = both[0] if not both[1][1] or pushes[0] > pushes[1] else both[1]
    depth, is_subcritical = np.transpose(found)
    return Profile(x, bed + depth, is_subcritical > 0)


class River(NamedTuple):
    """A surveyed reach, which ends at the normal depth of a slope or else at a level."""

    kind: str
    survey: gsw.Survey
    discharge: float
    slope: float | None
    outlet: float | None

    @classmethod
    def random(cls, seed):
        rng = np.random.default_rng(seed)
        kind = KINDS[seed % len(KINDS)]
        count = int(rng.integers(8, 26))
        bank, n = rng.uniform([1.0, 0.028], [4.0, 0.05])
        width = bank * rng.uniform(6, 20)
        share = {"plains": (1.1, 1.6), "low": (0.08, 0.2), "riffles": (0.2, 0.5)}
        depth = bank * rng.uniform(*share.get(kind, (0.4, 0.9)))
        froudes = {"steep": (0.6, 0.9), "riffles": (0.3, 0.5)}
        froude = rng.uniform(*froudes.get(kind, (0.15, 0.4)))
        slope = (n * froude) ** 2 * G / depth ** (1 / 3)

        gaps = rng.uniform(*(0.1, 2.0) if kind == "uneven" else (0.8, 1.2), count - 1)
        x = np.append(0.0, gaps.cumsum()) * min(width * rng.uniform(2, 8), bank / slope / 2)
        lifts = bank * rng.normal(0, 0.06, count)
        scales = rng.uniform(0.8, 1.25, count)
        k = rng.integers(2, count - 3)
        if kind == "pit":
            lifts[k] -= bank * rng.uniform(0.7, 2.0)
        if kind == "riffles":
            lifts += bank * rng.uniform(0.1, 0.3) * np.sin(np.arange(count) * rng.uniform(1, 2.5))
        if kind in ("widening", "narrows"):
            factors = (3, 8) if kind == "widening" else (0.3, 0.6)
            scales[k : k + rng.integers(1, 4)] *= rng.uniform(*factors)
        lifts[-1] = 0.0
        scales[-1] = 1.0

        points, banks = [], []
        plain = rng.uniform(1, 5)
        for place, lift, scale in zip(x, lifts, scales, strict=True):
            middle = rng.uniform(-0.15, 0.15)
            offsets = [-1 - plain, -0.5 - plain, -0.5, -0.35, middle, 0.35, 0.5, plain, plain + 0.5]
            offsets = width * scale * np.array(offsets)
            heights = bank * (
                np.array([6, 1.1, 1, 0.2, 0, 0.2, 1, 1.1, 6]) + rng.normal(0, 0.03, 9)
            )
            heights += lift * np.array([0, 0, 0, 0.7, 1, 0.7, 0, 0, 0]) - slope * place
            roughness = n * np.array([2, 2, 1, 1, 1, 1, 2, 2, 2])
            points += zip([place] * 9, offsets, heights, roughness, strict=True)
            banks.append((place, offsets[2], offsets[6]))
        survey = gsw.Survey(*np.transpose(points), banks=banks)
        discharge = hydraulics(survey.sections[-1], np.array([depth]))[1].item() * np.sqrt(slope)
        if kind == "backwater":
            return cls(
                kind, survey, discharge, None, survey.bed.y[-1] + depth * rng.uniform(0.7, 3)
            )
        return cls(kind, survey, discharge, slope, None)

    def law(self, mesh=None, degree=3, **options):
        """Return the river on a mesh, by default with two cells for each section."""
        if mesh is None:
            mesh = gsw.uniform_mesh(2 * len(self.survey.sections), *self.survey.bed.x[[0, -1]])
        right = gsw.NormalDepth(self.slope) if self.slope else gsw.Level(self.outlet)
        ends = {"left": gsw.Discharge(self.discharge), "right": right}
        return gsw.SaintVenant(gsw.SplineSpace(mesh, degree), section=self.survey, **ends | options)

    def profile(self):
        return standard_step(self.survey, self.discharge, slope=self.slope, outlet=self.outlet)
