"""The decision in three sentences: the fleet and what it achieves, what limits the plant, and what is proven."""

from lpagv.analysis.overview import Overview
from lpagv.analysis.what_if import Effect, Step
from lpagv.errors import listed
from lpagv.model.measures import Measures
from lpagv.output.text import buying
from lpagv.output.text.analysis import change_name
from lpagv.output.text.causes import cause_in_words, resource_in_words
from lpagv.output.text.kernel import cure_lines
from lpagv.output.text.measures import ALL_CARRIED
from lpagv.output.text.purchase import money_lines
from lpagv.output.text.sizing import bill_lines
from lpagv.output.text.words import (
    counted,
    figure,
    hourly,
    per,
    percent,
    time_in_figures,
    unit_of_waits,
)
from lpagv.plant.scenario import Scenario
from lpagv.simulation.causes import congestion_of, fleet_in_use, lack_of_chargers

_BUSY = 0.8  # of their time, for AGVs or a machine to be the limit
_TIED, _MOST_TIED = 0.005, 3  # machines whose shares differ by less are named together, up to this many
# What one more must add to be the limit, as a share of the gain.
_WORTHWHILE_PLACE, _WORTHWHILE_AGV = 0.02, 0.05
_MORE_PARTS = 0.01  # of the throughput; a change that adds less is told by the wait that it saves


def _amount(scenario: Scenario, rate: float, noun: str, digits: int = 3) -> str:
    factor, period = hourly(scenario)
    return f"{figure(rate * factor, digits)} {noun} {period}"


def _wait(scenario: Scenario, wait: float) -> str:
    factor, unit = unit_of_waits(scenario)
    return f"{figure(wait * factor, 2)} {unit}"


def _opening(found: Overview) -> str:
    fleet = counted(found.scenario.agvs, "AGV")
    if not found.sizing:
        return f"With {fleet}, this plant can"
    if found.sizing.enough:
        return f"Use {fleet}: then this plant can"
    return f"No fleet tried is enough; with {fleet}, this plant can"


def _achievement(found: Overview) -> str:
    scenario, figures = found.scenario, found.figures
    if not scenario.network.has_rates:
        parts = _amount(scenario, found.throughput, "parts")
        if not found.has_money:
            return f"make {parts}"
        return f"make {parts} and earn {figure(figures.evaluation.gain)} {per(scenario)}"
    loads = _amount(scenario, float(figures.measures.moved.sum()), "loads")
    least = min(figures.shares_carried)
    if least >= ALL_CARRIED and figures.settled:
        return f"move {loads}, all that is offered"
    return f"move {loads}, at least {percent(least)} of every rate"


def decision_in_words(found: Overview) -> str:
    if (sizing := found.sizing) and (bought := sizing.to_buy):
        lines = [
            *cure_lines(sizing),
            *buying.opening_lines(sizing, bought),
            *buying.condition_lines(sizing, bought),
        ]
        return "\n".join(lines + (money_lines(found.bill) if found.bill else []))
    figures, sentence = found.figures, f"{_opening(found)} {_achievement(found)}"
    if found.solution.bound.targets:
        sentence += ", meeting the targets" if figures.targets_met else ", though it misses a target"
    if not figures.settled:
        return f"{sentence}, but its queues do not settle."
    if figures.mean_wait is None:
        return f"{sentence}."
    return f"{sentence}, and a load waits {time_in_figures(found.scenario, figures.mean_wait)} on average."


def _worth(found: Overview, *keys: str) -> float:
    """The most that one more of these adds, as a share of the gain."""
    gains = [
        tried.gain_added
        for tried in found.improvements
        if isinstance(tried.change, Step) and tried.change.parameter in keys
    ]
    return max(gains, default=0) / (abs(found.figures.evaluation.gain) or 1)


def _busy(share: float) -> str:
    return f"busy {percent(share, 0).replace('100%', 'over 99%')}"


def _limit_of_fleet(busy: float, fill: float | None) -> str:
    words = f"The fleet limits it: the AGVs are {_busy(busy)} of the time"
    return words if fill is None else f"{words}, and {percent(fill, 0)} full while they drive"


def _busiest_machines(scenario: Scenario, measures: Measures) -> tuple[float, str]:
    """The share of the time that the busiest one works, and that in words. Those that tie with it are named too."""
    shares = dict(zip(scenario.names, measures.machines_in_use.tolist(), strict=True))
    most = max(shares.values(), default=0.0)
    names = [name for name, share in shares.items() if share > most - _TIED]
    verb = "works" if len(names) == 1 else "each work"
    return most, f"{listed(names, _MOST_TIED)} {verb} {percent(most, 0)} of the time"


def _limit_of_round(scenario: Scenario, measures: Measures, machine_share: float, machines: str) -> str:
    fill, cause = fleet_in_use(scenario, measures)
    if machine_share > max(fill, _BUSY):
        return f"The machines limit it: {machines}"
    if fill > _BUSY:
        return cause_in_words(scenario, cause).what
    _, leg = measures.fullest_leg(scenario)
    return f"Only the demand limits it: the fullest leg, from {leg}, is {percent(fill, 0)} full"


def _limit_of_bought_fleet(found: Overview, workload: float) -> str:
    """It has room to spare, so this is what would run short first."""
    optimum, fleet, network = found.solution.outcome.optimum, found.figures.fleet, found.scenario.network
    limit = optimum.bottleneck
    if network.battery and network.overtime > 1:  # the charging can wait for closed time
        workload -= optimum.chargers.use
    if limit.kind == "chargers" and (use := found.figures.measures.charging / limit.capacity) > fleet.busy:
        words = f"The chargers are nearest to their limit: they are in use {percent(use, 0)} of the time"
    elif limit.kind in ("fleet", "chargers"):
        use = workload / found.scenario.agvs
        words = f"The fleet is nearest to its limit: the work needs at least {percent(use, 0)} of its time"
    else:
        words = (
            f"Nearest to its limit is {resource_in_words(limit)}, at {percent(limit.use / limit.capacity, 0)}"
        )
    if not found.scenario.round:  # trains drive their laps however little they carry
        words += f", and the AGVs are {_busy(fleet.busy)}"
    if fleet.blocked:
        words += f", with {percent(fleet.blocked, 0)} lost in traffic"
    return words


def _limit_of_free_fleet(found: Overview, share: float, machines: str) -> str:
    """Or of the machines beside it: the busiest of those works that `share` of the time."""
    busy, has_rates = found.figures.fleet.busy, found.scenario.network.has_rates
    an_agv_helps = _worth(found, "agvs") > _WORTHWHILE_AGV
    if share > max(busy, _BUSY) and (has_rates or not an_agv_helps):
        return f"The machines limit it: {machines}, and the AGVs {percent(busy, 0)}"
    if busy > _BUSY:
        return _limit_of_fleet(busy, found.figures.fill)
    if an_agv_helps:
        return f"Waiting for an AGV limits it, though the fleet is busy only {percent(busy, 0)} of the time"
    if has_rates:
        return f"Only the demand limits it: the AGVs are busy {percent(busy, 0)} of the time"
    if _worth(found, "buffer", "output_buffer") > _WORTHWHILE_PLACE:
        return "Its buffers limit it"
    return f"Waiting for deliveries limits it: the AGVs are busy {percent(busy, 0)} of the time"


def limit_of(found: Overview) -> str:
    scenario, measures = found.scenario, found.figures.measures
    if found.solution.bound.high < 0:
        return "It loses money, because its parts cost more than they earn"
    if chargers := lack_of_chargers(scenario, measures):
        return cause_in_words(scenario, chargers).what
    share, machines = _busiest_machines(scenario, measures)
    if share <= _BUSY and (congestion := congestion_of(scenario, measures)):
        return cause_in_words(scenario, congestion).what
    workload = found.sizing.workload if found.sizing and found.sizing.to_buy else None
    # An endless supply would take up whatever room the fleet has.
    if share <= _BUSY and workload and not scenario.network.has_supply:
        return _limit_of_bought_fleet(found, workload)
    if scenario.round:
        return _limit_of_round(scenario, measures, share, machines)
    return _limit_of_free_fleet(found, share, machines)


def _benefit(found: Overview, effect: Effect) -> str | None:
    """None where it is within the noise."""
    scenario, more_parts, wait = found.scenario, effect.throughput.amount or 0, effect.wait.amount or 0
    if scenario.network.has_rates and more_parts < _MORE_PARTS * found.throughput and wait < 0:
        return f"would cut the wait by {_wait(scenario, -wait)}"
    if (effect.gain.beyond_noise or 0) <= 0:
        return None
    if more_parts > 0:
        return f"would add {_amount(scenario, more_parts, 'parts', 2)}"
    if not found.has_money:
        return None
    return f"would add {figure(effect.gain.amount, 2)} {per(scenario)} to the gain"


def best_change(found: Overview) -> tuple[str, str] | None:
    """Its name, and what it would do."""
    if found.improvements and (benefit := _benefit(found, found.improvements[0].effect)):
        return change_name(found.improvements[0].change), benefit
    return None


def _first_change(found: Overview) -> str:
    if not (change := best_change(found)):
        return ""
    name, benefit = change
    if name.startswith("One "):
        name = name[0].lower() + name[1:]
    return f"; the best change tried ({name}) {benefit}"


def _claim(found: Overview) -> str:
    sizing, solution = found.sizing, found.solution
    if sizing and sizing.proven_least_agvs > 1:
        return f"fewer than {counted(sizing.proven_least_agvs, 'AGV')} cannot be enough"
    verb = "earns" if found.has_money else "makes"
    if solution.is_exact and solution.status == "optimal":
        return f"no dispatch policy {'that meets the targets ' * bool(solution.bound.targets)}{verb} more"
    bound = solution.bound.high if solution.bound.is_about_the_plant else found.solution.outcome.upper_bound
    if found.has_money:
        return f"no dispatch policy can earn more than {figure(bound)} {per(found.scenario)}"
    return f"no dispatch policy can make more than {_amount(found.scenario, bound, 'parts')}"


def proven_in_words(found: Overview) -> str:
    if found.sizing and found.sizing.to_buy:
        return f"{buying.least_line(found.sizing)} The other figures are simulated."
    if found.solution.is_exact:
        return f"It is proven that {_claim(found)}, and these figures are exact."
    simulation = "gives the other figures"
    if found.sizing and found.sizing.enough:
        simulation = f"shows that a fleet of {found.scenario.agvs} is enough, and {simulation}"
    return f"It is proven that {_claim(found)}; simulation of the plant as described {simulation}."


def three_sentences(found: Overview) -> list[str]:
    bill = bill_lines(found.sizing) if found.sizing and not found.sizing.to_buy else []
    cure = cure_lines(found.sizing) if found.sizing and not found.sizing.to_buy else []
    decision = "\n".join([*cure, decision_in_words(found), *bill])
    return [decision, f"{limit_of(found)}{_first_change(found)}.", proven_in_words(found)]
