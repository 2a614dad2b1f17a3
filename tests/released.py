"""The runs behind the samples in data/, which a release saved and nothing writes again.

Release 0.1.0 saved the estuary and the basin, 0.2.0 the polder and the flume, and 0.3.0 the river.
Release 0.4.0 saved the brook, the mixture and the fork.
"""

import numpy as np

import galerkin_sw as gsw
from tests.mixed import CahnHilliard


def estuary():
    """A current between open ends, with a wave sent in, rain and wind."""
    space = gsw.SplineSpace(gsw.alternating_mesh(24, start=0, end=12))
    channel = gsw.SaintVenant(
        space,
        lambda x: 0.1 * np.sin(x / 2) - 1,
        left=gsw.Open(lambda t: 0.01 * np.sin(t) ** 4),
        right=gsw.Open(),
        friction=gsw.Manning(0.02),
        forcing=lambda x, t: (1e-3 * t, 1e-3 * t * np.sin(x / 4)),
    )
    callbacks = [gsw.Gauges([0, 7], every=0.25), gsw.Gauges([3], times=[0.1, 2.9]), gsw.HighWater()]
    options = {"t_end": 3.0, "dt": 1 / 64, "save_at": [1.0, 2.0], "callbacks": callbacks}
    return gsw.Simulation(channel, gsw.RK4()), {"eta": 0.0, "q": 0.3}, options


def basin():
    """The paper's scheme on Hermite cubics, with adaptive steps."""
    operator = gsw.ShallowWater(gsw.HermiteSpace(gsw.alternating_mesh(16)))
    initial = {"eta": lambda x: 0.05 * np.cos(np.pi * x), "u": 0.0}
    options = {"t_end": 1.0, "tolerance": 1e-12, "callbacks": [gsw.Gauges([0.3], every=0.1)]}
    return gsw.Simulation(operator, gsw.DOP853()), initial, options


def polder():
    """A dated tide that runs up a dike too sharp for the mesh, with dry land behind it."""
    dates = np.datetime64("2024-03-01T00:00") + np.arange(5) * np.timedelta64(1, "m")
    tide = gsw.Tabulated(dates, [1.0, 1.4, 1.9, 1.6, 1.2], zone="UTC")
    channel = gsw.SaintVenant(
        gsw.SplineSpace(gsw.uniform_mesh(50, 0, 200)),
        gsw.Tabulated([0, 60, 101, 107, 113, 200], [-1, 0, 3, 3, 0, 0]),
        left=gsw.Level(tide),
        friction=gsw.Manning(0.02),
    )
    callbacks = [gsw.Gauges([30, 150], every=20.0), gsw.HighWater()]
    options = {"t_end": 240.0, "save_at": [60.0, 180.0], "callbacks": callbacks}
    initial = {"eta": lambda x: np.where(x < 100, 1.0, 0.0), "q": 0.0}
    return gsw.Simulation(channel, gsw.RK4()), initial, options


def flume():
    """A dispersive solitary wave that runs up a beach."""
    channel = gsw.SaintVenant(
        gsw.SplineSpace(gsw.uniform_mesh(120, 0, 60)),
        lambda x: np.maximum((x - 50) / 10, -1),
        gravity=1.0,
        dispersion=gsw.GreenNaghdi(),
    )
    wave = gsw.solitary_wave(0.05, 1.0, crest=20.0, gravity=1.0)
    callbacks = [gsw.Gauges([30, 45], every=2.0), gsw.HighWater()]
    options = {"t_end": 36.0, "save_at": [12.0], "callbacks": callbacks}
    return gsw.Simulation(channel, gsw.RK4()), wave, options


def valley(width=1.0, roughness=1.0):
    shape = [(-90, 7, 0.06), (-80, 3, 0.06), (-15, 3, 0.03), (-10, 0, 0.03), (10, 0.2, 0.03)]
    shape.append((15, 7, 0.03))
    places = 500.0 * np.arange(9)
    points = [
        (
            x,
            width * offset * (1 + 0.1 * np.sin(x)),
            height - 5e-4 * x + 0.1 * np.cos(x),
            roughness * n,
        )
        for x in places
        for offset, height, n in shape
    ]
    banks = [(x, -15 * (1 + 0.1 * np.sin(x)), 20) for x in places]
    return gsw.Survey(*np.transpose(points), banks=banks)


def river():
    """A dated flood that spills onto a surveyed flood plain, in long steps."""
    dates = np.datetime64("2024-03-01T00:00") + np.array([0, 2, 6, 12]) * np.timedelta64(1, "h")
    channel = gsw.SaintVenant(
        gsw.SplineSpace(gsw.uniform_mesh(24, 0, 4000)),
        section=valley(),
        left=gsw.Discharge(gsw.Tabulated(dates, [40, 40, 200, 60], zone="UTC")),
        right=gsw.Rating(gsw.Tabulated([-2, 0, 1, 3], [0, 50, 110, 400])),
    )
    callbacks = [gsw.Gauges([0, 2000], every=1800.0), gsw.HighWater()]
    options = {"t_end": "2024-03-01T12:00Z", "save_at": [21_600.0], "callbacks": callbacks}
    initial = {"eta": lambda x: 1.9 - 5e-4 * x, "q": 40.0}
    return gsw.Simulation(channel, gsw.Rosenbrock()), initial, options


def brook():
    """A flood on a survey, whose salt an inflow dilutes."""
    channel = gsw.SaintVenant(
        gsw.SplineSpace(gsw.uniform_mesh(16, 0, 4000)),
        section=valley(),
        left=gsw.Discharge(gsw.Tabulated([0, 7200, 21_600], [40, 200, 60])),
        right=gsw.NormalDepth(5e-4),
        tracers=[gsw.Tracer("salt", diffusivity=50.0, left=1.0)],
        parts=[gsw.Inflow(5.0, between=(1000, 2000))],
    )
    initial = {"eta": lambda x: 1.9 - 5e-4 * x, "q": 40.0, "salt": 1.0}
    options = {"t_end": 21_600.0, "callbacks": [gsw.Gauges([3000], every=1800.0), gsw.HighWater()]}
    return gsw.Simulation(channel, gsw.Rosenbrock()), initial, options


def mixture():
    """Cahn and Hilliard's equation, with an auxiliary field."""
    law = CahnHilliard(gsw.SplineSpace(gsw.uniform_mesh(32)))
    options = {"t_end": 0.5, "dt": 0.01, "callbacks": [gsw.Gauges([0.3], every=0.1)]}
    initial = {"u": lambda x: 0.1 * np.cos(np.pi * x)}
    return gsw.Simulation(law, gsw.GaussLegendre(2)), initial, options


def fork():
    """A confluence, a weir across the river, and a bank that spills into a pond."""

    def reach(top, left, right):
        return gsw.SaintVenant(
            gsw.SplineSpace(gsw.uniform_mesh(8, 0, 2000)),
            gsw.Tabulated([0, 2000], [top, top - 1]),
            section=gsw.Trapezoid(15.0, 2.0),
            friction=gsw.Manning(0.03),
            left=left,
            right=right,
        )

    junction = gsw.Junction()
    pond = gsw.Storage(area=1e5, bed=0.0)
    main = reach(1.0, junction, gsw.NormalDepth())
    members = {
        "upper": reach(
            2.0, gsw.Discharge(gsw.Tabulated([0, 7200, 21_600], [10, 80, 10])), junction
        ),
        "side": reach(2.0, gsw.Discharge(5.0), junction),
        "main": main,
        "pond": pond,
        "mill": gsw.Weir(crest=1.8, width=15.0).across(main, 1500.0),
        "bank": gsw.Weir(crest=3.2).along(main, 500.0, 750.0, into=pond),
    }
    network = gsw.Network(members)
    recorders = [gsw.Meters(every=1800.0), gsw.HighWater(reach="main")]
    options = {"t_end": 21_600.0, "callbacks": recorders}
    return gsw.Simulation(network, gsw.Rosenbrock()), gsw.steady_state(network), options
