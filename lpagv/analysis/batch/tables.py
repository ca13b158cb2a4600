"""A batch's results as rows, read from the store in the study's order."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from lpagv.analysis.batch.case import Case
from lpagv.analysis.batch.store import Store, opened
from lpagv.model.counting import count_for_json, count_states
from lpagv.model.shape import PlantShape
from lpagv.policies.rules import FORMAT_1_RULES as RULES
from lpagv.policies.rules import ON_FLOWS
from lpagv.readers.study import Study
from lpagv.tables import JSON_FORMAT, Json, Result, frame

if TYPE_CHECKING:
    from pandas import DataFrame

_STATION = ("throughput", "utilisation", "mean_stock", "min_throughput", "target_price")
_DESCRIBED = ("policy", "gain", "upper_bound", "targets_met", "mean_wait")
_OF_FLOWS = ("blocked", "down", "carried")
_DERIVATIVES = ("d_processing_time", "d_delivery_time", "d_return_time", "d_reward", "d_holding_cost", "kink")


@dataclass(frozen=True)
class Tables:
    study: Study
    template: Case  # the settings that all cases share

    def cases(self) -> Iterator[Case]:
        return (replace(self.template, scenario=scenario) for _, _, scenario in self.study.cases())

    @cached_property
    def _kinds(self) -> set[tuple[bool, bool, bool]]:
        plants = (scenario for _, _, scenario in self.study.cases())
        return {
            (plant.format > 1, not plant.model_fit.same_as_model, plant.network.is_star) for plant in plants
        }

    @property
    def _has_flows(self) -> bool:
        """Whether any case has more than the paper's plant. Only then do the tables have columns for it."""
        return any(kind[0] for kind in self._kinds)

    @property
    def _rule_columns(self) -> list[str]:
        stars = {kind[2] for kind in self._kinds}
        names = dict.fromkeys((*RULES * (True in stars), *tuple(ON_FLOWS) * (False in stars)))
        keys = ("gain", "targets_met", *("deadlocks",) * (False in stars))
        return [f"{key}_{name}" for key in keys for name in names if self.study.rules]

    @property
    def result_columns(self) -> list[str]:
        fixed = ["scenario", *self.study.keys, "status", "gain", "method", "states", "error"]
        return [
            *fixed,
            *self._rule_columns,
            "gain_kind",
            "gain_low",
            "gain_high",
            "interval_low",
            "interval_high",
            "targets_met",
            "fleet_utilisation",
            *(("mean_wait", "carried") if self._has_flows else ()),
            *(f"described_{key}" for key in _DESCRIBED if any(kind[1] for kind in self._kinds)),
            "case",
            "file",
        ]

    @property
    def station_columns(self) -> list[str]:
        derivatives = [
            *(("d_mtbf", "d_mttr", "d_arrivals") if self._has_flows else ()),
            *_DERIVATIVES,
        ] * self.study.derivatives
        return [
            "scenario",
            *self.study.keys,
            "station",
            *_STATION,
            *(_OF_FLOWS if self._has_flows else ()),
            *derivatives,
            "case",
        ]

    def _stored(self, store: Store) -> Iterator[tuple[Json, Json, Case]]:
        for number, (base, values, scenario) in enumerate(self.study.cases(), 1):
            case = replace(self.template, scenario=scenario)
            head = {"scenario": scenario.name, **dict(zip(self.study.keys, values, strict=True))}
            yield head | {"case": number, "file": base.file}, store.get(case.key) or {}, case

    def results(self, store: Store) -> Iterator[Json]:
        columns = self.result_columns
        for head, result, case in self._stored(store):
            low, high = result.get("gain_bounds") or (None, None)
            row = result | head | {"gain_low": low, "gain_high": high}
            row["interval_low"], row["interval_high"] = result.get("gain_interval") or (None, None)
            row["fleet_utilisation"] = result.get("fleet", {}).get("utilisation")
            row["states"] = row.get("states") or count_for_json(count_states(PlantShape.of(case.scenario)))
            row |= {f"described_{key}": own for key, own in (result.get("as_described") or {}).items()}
            streams = (*result.get("flows", ()), *result.get("stations", ()))
            row["carried"] = min(
                (own["carried"] for own in streams if own.get("carried") is not None), default=None
            )
            yield {column: row.get(column) for column in columns}

    def stations(self, store: Store) -> Iterator[Json]:
        columns = self.station_columns
        for head, result, case in self._stored(store):
            for i, name in enumerate(case.scenario.names):
                row = (result["stations"][i] if "stations" in result else {}) | head | {"station": name}
                yield {column: row.get(column) for column in columns}


@dataclass(frozen=True, eq=False, kw_only=True)
class Batch(Result):
    folder: Path
    cases: int
    solved: int  # in this run; the others were stored already
    statuses: dict[str, int]
    files: tuple[Path, ...]
    _tables: Tables = field(repr=False)
    first_failure: str | None = field(repr=False)

    @cached_property
    def results(self) -> "DataFrame":
        with opened(self.folder) as store:
            return frame(list(self._tables.results(store)))

    @cached_property
    def stations(self) -> "DataFrame":
        with opened(self.folder) as store:
            return frame(list(self._tables.stations(store)))

    def to_dict(self) -> Json:
        counts = {"cases": self.cases, "solved": self.solved, "reused": self.cases - self.solved}
        return {
            "format": JSON_FORMAT,
            **counts,
            "statuses": self.statuses,
            "files": list(map(str, self.files)),
        }
