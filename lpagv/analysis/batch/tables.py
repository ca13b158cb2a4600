"""A batch's results as rows, read from the store in the study's order."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from lpagv.analysis.batch.case import Case
from lpagv.analysis.batch.store import Store, opened
from lpagv.analysis.fleets.money import MONEY_KEYS
from lpagv.model.counting import count_for_json, count_states
from lpagv.model.shape import PlantShape
from lpagv.plant.scenario import Scenario
from lpagv.policies.rules import FIRST_STAR_RULES, ON_FLOWS
from lpagv.readers.study import Study
from lpagv.tables import JSON_FORMAT, Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame

_STATION = ("throughput", "utilisation", "mean_stock", "min_throughput", "target_price")
_DESCRIBED = ("policy", "gain", "upper_bound", "targets_met", "mean_wait")
_ONLY_SIMULATED = ("lead_time", "falls_behind")  # so a plant with a model has them as described
# The columns of a batch that sizes its cases, by the keys of `size`.
_SIZED = ("recommended_agvs", "recommended_chargers", "recommended_policy", "recommended_mean_wait")
_PROVEN = ("proven_least_agvs", "proven_least_chargers", "workload")
_OF_FLOWS = ("blocked", "down", "carried")
_DERIVATIVES = ("d_processing_time", "d_delivery_time", "d_return_time", "d_reward", "d_holding_cost", "kink")


def _kinds_of(plant: Scenario) -> set[str]:
    """What decides the columns that a case needs."""
    network = plant.network
    kinds = {
        "extended": not plant.is_the_papers,
        "not the model": not plant.model_fit.same_as_model,
        "star" if network.is_star else "network": True,
        "tours": network.has_tours,
        "zones": network.has_zones,
    }
    return {kind for kind, applies in kinds.items() if applies}


def _solved_row(result: Json, plant: Scenario) -> Json:
    low, high = result.get("gain_bounds") or (None, None)
    row = result | {"gain_low": low, "gain_high": high}
    row["interval_low"], row["interval_high"] = result.get("gain_interval") or (None, None)
    row |= {f"fleet_{key}": result.get("fleet", {}).get(key) for key in ("utilisation", "blocked")}
    row["states"] = row.get("states") or count_for_json(count_states(PlantShape.of(plant)))
    row |= {f"described_{key}": value for key, value in (result.get("as_described") or {}).items()}
    row |= {key: row[f"described_{key}"] for key in _ONLY_SIMULATED if f"described_{key}" in row}
    streams = (*result.get("flows", ()), *result.get("stations", ()))
    row["carried"] = min(
        (stream["carried"] for stream in streams if stream.get("carried") is not None), default=None
    )
    return row


def _sized_row(result: Json, plant: Scenario) -> Json:
    """A study may vary agvs and margin, so those of the result have other names."""
    purchase = result.get("purchase") or {}
    return (result | purchase) | {
        "purchase_agvs": purchase.get("agvs"),
        "currency": plant.costs and plant.costs.currency,
        "missing_blocks": "; ".join(map(", ".join, result.get("missing_blocks") or ())),
        "margin_held": result.get("margin"),
        "agvs_with_no_margin": result["agvs"] if result.get("enough") else None,
    }


@dataclass(frozen=True)
class StudyResults:
    """The results stay JSON from the store to the file, since a folder may hold those of an earlier release."""

    study: Study
    template: Case  # the settings that all cases share

    def cases(self) -> Iterator[Case]:
        """In the study's order."""
        return (replace(self.template, scenario=scenario) for _, _, scenario in self.study.cases())

    @cached_property
    def _kinds(self) -> set[str]:
        return {kind for case in self.cases() for kind in _kinds_of(case.scenario)}

    @property
    def _rule_columns(self) -> list[str]:
        # Stored folders have no results for a star's later rules.
        names, keys = list(FIRST_STAR_RULES) if "star" in self._kinds else [], ["gain", "targets_met"]
        if "network" in self._kinds:
            names, keys = [*names, *ON_FLOWS], [*keys, "deadlocks"]
        return [f"{key}_{name}" for key in keys for name in dict.fromkeys(names) if self.study.rules]

    @property
    def result_columns(self) -> list[str]:
        """The header of results.csv."""
        if self.study.size:
            purchase = ["purchase_agvs", "purchase_chargers", *MONEY_KEYS, "currency"]
            fleet = [*_SIZED, "margin_held", "agvs_with_no_margin", *_PROVEN]
            fleet += ["missing_blocks"] * ("zones" in self._kinds)
            return ["scenario", *self.study.keys, "status", *purchase, *fleet, "error", "case", "file"]
        columns = ["scenario", *self.study.keys, "status", "gain", "method", "states", "error"]
        columns += self._rule_columns
        columns += ["gain_kind", "gain_low", "gain_high", "interval_low", "interval_high"]
        columns += ["targets_met", "fleet_utilisation"]
        if "extended" in self._kinds:
            columns += ["mean_wait", "carried"]
        if "tours" in self._kinds:
            columns += ["lead_time", "fill", "falls_behind", "timetable_kept"]
        if "zones" in self._kinds:
            columns += [key for key in ("lead_time", "falls_behind", "fleet_blocked") if key not in columns]
        if "not the model" in self._kinds:
            columns += [f"described_{key}" for key in _DESCRIBED]
        return [*columns, "case", "file"]

    @property
    def station_columns(self) -> list[str]:
        """The header of stations.csv."""
        columns = ["scenario", *self.study.keys, "station", *_STATION]
        if "extended" in self._kinds:
            columns += _OF_FLOWS
        if self.study.derivatives and "extended" in self._kinds:
            columns += ["d_mtbf", "d_mttr", "d_arrivals"]
        if self.study.derivatives:
            columns += _DERIVATIVES
        return [*columns, "case"]

    def _stored(self, store: Store) -> Iterator[tuple[Json, Json, Case]]:
        for number, (base, values, scenario) in enumerate(self.study.cases(), 1):
            case = replace(self.template, scenario=scenario)
            head = {"scenario": scenario.name, **dict(zip(self.study.keys, values, strict=True))}
            yield head | {"case": number, "file": base.file}, store.get(case.key) or {}, case

    def results(self, store: Store) -> Iterator[Json]:
        """A row for each case. One that is not stored yet has blanks."""
        columns = self.result_columns
        for head, result, case in self._stored(store):
            row = (_sized_row if self.study.size else _solved_row)(result, case.scenario) | head
            yield {column: row.get(column) for column in columns}

    def stations(self, store: Store) -> Iterator[Json]:
        """A row for each station of each case."""
        columns = self.station_columns
        for head, result, case in self._stored(store):
            for i, name in enumerate(case.scenario.names):
                row = (result["stations"][i] if "stations" in result else {}) | head | {"station": name}
                yield {column: row.get(column) for column in columns}


@dataclass(frozen=True, eq=False, kw_only=True)
class Batch(Result):
    """What `batch` returns."""

    folder: Path
    cases: int
    solved: int  # in this run; the others were stored already
    statuses: dict[str, int]
    files: tuple[Path, ...]
    _tables: StudyResults = field(repr=False)
    first_failure: str | None = field(repr=False)

    @cached_property
    def results(self) -> "DataFrame":
        """A row for each case."""
        with opened(self.folder) as store:
            return frame(list(self._tables.results(store)))

    @cached_property
    def stations(self) -> "DataFrame":
        """A row for each station of each case."""
        with opened(self.folder) as store:
            return frame(list(self._tables.stations(store)))

    def to_dict(self) -> Json:
        """What `batch --json` prints."""
        counts = {"cases": self.cases, "solved": self.solved, "reused": self.cases - self.solved}
        return {
            "format": JSON_FORMAT,
            **counts,
            "statuses": self.statuses,
            "files": list(map(str, self.files)),
        }
