"""Some cross-sections, and the steady flow in a noisy valley straight from its points."""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

import galerkin_sw as gsw
from tests.water.references import G

CANAL = gsw.Trapezoid(10.0, side_slope=2.0)

#: The offsets and heights of a channel 20 m wide and 2 m deep, in level plains.
PLAINS = (-230, 6), (-210, 2), (-10, 2), (-10, 0), (10, 0), (10, 2), (210, 2), (230, 6)


def compound(rng, slope=5e-4, noise=0.1, count=11, spacing=400.0):
    """Return the points and the banks of a noisy channel between flood plains."""
    rows, banks = [], []
    for x in spacing * np.arange(count):
        offsets = np.array([-120, -100, -20, -14, 0, 14, 20, 90, 120]) * rng.uniform(0.85, 1.15)
        levels = np.array([9, 3.3, 3, 0.3, 0, 0.2, 3, 3.2, 9]) + rng.normal(0, noise, 9) - slope * x
        n = [0.06, 0.06, 0.03, 0.03, 0.03, 0.03, 0.07, 0.07, 0.07]
        rows += zip([x] * 9, offsets, levels, n, strict=True)
        banks.append([x, offsets[2], offsets[6]])
    return np.transpose(rows), banks


def hydraulics(section, level):
    """Return the area, the conveyance and Σ K²/A of one section, straight from its points."""
    areas, perimeters = np.zeros((2, 3))
    for k, strip in enumerate([0, 0, 1, 1, 1, 1, 2, 2]):
        run = section.offsets[k + 1] - section.offsets[k]
        deep, shallow = np.sort(level - section.elevations[k : k + 2])[::-1]
        wet = np.clip(deep / (deep - shallow), 0, 1)
        areas[strip] += run * wet * (max(deep, 0) + max(shallow, 0)) / 2
        perimeters[strip] += wet * np.hypot(run, deep - shallow)
    each = areas ** (5 / 3) / (perimeters + 1e-30) ** (2 / 3) / section.n[[0, 2, 6]]
    return np.array([areas.sum(), each.sum(), (each**2 / (areas + 1e-30)).sum() / each.sum() ** 2])


def standard_step(survey, discharge, outlet, points=400):
    """Return the steady levels from the balance of momentum, with blending at equal depth."""

    def at(x, level):
        k = min(np.searchsorted(survey.bed.x, x, "right") - 1, len(survey.sections) - 2)
        share = (x - survey.bed.x[k]) / np.diff(survey.bed.x)[k]
        depth = level - survey.bed(x)
        one, two = (hydraulics(survey.sections[j], survey.bed.y[j] + depth) for j in (k, k + 1))
        return one + share * (two - one)

    x = np.linspace(survey.bed.x[-1], survey.bed.x[0], points + 1)
    levels = [outlet]
    for below, above in pairwise(x):
        a, k, m = at(below, levels[-1])

        def balance(level, above=above, step=below - above, a=a, k=k, m=m):
            b, c, n = at(above, level)
            friction = step * (1 / k**2 + 1 / c**2) / 2
            return level - levels[-1] - discharge**2 * (friction + (m - n) / (G * (a + b) / 2))

        levels.append(brentq(balance, levels[-1] - 0.1, levels[-1] + 0.3))
    return x[::-1], np.array(levels[::-1])


class Parabola(gsw.Section):
    height = 6.0

    def width(self, x, depth):
        return (5 + np.sin(x / 500)) * np.sqrt(depth)


class Debord(gsw.Survey):
    def conveyance(self, strips):
        each = super().conveyance(strips)
        inner, outer = strips.is_channel, ~strips.is_channel
        if not outer.any():
            return each
        area, plain = ((strips.area * side).sum(axis=0) + 1e-30 for side in (inner, outer))
        wetted, edge = ((strips.perimeter * side).sum(axis=0) + 1e-9 for side in (inner, outer))
        least = 0.9 * (strips.n[inner].mean() / strips.n[outer].mean()) ** (1 / 6)
        ratio = np.minimum((plain / edge) / (area / wetted) / 0.3, 1)
        loss = (1 + least + (1 - least) * np.cos(np.pi * ratio)) / 2
        of_plains = strips.area * (plain / edge) ** (2 / 3) / strips.n
        return np.where(inner, each * loss, of_plains * np.sqrt(1 + area / plain * (1 - loss**2)))


def noisy_survey(seed=0, **options):
    points, banks = compound(np.random.default_rng(seed), **options)
    return gsw.Survey(*points, banks=banks)


def settle(river, initial, t_end):
    simulation = gsw.Simulation(river, gsw.RK4())
    return simulation.run(initial, t_end, until=gsw.SteadyState(1e-5)).final


def ragged_survey(seed, **options):
    """Return any kind of ground: walls, levees, ditches, odd banks or none, and patchy n."""
    rng = np.random.default_rng(seed)
    rows, banks = [], []
    for x in np.cumsum(rng.uniform(20, 400, 5)):
        count = rng.choice([2, 3, 8, 150])
        sides = []
        for _ in range(2):
            bank, half, plain = rng.uniform([0.5, 2, 1], [5, 20, 300])
            slope = rng.choice([0.0, 0.5, 2.0, 8.0])
            across = half + slope * bank + np.append(0, np.sort(rng.uniform(0, plain, count)))
            levels = bank - rng.choice([0, 0, 0.4, 1.2]) * bank * (across > across[0])
            levels += rng.choice([0, 0.1]) * rng.normal(size=across.size)
            sides.append(([half, *across, across[-1] + 9], [rng.uniform(0, 0.2), *levels, 9]))
        offsets = np.append(-np.array(sides[0][0][::-1]), sides[1][0])
        elevations = np.append(sides[0][1][::-1], sides[1][1]) - x / 1e3 + rng.normal(0, 1)
        n = rng.choice([0.02, 0.03, 0.08], 6)[np.sort(rng.integers(6, size=offsets.size))]
        rows += zip([x] * n.size, offsets, elevations, n, strict=True)
        if rng.random() < 0.7:
            banks.append((x, *np.array([-sides[0][0][1], sides[1][0][1]]) * rng.choice([1, 0.8])))
    return gsw.Survey(*np.transpose(rows), banks=np.reshape(banks, (-1, 3)), **options)


def prism(points, n, banks=None, slope=1e-3, length=2000.0, kind=gsw.Survey, **options):
    """Return the survey of a straight river, from the offsets and heights of its section."""
    offsets, heights = np.transpose(points)
    return kind(
        np.repeat([0.0, length], offsets.size),
        np.tile(offsets, 2),
        np.append(heights, heights - slope * length),
        np.tile(np.broadcast_to(n, offsets.shape), 2),
        banks=banks and [(0.0, *banks), (length, *banks)],
        **options,
    )


def river_in(survey, discharge, outlet=None, **options):
    """Return a river on the mesh of its survey, by default with the normal depth at its outlet."""
    space = gsw.SplineSpace(survey.mesh())
    ends = {"left": gsw.Discharge(discharge), "right": outlet or gsw.NormalDepth()}
    return gsw.SaintVenant(space, section=survey, **ends | options)
