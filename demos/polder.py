"""A flood passes a tributary, a weir and a polder."""

import matplotlib.pyplot as plt

import galerkin_sw as gsw


def reach(length: float, bed: tuple, width: float, *ends: gsw.End) -> gsw.SaintVenant:
    space = gsw.SplineSpace(gsw.uniform_mesh(round(length / 200), 0, length))
    shape = {"section": gsw.Trapezoid(width, 2.0), "friction": gsw.Manning(0.032)}
    profile = gsw.Tabulated([0, length], bed)
    return gsw.SaintVenant(space, profile, left=ends[0], right=ends[1], **shape)


def main() -> gsw.Solution:
    days = ["2024-03-01", "2024-03-01 12:00", "2024-03-02", "2024-03-03", "2024-03-05"]
    river, brook = (gsw.Tabulated(days, q) for q in ([30, 70, 170, 45, 30], [4, 40, 15, 5, 4]))
    confluence, polder = gsw.Junction(), gsw.Storage(area=8e5, bed=3.0)
    main = reach(10e3, (4.0, 0.0), 30, confluence, gsw.NormalDepth())
    net = {"upper": reach(5e3, (6.5, 4.0), 25, gsw.Discharge(river), confluence), "main": main}
    net |= {"brook": reach(3e3, (7.5, 4.3), 8, gsw.Discharge(brook), confluence)}
    net |= {"confluence": confluence, "weir": gsw.Weir(3.6, 32.0).across(main, 6000)}
    net |= {"polder": polder, "spillway": gsw.Weir(5.9).along(main, 3400, 3600, into=polder)}
    simulation = gsw.Simulation(gsw.Network(net), gsw.Rosenbrock())
    gauge, meters = gsw.Gauges([2500, 9000], every=900, reach="main"), gsw.Meters(every=900)
    watch = [gauge, meters, gsw.HighWater(reach="upper"), gsw.HighWater(reach="main")]
    flood = simulation.run(gsw.steady_state(simulation.operator), days[-1], callbacks=watch)
    figure, axes = plt.subplot_mosaic("aa;qz", figsize=(10, 6), layout="constrained")
    gsw.plot_profile(flood, path=["upper", "main"], ax=axes["a"])
    gsw.plot_gauges(gauge, "q", ax=axes["q"], dates=True)
    axes["q"].legend(["above the spillway", "below the weir"], frameon=False)
    gsw.plot_gauges(meters, "polder", ax=axes["z"], dates=True)
    figure.savefig("polder.png", dpi=170)
    return flood


if __name__ == "__main__":
    main()
