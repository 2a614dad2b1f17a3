"""Smooth high-order Galerkin methods for the 1D shallow water equations.

The names here are the public interface. The modules below them are not.
"""

from .analysis.convergence import projection_convergence, space_convergence, time_convergence
from .analysis.ensemble import run_ensemble
from .analysis.mesh_error import mesh_error
from .analysis.norms import error_norm, norm
from .analysis.problems import ManufacturedProblem, Problem, paper_problem
from .analysis.stability import courant_limit, spectrum
from .analysis.study import Study
from .elements.hermite import HermiteElement
from .elements.meshes import alternating_mesh, graded_mesh, uniform_mesh
from .elements.spline import SplineElement
from .errors import (
    GalerkinError,
    GalerkinWarning,
    InputError,
    ResolutionWarning,
    SimulationError,
    StabilityWarning,
)
from .integrators.imex import IMEX
from .integrators.integrator import TimeIntegrator
from .integrators.methods import DOP853, RK4, GaussLegendre, Heun, LowStorageRK4, ShuOsher
from .integrators.relaxation import Relaxation
from .integrators.rosenbrock import Rosenbrock
from .integrators.runge_kutta import RungeKutta
from .integrators.tableau import Tableau
from .io.tabulated import Tabulated
from .kernels.tracing.tape import traceable
from .network.meters import Meters
from .network.network import Network
from .network.nodes import Junction, Storage
from .network.structure import Structure
from .network.structures import Culvert, Gate, HeadLoss, Pump, Weir
from .operators.balance_law import BalanceLaw
from .operators.boundary.outside import Outside
from .operators.form_operator import FormOperator
from .operators.operator import SpatialOperator
from .operators.scheme.part import Part
from .operators.state import State
from .plotting.animation import animate
from .plotting.methods import plot_basis, plot_spectrum
from .plotting.plots import plot_drift, plot_gauges, plot_state, plot_xt
from .plotting.rivers import plot_profile, plot_section
from .results.gauges import Gauges
from .results.solution import Solution
from .simulation.checkpoint import Checkpoint
from .simulation.settling import SteadyState
from .simulation.simulation import Simulation
from .simulation.steady_state import steady_state
from .spaces.field import Field
from .spaces.hermite import HermiteSpace
from .spaces.projections import H1Projection, Interpolation, L2Projection, Projection
from .spaces.space import Space
from .spaces.spline import SplineSpace
from .water.dispersion.green_naghdi import GreenNaghdi, solitary_wave
from .water.ends.conditions import Discharge, End, Level, Open, SupercriticalInflow, Wall
from .water.ends.outlets import NormalDepth
from .water.ends.rating import Rating
from .water.friction import Friction, Manning
from .water.high_water import HighWater
from .water.inflow import Inflow
from .water.saint_venant import SaintVenant
from .water.sections.section import Section, Trapezoid
from .water.sections.survey import Survey
from .water.shallow_water import EnergyConservingShallowWater, ShallowWater
from .water.tracer import Tracer

__version__ = "0.4.0"

__all__ = [
    "DOP853",
    "IMEX",
    "RK4",
    "BalanceLaw",
    "Checkpoint",
    "Culvert",
    "Discharge",
    "End",
    "EnergyConservingShallowWater",
    "Field",
    "FormOperator",
    "Friction",
    "GalerkinError",
    "GalerkinWarning",
    "Gate",
    "Gauges",
    "GaussLegendre",
    "GreenNaghdi",
    "H1Projection",
    "HeadLoss",
    "HermiteElement",
    "HermiteSpace",
    "Heun",
    "HighWater",
    "Inflow",
    "InputError",
    "Interpolation",
    "Junction",
    "L2Projection",
    "Level",
    "LowStorageRK4",
    "Manning",
    "ManufacturedProblem",
    "Meters",
    "Network",
    "NormalDepth",
    "Open",
    "Outside",
    "Part",
    "Problem",
    "Projection",
    "Pump",
    "Rating",
    "Relaxation",
    "ResolutionWarning",
    "Rosenbrock",
    "RungeKutta",
    "SaintVenant",
    "Section",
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
    "SteadyState",
    "Storage",
    "Structure",
    "Study",
    "SupercriticalInflow",
    "Survey",
    "Tableau",
    "Tabulated",
    "TimeIntegrator",
    "Tracer",
    "Trapezoid",
    "Wall",
    "Weir",
    "alternating_mesh",
    "animate",
    "courant_limit",
    "error_norm",
    "graded_mesh",
    "mesh_error",
    "norm",
    "paper_problem",
    "plot_basis",
    "plot_drift",
    "plot_gauges",
    "plot_profile",
    "plot_section",
    "plot_spectrum",
    "plot_state",
    "plot_xt",
    "projection_convergence",
    "run_ensemble",
    "solitary_wave",
    "space_convergence",
    "spectrum",
    "steady_state",
    "time_convergence",
    "traceable",
    "uniform_mesh",
]
