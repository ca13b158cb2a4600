# The public API. Type checkers read this list, and `__init__.py` loads each name from it.

from .analysis.batch.tables import Batch as Batch
from .analysis.calibration.calibration import Calibration as Calibration
from .analysis.check import Plan as Plan, check as check
from .analysis.comparison import Comparison as Comparison, compare as compare
from .analysis.fleets.headroom import Headroom as Headroom, headroom as headroom
from .analysis.fleets.sizing import Sizing as Sizing
from .analysis.sensitivity import Sensitivity as Sensitivity, sensitivity as sensitivity
from .analysis.simulation import Simulation as Simulation, simulate as simulate
from .analysis.structure import Structure as Structure, structure as structure
from .errors import (
    InputError as InputError,
    LimitError as LimitError,
    LpagvError as LpagvError,
    LpagvWarning as LpagvWarning,
    SolverError as SolverError,
)
from .files import confined as confined
from .output.calibrated import calibrate as calibrate
from .output.drafts.draft import Draft as Draft
from .output.drafts.review import Review as Review, review as review
from .output.explained import explain as explain
from .output.files.batch_folder import batch as batch
from .output.files.export import export as export
from .output.files.folder import save as save
from .output.pictures.plots import plot as plot
from .output.report.page import report as report
from .output.sized import size as size
from .plant.parts import (
    Battery as Battery,
    Costs as Costs,
    Day as Day,
    Flow as Flow,
    Place as Place,
    Product as Product,
    Round as Round,
    Station as Station,
    Traffic as Traffic,
)
from .plant.scenario import Scenario as Scenario
from .plant.times import Time as Time
from .plant.travel import Travel as Travel
from .policies.policy import Decision as Decision, Policy as Policy
from .policies.saved.stored import load_policy as load_policy
from .policies.user_rules import Observation as Observation
from .progress import listening as listening
from .readers.layouts.read import Layout as Layout, layout as layout
from .readers.load import load as load
from .solving.infeasible import InfeasibleError as InfeasibleError
from .solving.solution import Solution as Solution
from .solving.solver import solve as solve

__version__: str
