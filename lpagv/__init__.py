"""Optimal dispatch of automated guided vehicles. The names here are the public API; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from lpagv.analysis.batch.tables import Batch as Batch
    from lpagv.analysis.comparison import Comparison as Comparison
    from lpagv.analysis.comparison import compare as compare
    from lpagv.analysis.sensitivity import Sensitivity as Sensitivity
    from lpagv.analysis.sensitivity import sensitivity as sensitivity
    from lpagv.analysis.simulation import Simulation as Simulation
    from lpagv.analysis.simulation import simulate as simulate
    from lpagv.analysis.sizing import Sizing as Sizing
    from lpagv.analysis.sizing import size as size
    from lpagv.analysis.structure import Structure as Structure
    from lpagv.analysis.structure import structure as structure
    from lpagv.dispatch.infeasible import InfeasibleError as InfeasibleError
    from lpagv.dispatch.own_rules import Observation as Observation
    from lpagv.dispatch.plan import Plan as Plan
    from lpagv.dispatch.plan import check as check
    from lpagv.dispatch.policy import Decision as Decision
    from lpagv.dispatch.policy import Policy as Policy
    from lpagv.dispatch.solution import Solution as Solution
    from lpagv.dispatch.solve import solve as solve
    from lpagv.dispatch.stored import load_policy as load_policy
    from lpagv.errors import InputError as InputError
    from lpagv.errors import LimitError as LimitError
    from lpagv.errors import LpagvError as LpagvError
    from lpagv.errors import LpagvWarning as LpagvWarning
    from lpagv.errors import SolverError as SolverError
    from lpagv.output.batch_folder import batch as batch
    from lpagv.output.export import export as export
    from lpagv.output.folder import save as save
    from lpagv.output.plots import plot as plot
    from lpagv.output.report import report as report
    from lpagv.plant.scenario import Scenario as Scenario
    from lpagv.plant.scenario import Station as Station
    from lpagv.plant.scenario import Time as Time
    from lpagv.readers.layouts.read import Layout as Layout
    from lpagv.readers.layouts.read import layout as layout
    from lpagv.readers.load import load as load

# Modules load on first use, so that reading a saved policy, say, imports no solver.
_EXPORTS = {
    "analysis.batch.tables": ["Batch"],
    "analysis.comparison": ["Comparison", "compare"],
    "analysis.sensitivity": ["Sensitivity", "sensitivity"],
    "analysis.simulation": ["Simulation", "simulate"],
    "analysis.sizing": ["Sizing", "size"],
    "analysis.structure": ["Structure", "structure"],
    "dispatch.infeasible": ["InfeasibleError"],
    "dispatch.own_rules": ["Observation"],
    "dispatch.plan": ["Plan", "check"],
    "dispatch.policy": ["Decision", "Policy"],
    "dispatch.solution": ["Solution"],
    "dispatch.solve": ["solve"],
    "dispatch.stored": ["load_policy"],
    "errors": ["InputError", "LimitError", "LpagvError", "LpagvWarning", "SolverError"],
    "output.batch_folder": ["batch"],
    "output.export": ["export"],
    "output.folder": ["save"],
    "output.plots": ["plot"],
    "output.report": ["report"],
    "plant.scenario": ["Scenario", "Station", "Time"],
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
