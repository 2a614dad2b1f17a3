"""Ends that subclass or call the built-in ones."""

import numpy as np
import pytest

import galerkin_sw as gsw
from tests.helpers import X, run_channel, splines
from tests.water.references import G

REST = {"eta": 0.0, "q": 0.0}


def inflow_of(end, **options):
    solution = run_channel(splines(20, end=100), REST, 50.0, -1.0, left=end, **options)
    return solution.volume_balance().left[-1]


@pytest.mark.parametrize("mark", [gsw.traceable, lambda method: method])
@pytest.mark.parametrize("base", [gsw.Discharge, gsw.Level, gsw.End])
@pytest.mark.parametrize("section", [None, gsw.Trapezoid(2.0, 1.0)])
def test_an_end_may_call_another(mark, base, section):
    class Doubled(base):
        @mark
        def flow(self, t, edge):
            return gsw.Discharge(0.2).flow(t, edge)

    end = Doubled() if base is gsw.End else Doubled(0.1)
    assert inflow_of(end, section=section) == pytest.approx(10.0)


def test_an_end_may_call_one_with_a_record():
    class Wrapping(gsw.Discharge):
        def flow(self, t, edge):
            return gsw.Discharge(gsw.Tabulated([0, 50], [0, 0.2])).flow(t, edge)

    assert inflow_of(Wrapping(lambda t: 1.0)) == pytest.approx(5.0)


class Overflow:
    """A weir whose crest is at the level 0.05."""

    def flow(self, t, edge):
        head = max(edge.bed + edge.depth - 0.05, 0.0)
        return gsw.Discharge(np.sqrt(G) * (2 * head / 3) ** 1.5).flow(t, edge)


def flume(right, height=0.2):
    wave = gsw.solitary_wave(height, 1.0, crest=18.0)
    options = {"right": right, "dispersion": gsw.GreenNaghdi()}
    return run_channel(splines(90, end=30), wave, 5.0, -1.0, **options)


def test_a_subclass_of_wall_may_be_a_weir_under_dispersion():
    class Direct(gsw.Wall):
        flow = Overflow.flow

    kinds = Direct, type("Mixed", (Overflow, gsw.Wall), {}), type("Own", (Overflow, gsw.End), {})
    direct, mixed, own = (flume(kind()) for kind in kinds)
    assert direct.final == mixed.final == own.final
    assert own.volume_balance().right[-1] < -0.1


def test_a_wall_that_only_keeps_a_log_stays_a_wall():
    depths = []

    class Logging(gsw.Wall):
        def flow(self, t, edge):
            depth, velocity = super().flow(t, edge)
            depths.append(depth)
            return depth, velocity

    levels = [flume(wall).final["eta"](30 * X) for wall in (Logging(), gsw.Wall())]
    assert levels[0] == pytest.approx(levels[1], abs=1e-12)
    assert max(depths) == pytest.approx(1 + 2 * 0.2 + 0.2**2 / 2, abs=0.015)  # Su and Mirie


def test_a_wall_that_cannot_be_told_from_a_weir_is_asked_to_say_so():
    class Hidden(gsw.Wall):
        def flow(self, t, edge):
            return super().flow(t, edge)[0], 0.0

    with pytest.warns(gsw.GalerkinWarning, match="end_traits = gsw.Wall.end_traits"):
        flume(Hidden())
    flume(type("Declared", (Hidden,), {"end_traits": gsw.Wall.end_traits})())


def test_an_override_that_changes_its_base_in_any_way_is_no_wall():
    class Rebound(gsw.Wall):
        def flow(self, t, edge):
            depth, velocity = super().flow(t, edge)
            velocity -= 0.1
            return depth, velocity

    class Branching(gsw.Wall):
        def flow(self, t, edge):
            if t > 1:
                return edge.depth, -0.1
            return super().flow(t, edge)

    class Shifted(gsw.Wall):
        def flow(self, t, edge):
            edge = edge._replace(velocity=0.0)
            return super().flow(t, edge)

    class Later(Rebound):
        def flow(self, t, edge):
            return super().flow(t, edge)

    ends = [kind() for kind in (Rebound, Branching, Shifted, Later)]
    laws = [gsw.SaintVenant(splines(4), -1.0, left=end) for end in ends]
    assert not any(law.left.end_traits.is_wall for law in laws)


@pytest.mark.slow
def test_long_steps_see_what_an_override_does_in_time():
    class Pulsed(gsw.Discharge):
        def flow(self, t, edge):
            pulse = np.exp(-(((t - 7e4) / 600) ** 2))
            return gsw.Discharge(self.q * (1 + pulse) + 0.1 * (1 - edge.depth)).flow(t, edge)

    ends = {"left": Pulsed(1.0), "right": gsw.NormalDepth(), "friction": gsw.Manning(0.03)}
    river = gsw.SaintVenant(splines(10, end=5e3), lambda x: -1e-3 * x, **ends)
    start, marks = gsw.steady_state(river), gsw.HighWater([0.0])
    solution = gsw.Simulation(river, gsw.Rosenbrock()).run(start, 1e5, callbacks=[marks])
    assert marks.level[0] > start["eta"](0.0) + 0.3
    assert abs(solution.volume_balance().error[-1]) < 1e-6


@pytest.mark.parametrize("datum", [0.0, 1.5])
def test_an_override_of_a_rating_has_its_own_range(datum):
    class Raised(gsw.Rating):
        @gsw.traceable
        def flow(self, t, edge):
            return super().flow(t, edge._replace(bed=edge.bed - datum))

    ends = {"left": gsw.Discharge(0.5), "right": Raised(gsw.Tabulated([0, 1], [0, 1]))}
    flow = {"eta": 2.0, "q": 0.5}
    if not datum:
        with pytest.raises(gsw.GalerkinError, match="rating curve covers"):
            run_channel(splines(10, end=100), flow, 20.0, **ends)
    else:
        final = run_channel(splines(10, end=100), flow, 20.0, **ends).final
        assert final["eta"](100.0) == pytest.approx(2.0)


def test_a_flow_that_is_assigned_later_inherits_no_trait():
    late, patched = type("Late", (gsw.Wall,), {}), type("Patched", (gsw.Wall,), {})()
    late.flow = Overflow.flow
    patched.flow = Overflow().flow
    own = type("Own", (Overflow, gsw.End), {})()
    assert flume(late()).final == flume(patched).final == flume(own).final


def test_a_wall_may_call_its_base_by_name():
    class Named(gsw.Wall):
        def flow(self, t, edge):
            return gsw.Wall.flow(self, t, edge)

    named, plain = (flume(end).final["eta"](30 * X) for end in (Named(), gsw.Wall()))
    assert named == pytest.approx(plain, abs=1e-6)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        (gsw.NormalDepth().flow, "needs friction"),
        (lambda t, edge: None, "must return the depth and the inward velocity"),
        (lambda t, edge: (1, 1, 1), "must return the depth and the inward velocity"),
    ],
)
def test_an_end_that_cannot_answer(flow, message):
    end = type("Own", (gsw.End,), {"flow": lambda self, t, edge: flow(t, edge)})()
    with pytest.raises(gsw.InputError, match=message):
        inflow_of(end)
