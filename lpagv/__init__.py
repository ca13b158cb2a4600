"""Optimal dispatch of automated guided vehicles. The names here are the public API; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from lpagv.analysis.batch.tables import Batch as Batch
    from lpagv.analysis.check import Plan as Plan
    from lpagv.analysis.check import check as check
    from lpagv.analysis.comparison import Comparison as Comparison
    from lpagv.analysis.comparison import compare as compare
    from lpagv.analysis.fleets.sizing import Sizing as Sizing
    from lpagv.analysis.sensitivity import Sensitivity as Sensitivity
    from lpagv.analysis.sensitivity import sensitivity as sensitivity
    from lpagv.analysis.simulation import Simulation as Simulation
    from lpagv.analysis.simulation import simulate as simulate
    from lpagv.analysis.structure import Structure as Structure
    from lpagv.analysis.structure import structure as structure
    from lpagv.errors import InputError as InputError
    from lpagv.errors import LimitError as LimitError
    from lpagv.errors import LpagvError as LpagvError
    from lpagv.errors import LpagvWarning as LpagvWarning
    from lpagv.errors import SolverError as SolverError
    from lpagv.output.files.batch_folder import batch as batch
    from lpagv.output.files.export import export as export
    from lpagv.output.files.folder import save as save
    from lpagv.output.pictures.plots import plot as plot
    from lpagv.output.report.page import report as report
    from lpagv.output.sized import size as size
    from lpagv.plant.parts import Battery as Battery
    from lpagv.plant.parts import Day as Day
    from lpagv.plant.parts import Flow as Flow
    from lpagv.plant.parts import Place as Place
    from lpagv.plant.parts import Product as Product
    from lpagv.plant.parts import Round as Round
    from lpagv.plant.parts import Station as Station
    from lpagv.plant.parts import Traffic as Traffic
    from lpagv.plant.scenario import Scenario as Scenario
    from lpagv.plant.times import Time as Time
    from lpagv.plant.travel import Travel as Travel
    from lpagv.policies.policy import Decision as Decision
    from lpagv.policies.policy import Policy as Policy
    from lpagv.policies.saved.stored import load_policy as load_policy
    from lpagv.policies.user_rules import Observation as Observation
    from lpagv.readers.layouts.read import Layout as Layout
    from lpagv.readers.layouts.read import layout as layout
    from lpagv.readers.load import load as load
    from lpagv.solving.infeasible import InfeasibleError as InfeasibleError
    from lpagv.solving.solution import Solution as Solution
    from lpagv.solving.solver import solve as solve

# Modules load on first use, so that reading a saved policy, say, imports no solver.
_EXPORTS = {
    "analysis.batch.tables": ["Batch"],
    "analysis.comparison": ["Comparison", "compare"],
    "analysis.sensitivity": ["Sensitivity", "sensitivity"],
    "analysis.simulation": ["Simulation", "simulate"],
    "analysis.fleets.sizing": ["Sizing"],
    "analysis.structure": ["Structure", "structure"],
    "solving.infeasible": ["InfeasibleError"],
    "policies.user_rules": ["Observation"],
    "analysis.check": ["Plan", "check"],
    "policies.policy": ["Decision", "Policy"],
    "solving.solution": ["Solution"],
    "solving.solver": ["solve"],
    "policies.saved.stored": ["load_policy"],
    "errors": ["InputError", "LimitError", "LpagvError", "LpagvWarning", "SolverError"],
    "output.files.batch_folder": ["batch"],
    "output.files.export": ["export"],
    "output.files.folder": ["save"],
    "output.pictures.plots": ["plot"],
    "output.report.page": ["report"],
    "output.sized": ["size"],
    "plant.scenario": ["Scenario"],
    "plant.times": ["Time"],
    "plant.parts": ["Battery", "Day", "Flow", "Place", "Product", "Round", "Station", "Traffic"],
    "plant.travel": ["Travel"],
    "readers.layouts.read": ["Layout", "layout"],
    "readers.load": ["load"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'lpagv' has no attribute {name!r}")
        return getattr(import_module(f"lpagv.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
