"""What tells two cases apart in a batch folder of format 1."""

from lpagv.plant.scenario import Scenario


def stations_in_key(scenario: Scenario) -> list[list[object]]:
    """Later formats have these in their fingerprint."""
    if scenario.format > 1:
        return []
    return [
        [
            station.name,
            *((time.mean, time.phases) for time in station.times),
            station.buffer,
            station.reward,
            station.holding_cost,
            station.min_throughput,
        ]
        for station in scenario.stations
    ]


def stations_tell_all(scenario: Scenario) -> bool:
    """Where the model is the plant as described, the Erlang times decide the result."""
    return scenario.format == 1 and scenario.model_fit.same_as_model
