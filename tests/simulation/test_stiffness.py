"""Modes that are quicker than the wave speeds let on."""

import numpy as np
import pytest
import skfem

import galerkin_sw as gsw
from tests.helpers import X, splines

SINE = {"u": lambda x: np.sin(2 * np.pi * x)}


def drifting(speed, diffusivity=0.0, dispersion=0.0):
    """Return u_t + speed·u_x + dispersion·u_xxx = diffusivity·u_xx on a ring, as forms."""

    def form(v, w):
        return (speed * w.u - diffusivity * w.u.grad[0] + dispersion * w.u.hess[0, 0]) * v.grad[0]

    class Drift(gsw.FormOperator):
        fields, forms = ("u",), {"u": skfem.LinearForm(form)}

        def wave_speeds(self, t, y):
            return speed

    return gsw.Simulation(Drift(splines(30, periodic=True)), gsw.RK4())


class Decay(gsw.SpatialOperator):
    fields, calls, rate = ("u",), 0, 1.0

    def rhs(self, t, y):
        self.calls += 1
        return -self.rate * y

    def wave_speeds(self, t, y):
        return 0.0


@pytest.mark.parametrize(
    "terms", [(1, 0.1, 0), (0, 0.1, 0), (1, 0, 3e-3), (1, 0.02, 1e-3)], ids=str
)
def test_the_automatic_step_of_forms_allows_for_higher_derivatives(terms):
    (speed, diffusivity, dispersion), k = terms, 2 * np.pi
    simulation = drifting(*terms)
    solution = simulation.run(SINE, 0.3)
    exact = np.exp(-0.3 * diffusivity * k**2) * np.sin(k * (X - 0.3 * (speed - dispersion * k**2)))
    assert solution.final["u"](X) == pytest.approx(exact, abs=2e-5)
    longer = gsw.spectrum(simulation.operator) * 0.6 / solution.steps
    assert np.abs(gsw.RK4().stability_function(longer)).max() > 1


def test_such_a_run_resumes_exactly():
    def stop(state):
        if state.time > 0.05:
            raise KeyboardInterrupt

    simulation = drifting(1, 0.1)
    with pytest.raises(KeyboardInterrupt) as caught:
        simulation.run(SINE, 0.1, callbacks=[stop])
    caught.value.solution.save("cut.nc")
    assert simulation.resume(gsw.Solution.load("cut.nc")).final == simulation.run(SINE, 0.1).final


def test_a_fixed_step_past_their_limit_gets_a_warning():
    # The quickest mode of cubic splines on a ring decays at about 10·diffusivity/Δx².
    with pytest.warns(gsw.StabilityWarning, match=r"limit, which is about 0\.0031"):
        drifting(0, 0.1).run(SINE, 0.02, dt=0.004)


def relaxing(source):
    methods = {"flux": lambda _, w: [w.u], "wave_speed": lambda _, w: 1.0, "source": source}
    law = type("Law", (gsw.BalanceLaw,), {"fields": ("u",), **methods})
    return gsw.Simulation(law(splines(10, periodic=True)), gsw.RK4())


def test_a_stiff_source_needs_no_decay_rate():
    final = relaxing(lambda _, w: [500 * (1 - w.u)]).run({"u": 0.0}, 0.3).final
    assert final["u"](X) == pytest.approx(1.0)


def test_a_jump_in_a_source_is_not_taken_for_a_mode():
    steps = [relaxing(lambda _, w, k=k: [-k * np.sign(w.u)]).run({"u": 0}, 1).steps for k in (0, 1)]
    assert steps[0] == steps[1]


def test_an_rhs_is_probed_only_once_its_solution_grows():
    decay = Decay(splines(4))
    gsw.Simulation(decay, gsw.RK4()).run({"u": 1.0}, 1.0, steps=50)
    assert decay.calls == 4 * 50
    decay.rate = 145.0
    with pytest.warns(gsw.StabilityWarning, match=r"limit, which is about 0\.0192"):
        gsw.Simulation(decay, gsw.RK4()).run({"u": 1.0}, 1.0, steps=50)
