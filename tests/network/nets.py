"""Reaches and networks for the tests."""

import numpy as np

import galerkin_sw as gsw

G = 9.81
HOUR = 3600.0
REST = {"eta": 0.0, "q": 0.0}
ROUGH = gsw.Manning(0.03)


def reach(cells, length, left=None, right=None, width=None, side=0.0, start=0.0, **options):
    space = gsw.SplineSpace(gsw.uniform_mesh(cells, start, start + length))
    section = width and gsw.Trapezoid(width, side)
    return gsw.SaintVenant(space, left=left, right=right, section=section, **options)


def canal(length, left, right, width, top, bottom, cell=250.0, **options):
    """Return a rough trapezoid, whose bed falls from one level to another."""
    bed = gsw.Tabulated([0, length], [top, bottom])
    cells = max(round(length / cell), 2)
    return reach(cells, length, left, right, width, 2.0, bed=bed, friction=ROUGH, **options)


def run(net, initial, t_end, method=None, **options):
    return gsw.Simulation(net, method or gsw.RK4()).run(initial, t_end, **options)


def free_flow(width, head):
    return width * G**0.5 * (2 * head / 3) ** 1.5


FLOOD = gsw.Tabulated(HOUR * np.array([0, 2, 8, 16, 24]), [30, 30, 150, 30, 30])


def loop(weir=gsw.Weir, cell=500.0, flood=FLOOD):
    """Return a river with a bypass over a weir, and a pond behind another."""
    fork, join, pond = (
        gsw.Junction(),
        gsw.Junction(),
        gsw.Storage(gsw.Tabulated([2, 7], [1e5, 4e5])),
    )
    bypass = canal(5000, fork, join, 8, 2.8, 1.2, cell)
    return gsw.Network(
        {
            "upper": canal(3000, gsw.Discharge(flood), fork, 20, 4, 2.8, cell),
            "main": canal(4000, fork, join, 14, 2.8, 1.2, cell),
            "bypass": bypass,
            "lower": canal(3000, join, gsw.Level(2.0), 22, 1.2, 0, cell),
            "fork": fork,
            "join": join,
            "pond": pond,
            "mill": weir(3.6, 12.0).across(bypass, 2000.0),
            "inlet": weir(3.6, 15.0).between(join, pond),
        }
    )


def random_network(seed):
    """Return a tree of a few reaches, perhaps with a loop, structures of all kinds and pools."""
    random = np.random.default_rng(seed)
    uniform = random.uniform
    members, rivers = {}, []
    shape = gsw.Tabulated(HOUR * np.array([0, 0.5, 2, 4, 6]), [1, 1, uniform(2, 5), 1, 1])

    def add(left, right, flow, top, bottom, length):
        width = uniform(2, 5) * flow**0.5
        name = f"reach{len(rivers)}"
        members[name] = canal(length, left, right, width, top, bottom, uniform(120, 300))
        depth = (flow * 0.03 / width / ((top - bottom) / length) ** 0.5) ** 0.6
        rivers.append((members[name], length, top, bottom, width, depth))

    def grow(outlet, bottom, flow, generations):
        length = uniform(1000, 3000)
        top = bottom + length * 10 ** uniform(-3.7, -2.6)
        if not generations:
            return add(gsw.Discharge(flow * shape), outlet, flow, top, bottom, length)
        node = gsw.Junction(str(random.choice(["level", "energy"])))
        if random.random() < 0.2:
            node = members[f"lake{len(members)}"] = gsw.Storage(10 ** uniform(4, 5.5), top - 1)
        add(node, outlet, flow, top, bottom, length)
        if isinstance(outlet, gsw.Junction) and random.random() < 0.4:
            add(node, outlet, flow / 2, top, bottom, length * uniform(1, 1.6))
        for share in random.dirichlet([3] * random.integers(1, 3)):
            step = uniform(0, 0.3) * (random.random() < 0.3)
            grow(node, top + step, share * flow, random.integers(generations))

    flow = 10 ** uniform(0.5, 2)
    outlet = gsw.NormalDepth() if random.random() < 0.5 else gsw.Level(uniform(0.4, 1) * flow**0.3)
    grow(outlet, 0.0, flow, random.integers(1, 4))

    for k, (river, length, top, bottom, width, depth) in enumerate(rivers):
        x = uniform(0.25, 0.6) * length
        bed = top + (bottom - top) * x / length
        kind = random.integers(9)
        across = [
            gsw.Weir(bed + uniform(0.3, 1.5) * depth, width),
            gsw.Gate(bed, width, uniform(0.6, 1.5) * depth),
            gsw.Culvert(bed, width, uniform(1, 2) * depth, length=20.0),
            gsw.HeadLoss(uniform(0.3, 1.5), width * depth),
        ]
        if kind < len(across):
            members[f"structure{k}"] = across[kind].across(river, x)
        elif kind < len(across) + 2:
            pond = members[f"pond{k}"] = gsw.Storage(10 ** uniform(4.3, 5.5), bed - 1)
            weir = gsw.Weir(bed + uniform(0.9, 1.8) * depth, uniform(10, 40))
            members[f"bank{k}"] = weir.along(river, x, x + uniform(40, 300), into=pond)
            if kind == len(across):
                pump = gsw.Pump(flow / 50, off=bed - 0.9, on=bed - 0.6)
                members[f"pump{k}"] = pump.between(pond, gsw.Level(bed + 5))
    return gsw.Network(members)
