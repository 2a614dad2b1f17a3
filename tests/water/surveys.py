"""Seeded ground of the kinds that people survey."""

from typing import NamedTuple

import numpy as np

import galerkin_sw as gsw
from tests.helpers import run_channel, splines
from tests.water.references import G, finite_volumes, standard_step

SEGMENTS = 24


class Reach(NamedTuple):
    """A river with a noisy, unevenly surveyed bed, whose normal flow is subcritical."""

    bed: gsw.Tabulated
    depth: float
    q: float
    n: float
    slope: float

    @classmethod
    def random(cls, seed):
        rng = np.random.default_rng(seed)
        depth, n, froude = rng.uniform([0.5, 0.025, 0.1], [4.0, 0.05, 0.35])
        q = froude * depth * np.sqrt(G * depth)
        slope = (n * q) ** 2 / depth ** (10 / 3)
        gaps = depth * rng.uniform(30, 300) * rng.uniform(0.7, 1.3, SEGMENTS)
        x = np.append(0.0, gaps.cumsum())
        # The noise is the largest departure for even seeds, and the standard one for odd seeds.
        noise = depth * rng.uniform(0.1, 0.4) * (np.sqrt(3) if seed % 2 else 1.0)
        levels = -slope * x + noise * np.append(rng.uniform(-1, 1, SEGMENTS), 0.0)
        return cls(gsw.Tabulated(x, levels), depth, q, n, slope)

    def settle(self, cells_per_point, degree=3, **options):
        """Return whether the flow settles, and its largest error in stage, in depths."""
        length, outlet = self.bed.x[-1], self.bed.y[-1] + self.depth
        river = gsw.SaintVenant(
            splines(cells_per_point * SEGMENTS, degree, end=length),
            self.bed,
            left=gsw.Discharge(self.q),
            right=gsw.Level(outlet),
            friction=gsw.Manning(self.n),
            **options,
        )
        initial = {"eta": lambda x: self.depth - self.slope * x, "q": self.q}
        t_end = 12 * length * self.depth / self.q
        final = gsw.Simulation(river, gsw.RK4()).run(initial, t_end, until=gsw.SteadyState()).final
        x, levels = standard_step(self.bed, self.q, self.n, outlet, points=1500)
        return final.time < t_end, np.abs(final["eta"](x) - levels).max() / self.depth


class Barrier(NamedTuple):
    """A trapezoid in a basin of 1 km, with water that passes over it from the left."""

    kind: str
    bed: gsw.Tabulated
    level: object
    cells: int
    n: float
    t_end: float

    @classmethod
    def random(cls, seed):
        rng = np.random.default_rng(seed)
        kind = ("dike", "sill", "reef")[seed % 3]
        height, start, top, side = rng.uniform([2, 450, 3, 1.5], [6, 550, 40, 5])
        corners = start + np.cumsum([0, side * height, top, side * height])
        bed = gsw.Tabulated([0, *corners, 1000], [0, 0, height, height, 0, 0])
        above, cells = height * rng.uniform(0.08, 0.3), int(rng.integers(40, 200))

        def level(x):
            if kind == "reef":  # a long wave on still water
                return height + above * (1 + 0.5 * np.exp(-(((x - 220) / 100) ** 2)))
            behind = 0.0 if kind == "dike" else height + 0.4 * above
            return np.where(x < corners[1:3].mean(), height + above, behind)

        crossing = 500 / np.sqrt(G * height)
        return cls(kind, bed, level, cells, 0.02, crossing * (1.2 if kind == "reef" else 2.0))

    def error(self, degree=3):
        """Return the relative error in the volume that passes, against fine finite volumes."""
        space, initial = splines(self.cells, degree, end=1000), {"eta": self.level, "q": 0}
        solution = run_channel(space, initial, self.t_end, self.bed, friction=gsw.Manning(self.n))
        x, depths = finite_volumes(self.bed, self.level, self.t_end, self.n)
        beyond = x > self.bed.x[-2] + 25
        true = depths - np.maximum(self.level(x) - self.bed(x), 0)
        ours = solution.final.depth(x) - solution[0].depth(x)
        return ours[beyond].sum() / true[beyond].sum() - 1


def random_river(seed):
    """Return a simulation, its uniform flow, its depth, and the time for the water to pass."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    cells, length, n = (
        one_of(10, 20, 40, 80, 200),
        10 ** random.uniform(2, 4.5),
        random.uniform(0.012, 0.06),
    )
    froude, depth = (
        one_of(*random.uniform(0.05, 0.95, 2), random.uniform(1.05, 1.45)),
        10 ** random.uniform(-0.7, 0.7),
    )
    way, q = one_of(1, -1), froude * np.sqrt(G * depth**3)
    slope = (q * n) ** 2 / depth ** (10 / 3)

    def level(x):
        return depth - way * slope * x

    mesh = gsw.graded_mesh(
        cells, one_of(1, lambda x: 1 + 5 * x / length, lambda x: 6 - 5 * x / length), 0, length
    )
    space = one_of(*(gsw.SplineSpace(mesh, p) for p in (1, 2, 3, 3, 5)), gsw.HermiteSpace(mesh))
    top, foot = (0, length)[::way]
    given = (
        (gsw.Discharge(way * q), gsw.Level(level(top)))
        if froude < 1
        else (gsw.SupercriticalInflow(level(top), way * q),)
    )
    rating = gsw.Rating(lambda eta: q * max((eta - level(foot)) / depth + 1, 0) ** (5 / 3))
    left, right = (
        one_of(gsw.Open(), *given),
        one_of(gsw.Level(level(foot)), gsw.Open(), gsw.NormalDepth(), rating),
    )[::way]
    river = gsw.SaintVenant(
        space, lambda x: level(x) - depth, left=left, right=right, friction=gsw.Manning(n)
    )
    method = one_of(gsw.RK4(), gsw.ShuOsher(), gsw.LowStorageRK4(), gsw.DOP853())
    return gsw.Simulation(river, method), {"eta": level, "q": way * q}, depth, length * depth / q


REST = {"eta": 0.0, "q": 0.0}


POND = splines(20, 3, 0, 20e3)
