"""Fractional-order population models: the map of piecewise constant arguments, and the Caputo equation."""

from fracdyn.analysis.attractors import Attractor, attractor
from fracdyn.analysis.basins import Basins, basins
from fracdyn.analysis.caputo_stability import CaputoStability, caputo_stability, critical_order
from fracdyn.analysis.critical_step import CriticalStep, critical_step
from fracdyn.analysis.equilibria import Equilibria, Equilibrium, equilibria
from fracdyn.analysis.normal_form import NormalForm, NormalFormWarning, normal_form
from fracdyn.analysis.regime_chart import Chart, regime_chart
from fracdyn.analysis.reproduction import ReproductionNumber, reproduction_number
from fracdyn.analysis.stability import Stability, stability
from fracdyn.analysis.thresholds import Branch, Threshold, thresholds
from fracdyn.model.case import Case
from fracdyn.model.model import Model
from fracdyn.model.model_reader import read_model
from fracdyn.model.model_writer import write_model
from fracdyn.model.orders import OrderWarning
from fracdyn.plotting import plot
from fracdyn.simulate.bifurcation_diagram import Diagram, bifurcation_diagram
from fracdyn.simulate.caputo import solve_caputo
from fracdyn.simulate.lyapunov import Exponents, lyapunov_exponents
from fracdyn.simulate.mittag_leffler import mittag_leffler
from fracdyn.simulate.orbits import Orbit, iterate
from fracdyn.simulate.settings import kappa, step_of
from fracdyn.simulate.step_warning import SolverWarning

__version__ = "0.1.0"

__all__ = [
    "Attractor",
    "Basins",
    "Branch",
    "CaputoStability",
    "Case",
    "Chart",
    "CriticalStep",
    "Diagram",
    "Equilibria",
    "Equilibrium",
    "Exponents",
    "Model",
    "NormalForm",
    "NormalFormWarning",
    "Orbit",
    "OrderWarning",
    "ReproductionNumber",
    "SolverWarning",
    "Stability",
    "Threshold",
    "attractor",
    "basins",
    "bifurcation_diagram",
    "caputo_stability",
    "critical_order",
    "critical_step",
    "equilibria",
    "iterate",
    "kappa",
    "lyapunov_exponents",
    "mittag_leffler",
    "normal_form",
    "plot",
    "read_model",
    "regime_chart",
    "reproduction_number",
    "solve_caputo",
    "stability",
    "step_of",
    "thresholds",
    "write_model",
]
