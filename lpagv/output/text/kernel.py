"""What an openTCS kernel needs, or would gain by: blocks in its plan, and lines in its settings."""

from collections.abc import Sequence

from lpagv.analysis.fleets.purchase import ControllerRow
from lpagv.analysis.fleets.sizing import Sizing
from lpagv.output.text.causes import lock_in_words
from lpagv.output.text.traffic import stretch_lines
from lpagv.output.text.words import counted
from lpagv.simulation.traffic.locks import Points, unguarded_stretches


def _blocks_in_words(blocks: Sequence[Points]) -> str:
    return "; and ".join(f"with the points {', '.join(points)}" for points in blocks)


def cure_lines(result: Sizing) -> list[str]:
    """They come before all else."""
    if not (cure := result.cure):
        return []
    missing = result.missing_blocks
    blocks = f"{counted(len(missing), 'block')} for a single vehicle, {_blocks_in_words(missing)}"
    remedy = f"Add {blocks}. Then the same runs do not lock. All that follows is for the plan with that cure."
    if cure.is_too_slow:
        remedy = (
            f"They do not lock with {blocks}. But it is proven that the track then carries less than your demand. "
            "Add a second lane there."
        )
    plant, runs = cure.locked.scenario, cure.locked.runs
    return [
        f"As the plan is, no fleet is enough: {plant.agvs} AGVs locked for good in {runs.deadlocks} of "
        f"{len(runs.gains)} runs. {lock_in_words(plant, runs.locks[0])}.",
        remedy,
    ]


def risk_lines(result: Sizing) -> list[str]:
    """Where no run of the fleet to buy has locked, but a longer one might."""
    if not (bought := result.to_buy) or max(bought.fleet.agvs, result.scenario.owned) == 1:
        return []
    return stretch_lines(unguarded_stretches(bought.outcome.scenario.network))


def _pasted(row: ControllerRow) -> list[str]:
    return [f"    {line}" for line in row.kernel_settings or ()]


def settings_lines(result: Sizing) -> list[str]:
    """Those that the fleet to buy needs, and those of the controller that saves most."""
    if not (bought := result.to_buy):
        return []
    (own, *others), lines = result.found.controllers, []
    where = "these lines in config/opentcs-kernel.properties:"
    if own.kernel_settings:
        lines += [f"For this fleet, the openTCS kernel needs {where}", *_pasted(own)]
    saving = [row for row in others if row.kernel_settings and row.agvs and row.agvs < bought.fleet.agvs]
    if best := min(saving, key=lambda row: row.agvs or 0, default=None):
        lines += [
            f"The openTCS kernel does with {counted(best.agvs or 0, 'AGV')} if it has {where}",
            *_pasted(best),
        ]
        if best.idle != own.idle and best.fleet and best.fleet.outcome:
            lines += stretch_lines(unguarded_stretches(best.fleet.outcome.scenario.network))
    return lines
