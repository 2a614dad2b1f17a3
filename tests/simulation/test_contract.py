"""A system of ordinary differential equations with no mesh, in the loop that runs the rivers."""

import numpy as np
import pytest
from scipy.special import ellipj

import galerkin_sw as gsw
from galerkin_sw.integrators.bounds import BoundedState, require_finite
from galerkin_sw.integrators.semidiscretisation import Semidiscretisation


class Pendulum(Semidiscretisation):
    """θ'' = torque - sin θ - damping·θ', for y = (θ, θ')."""

    def __init__(self, damping=0.0, torque=0.0):
        self.damping = damping
        self.torque = torque

    def __call__(self, t, y):
        return np.array([y[1], self.torque - np.sin(y[0]) - self.damping * y[1]])

    def bound(self, t, y):
        require_finite(y)
        return BoundedState(t, y, fastest=0.0, frequency=1.0, decay=self.damping)

    def invariants(self, t, y):
        return {"energy": y[1] ** 2 / 2 - np.cos(y[0])}


def swing(t, speed=1.5):
    """Return the angle of a free pendulum that starts at the bottom, by Jacobi's sn."""
    return 2 * np.arcsin(speed / 2 * ellipj(t, speed**2 / 4)[0])


@pytest.mark.parametrize(
    ("method", "control", "error"),
    [
        (gsw.RK4(), {"cfl": 0.01}, 1e-6),
        (gsw.RK4(), {"dt": 0.01}, 1e-8),
        (gsw.DOP853(), {"tolerance": 1e-11}, 1e-9),
        (gsw.GaussLegendre(3), {"dt": 0.1}, 1e-9),
        (gsw.GaussLegendre(2), {"tolerance": 1e-9}, 1e-6),
        (gsw.Rosenbrock(), {}, 1e-3),
        (gsw.Rosenbrock(), {"dt": 0.01}, 1e-5),
    ],
    ids=str,
)
def test_every_kind_of_method_runs_it(method, control, error):
    solution = gsw.Simulation(Pendulum(), method).run([0, 1.5], 10.0, save_at=[2, 7], **control)
    assert [state.coefficients[0] for state in solution] == pytest.approx(
        swing(np.array([0, 2, 7, 10])), abs=error
    )
    assert np.ptp(solution.invariants["energy"]) < error


def test_its_bounds_set_the_automatic_step():
    solution = gsw.Simulation(Pendulum(damping=1e3), gsw.RK4()).run([1.0, 0.0], 1.0)
    assert solution.steps == pytest.approx(1e3 / (0.9 * gsw.RK4().real_interval), abs=1)


def test_long_steps_pass_over_its_stiffness():
    solution = gsw.Simulation(Pendulum(damping=1e6), gsw.Rosenbrock()).run([1.0, 0.0], 1e6)
    creeping = 2 * np.arctan(np.tan(0.5) * np.exp(-1.0))
    assert solution.final.coefficients[0] == pytest.approx(creeping, abs=1e-4)
    assert solution.steps < 200


def test_it_has_a_steady_state():
    state = gsw.steady_state(Pendulum(damping=1.0, torque=0.5), guess=[0.0, 0.0])
    assert state.coefficients == pytest.approx([np.pi / 6, 0.0], abs=1e-8)


def test_a_run_of_it_is_watched_stopped_and_resumed():
    def stop(state):
        if state.time > 3:
            raise KeyboardInterrupt

    simulation = gsw.Simulation(Pendulum(), gsw.DOP853())
    with pytest.raises(KeyboardInterrupt) as caught:
        simulation.run([0, 1.5], 9.0, tolerance=1e-9, callbacks=[stop])
    whole = simulation.run([0, 1.5], 9.0, tolerance=1e-9)
    resumed = simulation.resume(caught.value.solution)
    assert np.array_equal(resumed.final.coefficients, whole.final.coefficients)


def test_a_failed_run_of_it_is_explained():
    class Runaway(Semidiscretisation):
        def __call__(self, t, y):
            return y * y

    with pytest.raises(gsw.SimulationError, match=r"after t = (1|0\.99).*largest entry"):
        gsw.Simulation(Runaway(), gsw.DOP853()).run([1.0], 2.0, tolerance=1e-8)
