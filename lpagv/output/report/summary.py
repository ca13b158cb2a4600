"""The decision in three sentences: the fleet and what it achieves, what limits the plant, and what is proven."""

from lpagv.analysis.improvements import Improvement
from lpagv.analysis.overview import Overview
from lpagv.output.text.analysis import change_name, step_name
from lpagv.output.text.measures import ALL_CARRIED
from lpagv.output.text.words import counted, figure, hourly, in_minutes, per, percent
from lpagv.plant.scenario import Scenario
from lpagv.solving.any_fleet import has_rates

_BUSY = 0.8
_WORTHWHILE = 0.02  # of the gain, for one more AGV or place


def improvement_name(own: Improvement) -> str:
    return change_name(own.change, own.change["change"]) if "value" in own.change else step_name(own.change)


def _amount(scenario: Scenario, rate: float, noun: str, digits: int = 3) -> str:
    factor, period = hourly(scenario)
    return f"{figure(rate * factor, digits)} {noun} {period}"


def _wait(scenario: Scenario, wait: float) -> str:
    factor, unit = in_minutes(scenario)
    return f"{figure(wait * factor, 2)} {unit}"


def _decision(found: Overview) -> str:
    scenario, figures, sizing = found.scenario, found.figures, found.sizing
    fleet = counted(scenario.agvs, "AGV")
    opening = f"With {fleet}, this plant can" if not sizing else f"Use {fleet}: then this plant can"
    if sizing and not sizing.enough:
        opening = f"No fleet tried is enough; with {fleet}, this plant can"
    if has_rates(scenario):
        shares = [
            row["carried"]
            for row in (*figures["flows"], *figures["stations"])
            if row.get("carried") is not None
        ]
        if min(shares) >= ALL_CARRIED and figures.get("settled", True):
            carried = "all that is offered"
        else:
            carried = f"at least {percent(min(shares))} of every rate"
        does = f"move {_amount(scenario, float(found.measures.moved.sum()), 'loads')}, {carried}"
    else:
        does = f"make {_amount(scenario, found.throughput, 'parts')} and earn {figure(figures['gain'])} {per(scenario)}"
    if found.solved.targets:
        does += ", meeting the targets" if figures["targets_met"] else ", though it misses a target"
    if not figures.get("settled", True):
        return f"{opening} {does}, but its queues do not settle."
    wait = figures["mean_wait"]
    return f"{opening} {does}" + (
        "." if wait is None else f", and a load waits {_wait(scenario, wait)} on average."
    )


def _worth(found: Overview, key: str) -> float:
    """What one more of something adds, as a share of the gain."""
    gains = [own.effect["gain_change"] for own in found.improvements if own.change["parameter"] == key]
    return float(max(gains, default=0) / (abs(found.figures["gain"]) or 1))


def _limit(found: Overview) -> str:
    scenario, measures, fleet = found.scenario, found.measures, found.figures["fleet"]
    busy, battery = fleet["utilisation"] + fleet["charging"], scenario.network.battery
    machines = sorted(zip((measures.utilisation + measures.down).tolist(), scenario.names, strict=True))
    share, name = machines[-1] if machines else (0.0, "")
    if found.solved.gain_bounds[1] < 0:
        return "It loses money, because its parts cost more than they earn"
    if battery and battery.chargers < scenario.agvs and measures.charging > 0.9 * battery.chargers:
        return f"The chargers limit it: they are in use {percent(measures.charging / battery.chargers, 0)} of the time"
    if _worth(found, "agvs") > 2.5 * _WORTHWHILE and not has_rates(scenario):
        share = 0.0
    if share > max(busy, _BUSY):
        return f"The machines limit it: {name} works {percent(share, 0)} of the time, and the AGVs {percent(busy, 0)}"
    if busy > _BUSY:
        return f"The fleet limits it: the AGVs are busy {percent(busy, 0).replace('100%', 'over 99%')} of the time"
    if _worth(found, "agvs") > 2.5 * _WORTHWHILE:
        return f"Waiting for an AGV limits it, though the fleet is busy only {percent(busy, 0)} of the time"
    if not has_rates(scenario) and max(_worth(found, "buffer"), _worth(found, "output_buffer")) > _WORTHWHILE:
        return "Its buffers limit it"
    cause = "Only the demand limits it" if has_rates(scenario) else "Waiting for deliveries limits it"
    return f"{cause}: the AGVs are busy {percent(busy, 0)} of the time"


def _first_change(found: Overview) -> str:
    scenario, best = found.scenario, next(iter(found.improvements), None)
    if best is None:
        return ""
    effect, name = best.effect, improvement_name(best)
    wait, clear = (
        effect["wait_change"],
        (effect.get("gain_change_interval") or [effect["gain_change"]])[0] > 0,
    )
    if has_rates(scenario) and effect["throughput_change"] < 0.01 * found.throughput and wait and wait < 0:
        helps = f"would cut the wait by {_wait(scenario, -wait)}"
    elif clear and effect["throughput_change"] > 0:
        helps = f"would add {_amount(scenario, effect['throughput_change'], 'parts', 2)}"
    else:
        helps = f"would add {figure(effect['gain_change'], 2)} {per(scenario)} to the gain" * clear
    return (
        f"; the best change tried ({name[0].lower() + name[1:] if name.startswith('One ') else name}) {helps}"
        * bool(helps)
    )


def _proven(found: Overview) -> str:
    scenario, sizing, solved = found.scenario, found.sizing, found.solved
    if sizing and sizing.proven_least_agvs > 1:
        claim = f"fewer than {counted(sizing.proven_least_agvs, 'AGV')} cannot be enough"
    elif found.is_exact and solved.status == "optimal":
        claim = f"no dispatch policy{' that meets the targets' * bool(solved.targets)} earns more"
    else:
        bound = solved.gain_bounds[1] if scenario.model_fit.same_as_model else found.described.upper_bound
        claim = f"no dispatch policy can earn more than {figure(bound)} {per(scenario)}"
    if found.is_exact:
        return f"It is proven that {claim}, and these figures are exact."
    shown = "shows that this fleet is enough, and " * bool(sizing and sizing.enough)
    return f"It is proven that {claim}; simulation of the plant as described {shown}gives the other figures."


def three_sentences(found: Overview) -> list[str]:
    return [_decision(found), f"{_limit(found)}{_first_change(found)}.", _proven(found)]
