"""Smooth high-order Galerkin methods for the 1D shallow water equations.

The names here are the public interface. The modules below them are not.
"""

from .analysis.convergence import projection_convergence, space_convergence, time_convergence
from .analysis.norms import error_norm, norm
from .analysis.problems import ManufacturedProblem, Problem, paper_problem
from .analysis.stability import courant_limit, spectrum
from .analysis.study import Study
from .callbacks.gauges import Gauges
from .callbacks.high_water import HighWater
from .channels.ends import Discharge, End, Level, Open, SupercriticalInflow, Wall
from .channels.friction import Friction, Manning
from .channels.saint_venant import SaintVenant
from .checkpoint import Checkpoint
from .elements.hermite import HermiteElement
from .elements.spline import SplineElement
from .errors import (
    GalerkinError,
    GalerkinWarning,
    InputError,
    ResolutionWarning,
    SimulationError,
    StabilityWarning,
)
from .integrators.integrator import TimeIntegrator
from .integrators.methods import DOP853, RK4, Heun, LowStorageRK4, ShuOsher
from .integrators.relaxation import Relaxation
from .integrators.runge_kutta import RungeKutta
from .integrators.tableau import Tableau
from .meshes import alternating_mesh, graded_mesh, uniform_mesh
from .operators.balance_law import BalanceLaw
from .operators.operator import SpatialOperator
from .operators.shallow_water import EnergyConservingShallowWater, ShallowWater
from .plotting import (
    animate,
    plot_basis,
    plot_drift,
    plot_gauges,
    plot_spectrum,
    plot_state,
    plot_xt,
)
from .projections import H1Projection, Interpolation, L2Projection, Projection
from .simulation import Simulation
from .solution import Solution
from .spaces.field import Field
from .spaces.hermite import HermiteSpace
from .spaces.space import Space
from .spaces.spline import SplineSpace
from .state import State
from .tabulated import Tabulated

__version__ = "0.1.0"

__all__ = [
    "DOP853",
    "RK4",
    "BalanceLaw",
    "Checkpoint",
    "Discharge",
    "End",
    "EnergyConservingShallowWater",
    "Field",
    "Friction",
    "GalerkinError",
    "GalerkinWarning",
    "Gauges",
    "H1Projection",
    "HermiteElement",
    "HermiteSpace",
    "Heun",
    "HighWater",
    "InputError",
    "Interpolation",
    "L2Projection",
    "Level",
    "LowStorageRK4",
    "Manning",
    "ManufacturedProblem",
    "Open",
    "Problem",
    "Projection",
    "Relaxation",
    "ResolutionWarning",
    "RungeKutta",
    "SaintVenant",
    "ShallowWater",
    "ShuOsher",
    "Simulation",
    "SimulationError",
    "Solution",
    "Space",
    "SpatialOperator",
    "SplineElement",
    "SplineSpace",
    "StabilityWarning",
    "State",
    "Study",
    "SupercriticalInflow",
    "Tableau",
    "Tabulated",
    "TimeIntegrator",
    "Wall",
    "alternating_mesh",
    "animate",
    "courant_limit",
    "error_norm",
    "graded_mesh",
    "norm",
    "paper_problem",
    "plot_basis",
    "plot_drift",
    "plot_gauges",
    "plot_spectrum",
    "plot_state",
    "plot_xt",
    "projection_convergence",
    "space_convergence",
    "spectrum",
    "time_convergence",
    "uniform_mesh",
]
