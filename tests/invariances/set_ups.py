"""Seeded runs of every law, end, part and integrator, each of which can be written in other terms.

A new feature gets a set-up here, or a place in one. It takes all its numbers through the `Frame`.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import skfem

import galerkin_sw as gsw
from tests.integrators.methods import KeepsItsLastSlope
from tests.water.dyes import Dyed
from tests.water.references import G
from tests.water.rivers import normal_depth


@dataclass(frozen=True)
class Frame:
    """Units of length and time, a datum, an origin of x, and the direction of x."""

    metre: float = 1.0
    second: float = 1.0
    datum: float = 0.0
    origin: float = 0.0
    way: int = 1

    def x(self, x):
        return self.origin + self.way * self.metre * np.asarray(x)

    def level(self, z):
        return self.datum + self.metre * np.asarray(z)

    def flow(self, q, dimensions=2):
        return self.way * self.metre**dimensions / self.second * np.asarray(q)

    def along(self, x, values):
        return gsw.Tabulated(self.x(x), values)

    def record(self, t, values):
        return gsw.Tabulated(self.second * np.asarray(t), values)

    def manning(self, n):
        return n * self.second / np.cbrt(self.metre)

    def ends(self, upstream, downstream):
        return dict(zip(("left", "right"), (upstream, downstream)[:: self.way], strict=True))

    def space(self, kind, nodes, **options):
        family, degree = SPACES[kind]
        return family(np.sort(self.x(nodes)), degree, **options)

    @property
    def gravity(self):
        return G * self.metre / self.second**2


SPACES = {
    "linear": (gsw.SplineSpace, 1),
    "quadratic": (gsw.SplineSpace, 2),
    "cubic": (gsw.SplineSpace, 3),
    "quintic": (gsw.SplineSpace, 5),
    "hermite": (gsw.HermiteSpace, 3),
}

#: Each integrator, with its choice of the steps. Those with none are given equal steps.
METHODS = {
    "rk4": (gsw.RK4(), {}),
    "rosenbrock": (gsw.Rosenbrock(), {}),
    "dop853": (gsw.DOP853(), {"tolerance": 1e-6}),
    "shu-osher": (gsw.ShuOsher(), {}),
    "gauss": (gsw.GaussLegendre(2), {"tolerance": 1e-5}),
    "low storage": (gsw.LowStorageRK4(), {}),
    "heun": (gsw.Heun(), {"steps": 1500}),
    "own": (KeepsItsLastSlope(), {"cfl": 0.5}),
}


@dataclass(frozen=True)
class SetUp:
    """A run, and how to read its first field in the plain frame."""

    kind: type
    space: gsw.Space
    options: dict
    initial: dict
    t_end: float
    frame: Frame
    length: float
    method: gsw.TimeIntegrator = field(default_factory=gsw.RK4)
    control: dict = field(default_factory=dict)
    shows: str | None = None  # a concentration, which is then added to the level

    def law(self):
        return self.kind(self.space, **self.options)

    def simulation(self):
        return gsw.Simulation(self.law(), self.method)

    def run(self, **options):
        return self.simulation().run(self.initial, self.t_end, **self.control | options)

    def read(self, state):
        x = self.frame.x(self.length * np.linspace(0.01, 0.99, 60))
        level = (state[next(iter(state))](x) - self.frame.datum) / self.frame.metre
        return level + state[self.shows](x) if self.shows else level

    def result(self):
        return self.read(self.run().final)

    def by(self, name):
        method, control = METHODS[name]
        return replace(self, method=method, control=control)

    def given(self, **options):
        return replace(self, options=self.options | options)


def nodes_of(rng, cells, length):
    widths = rng.uniform(0.8, 1.2, cells)
    return np.interp(np.append(0, widths.cumsum()), [0, widths.sum()], [0, length])


# Channels


class Parabola(gsw.Section):
    def __init__(self, metre):
        self.height = 9 * metre
        self.metre = metre

    def width(self, x, depth):
        return 12 * np.sqrt(depth * self.metre)


def survey_of(frame, places, levels, widths, n):
    shape = np.array([[-1.0, 6.0], [-0.5, 0.0], [0.5, 0.1], [1.0, 6.0]])
    offsets = frame.metre * np.outer(widths, shape[:, 0])
    elevations = frame.level(np.add.outer(levels, shape[:, 1]))
    return gsw.Survey(np.repeat(frame.x(places), 4), offsets.ravel(), elevations.ravel(), n)


def valley_of(frame, places, levels, widths, n, plains=4.0):
    """Return a channel with rough banks and losses, which floods plains at two heights."""
    across = np.array([-1 - plains, -plains, -0.7, -0.5, 0.5, 0.7, plains, 1 + plains])
    heights = np.array([6.0, 1.0, 0.9, 0.0, 0.1, 1.15, 1.2, 6.0])
    along = np.outer(levels - np.interp(places, places[[0, -1]], levels[[0, -1]]), heights < 0.5)
    elevations = np.add.outer(np.interp(places, places[[0, -1]], levels[[0, -1]]), heights) + along
    offsets = frame.way * frame.metre * np.outer(widths, across)
    roughness = np.tile(n * np.array([3, 2, 1.3, 1, 1.3, 2, 2, 2]), places.size)
    return gsw.Survey(
        np.repeat(frame.x(places), 8),
        offsets.ravel(),
        frame.level(elevations).ravel(),
        roughness,
        banks=np.c_[frame.x(places), offsets[:, [2, 5]]],
        losses=(0.1, 0.3),
    )


def river(rng, frame, space, section, outlet, n=0.03, flood=2.0):
    """A flood down a surveyed reach."""
    places = np.linspace(0, 3000, 13)
    levels = 3 - places / 1e3 + np.pad(rng.normal(0, 0.04, 10), (1, 2))
    widths = 10 * rng.uniform(0.9, 1.1, 13)
    dimensions, q = (2, 1.0) if section == "none" else (3, 10.0)
    options = {"bed": frame.along(places, frame.level(levels))}
    options["friction"] = gsw.Manning(frame.manning(n))
    if section in ("survey", "valley"):
        make = survey_of if section == "survey" else valley_of
        options = {"section": make(frame, places, levels, widths, frame.manning(n))}
    elif section == "trapezoid":
        options["section"] = gsw.Trapezoid(frame.along(places, frame.metre * widths), 1.5)
    elif section == "own":
        options["section"] = Parabola(frame.metre)
    rating = abs(frame.flow(q * np.array([0, 0.3, 1, 9]), dimensions))
    outlets = {
        "normal": gsw.NormalDepth(),
        "level": gsw.Level(frame.record([0, 2e3], frame.level([1.0, 1.3]))),
        "rating": gsw.Rating(gsw.Tabulated(frame.level([0, 0.5, 1, 4]), rating)),
    }
    inflow = frame.record([0, 600, 2e3], frame.flow(q * np.array([1, flood, 1]), dimensions))
    options |= frame.ends(gsw.Discharge(inflow), outlets[outlet]) | {"gravity": frame.gravity}
    initial = {"eta": frame.along([0, 3000], frame.level([4, 1])), "q": frame.flow(q, dimensions)}
    space = frame.space(space, nodes_of(rng, 18, 3000))
    return SetUp(gsw.SaintVenant, space, options, initial, 1200 * frame.second, frame, 3000)


def coast(rng, frame, space, land, sea, dispersion=None, nodes=None):
    """A hump of water between the sea and a wall, or a beach if the land is high."""
    x = np.linspace(0, 60, 301)
    hump = rng.uniform(0.05, 0.1) * np.exp(-(((x - 25) / 5) ** 2))
    bed = frame.along([0, 30, 60, 90], frame.level([-1, -1, land, 2 * land + 1]))
    wave = frame.record([0, 2, 4], frame.metre * np.array([0, 0.02, 0]))
    options = frame.ends(gsw.Open(wave) if sea == "open" else gsw.Wall(), gsw.Wall())
    options |= {"bed": bed, "gravity": frame.gravity, "dispersion": dispersion}
    initial = {"eta": frame.along([*x, 90], frame.level([*hump, 0])), "q": 0.0}
    space = frame.space(space, np.linspace(0, 60, 61) if nodes is None else nodes)
    return SetUp(gsw.SaintVenant, space, options, initial, 8 * frame.second, frame, 60)


def chute(rng, frame, space):
    """A torrent that carries a dye."""
    depth = normal_depth(1e9, 0, 0.02, 0.015, 1e9)
    level = frame.record([0, 5, 20], frame.level(depth * np.array([1, rng.uniform(1, 1.1), 1])))
    inlet = gsw.SupercriticalInflow(level, frame.flow(1.0)), gsw.Outside(m=frame.metre * depth)
    options = {"bed": frame.along([0, 100], frame.level([0, -2])), "gravity": frame.gravity}
    options |= frame.ends(inlet, gsw.NormalDepth()) | {
        "friction": gsw.Manning(frame.manning(0.015))
    }
    surface = frame.along([0, 100], frame.level([depth, depth - 2]))
    initial = {"eta": surface, "q": frame.flow(1.0), "m": frame.metre * depth}
    space = frame.space(space, nodes_of(rng, 30, 100))
    return SetUp(Dyed, space, options, initial, 12 * frame.second, frame, 100)


def outfall(rng, frame, space):
    """A canal with a tributary that brings a dye, and an offtake."""
    made = river(rng, frame, space, "trapezoid", "level")
    brook = frame.record([0, 900, 2e3], abs(frame.flow([1, 4, 1], 3)))
    parts = [
        gsw.Inflow(brook, at=frame.x(700.0), carries={"dye": 5.0}),
        gsw.Inflow(-abs(frame.flow(2.0, 3)), between=frame.x([1500.0, 2400.0])),
    ]
    dye = gsw.Tracer("dye", 30 * frame.metre**2 / frame.second, **frame.ends(1.0, 2.0))
    made = made.given(parts=parts, tracers=[dye])
    return replace(made, initial=made.initial | {"dye": 1.5}, shows="dye")


# Laws with no units. Of a frame they take the origin and the direction.


def bump(rng, frame):
    x = np.linspace(0, 1, 4001)
    return frame.along(x, rng.uniform(0.05, 0.1) * np.sin(np.pi * x) ** 6 * (1 + x))


def basin(rng, frame, space, kind):
    initial = {"eta": bump(rng, frame), "u": 0.0}
    return SetUp(kind, frame.space(space, nodes_of(rng, 40, 1)), {}, initial, 0.3, frame, 1)


class Traffic(gsw.BalanceLaw):
    fields = ("u",)

    def __init__(self, space, way, **options):
        super().__init__(space, **options)
        self.way = way

    @gsw.traceable
    def flux(self, w):
        return [self.way * w.u * (1 - w.u)]

    @gsw.traceable
    def wave_speed(self, w):
        return abs(1 - 2 * w.u)


class Smoothed(Traffic):
    @gsw.traceable
    def mass_weights(self, w):
        return {"u": (1.0, 1e-3)}


def road(rng, frame, space):
    """A user's law with open ends and a viscosity."""
    options = frame.ends(gsw.Outside(u=frame.record([0, 1], [0, 0.1])), gsw.Outside(u=0.0))
    options |= {"way": frame.way, "viscosity": "auto"}
    space = frame.space(space, nodes_of(rng, 40, 1))
    return SetUp(Traffic, space, options, {"u": bump(rng, frame)}, 0.3, frame, 1)


class Forms(gsw.FormOperator):
    fields = ("u",)

    def __init__(self, space, way):
        super().__init__(space)
        self.way = way

    @property
    def forms(self):
        return {"u": skfem.LinearForm(lambda v, w: self.way * w.u * v.grad[0])}

    def wave_speeds(self, t, y):
        return 1.0


def ring(rng, frame, space, kind):
    """A user's law on a periodic space."""
    space = frame.space(space, nodes_of(rng, 16, 1), periodic=True)
    return SetUp(kind, space, {"way": frame.way}, {"u": bump(rng, frame)}, 0.1, frame, 1)


CHANNELS = {
    "river": (river, {"section": "none", "outlet": "normal"}),
    "canal": (river, {"section": "trapezoid", "outlet": "level"}),
    "survey": (river, {"section": "survey", "outlet": "rating"}),
    "swale": (river, {"section": "own", "outlet": "normal"}),
    "harbour": (coast, {"land": -0.5, "sea": "open"}),
    "beach": (coast, {"land": 0.6, "sea": "open"}),
    "flume": (coast, {"land": -0.7, "sea": "wall", "dispersion": gsw.GreenNaghdi()}),
    "chute": (chute, {}),
    "valley": (river, {"section": "valley", "outlet": "normal"}),
    "outfall": (outfall, {}),
}
LAWS = {
    "basin": (basin, {"kind": gsw.ShallowWater}),
    "energy": (basin, {"kind": gsw.EnergyConservingShallowWater}),
    "road": (road, {}),
    "weights": (ring, {"kind": Smoothed}),
    "forms": (ring, {"kind": Forms}),
}


def set_up(name, seed, frame=Frame(), **changes):
    """Return a set-up, whose space and integrator go round with the seed."""
    every = CHANNELS | LAWS
    make, options = every[name]
    turn = seed + list(every).index(name)
    spaces = [space for space in SPACES if not (name == "beach" and space == "hermite")]
    methods = [method for method in METHODS if not (name == "beach" and method == "gauss")]
    made = make(np.random.default_rng(seed), frame, spaces[turn % len(spaces)], **options | changes)
    made = made.by(methods[turn % len(methods)])
    if name == "energy" and seed % 2 == 0:
        made = replace(made, method=gsw.Relaxation(gsw.RK4()), control={})
    return made


def calling_its_base(kind, *names):
    """Return a subclass in which some methods only call those of the base."""

    def passing_on(name):
        return lambda self, *arguments: getattr(kind, name)(self, *arguments)

    return type("Same", (kind,), {name: passing_on(name) for name in names if hasattr(kind, name)})
