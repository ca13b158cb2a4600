"""One state as a user gives it: checked, and said in words."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import NamedTuple

from lpagv.dispatch.space import Shape, shapes_of
from lpagv.errors import InputError, shown
from lpagv.plant.scenario import Scenario, station_number

Counts = Mapping[str, int] | Sequence[int] | None


class Local(NamedTuple):
    """The paper's x, t and w for one station."""

    work: int
    outbound: tuple[int, ...]
    returning: tuple[int, ...]


class Seen(NamedTuple):
    """What a controller can see. Each tuple has one count per station."""

    stock: tuple[int, ...]
    inbound: tuple[int, ...]
    returning: tuple[int, ...]
    at_home: int


def _count(value: object, field: str) -> int:
    if type(value) is int and value >= 0:
        return value
    if (
        isinstance(value, Integral | float)
        and not isinstance(value, bool)
        and value % 1 == 0
        and int(value) >= 0
    ):
        return int(value)
    raise InputError(f"{field} must hold whole numbers of at least 0, not {shown(value)}.")


class Frame(NamedTuple):
    """All that a policy knows of its plant."""

    agvs: int
    names: tuple[str, ...]
    shapes: tuple[Shape, ...]

    @classmethod
    def of(cls, scenario: Scenario) -> "Frame":
        return cls(scenario.agvs, scenario.names, shapes_of(scenario))

    @property
    def has_phases(self) -> bool:
        return any(shape[1:] != (1, 1, 1) for shape in self.shapes)

    def without_phases(self) -> "Frame":
        """The frame of what can be observed."""
        return self._replace(shapes=tuple(Shape(shape.buffer) for shape in self.shapes))

    def read(
        self, state: Sequence[int] | None, stock: Counts, inbound: Counts, returning: Counts
    ) -> list[Local]:
        """A feasible state, from the paper's flat form or from counts. Counts mean activities just begun."""
        if state is None:
            counts = map(self._per_station, (stock, inbound, returning), ("stock", "inbound", "returning"))
            locals_ = [
                Local(parts * work, (0,) * (out - 1) + (going,), (0,) * (back - 1) + (coming,))
                for (_, work, out, back), parts, going, coming in zip(self.shapes, *counts, strict=True)
            ]
            self._check(locals_, None)
            return locals_
        if not (stock is None and inbound is None and returning is None):
            raise InputError("Give the state either whole or by stock, inbound and returning, not both ways.")
        numbers = [_count(value, "state") for value in state]
        return self._from_flat(numbers)

    def _per_station(self, counts: Counts, field: str) -> list[int]:
        values = [0] * len(self.names)
        labelled: dict[str, int] = getattr(counts, "to_dict", dict)()
        if any(isinstance(label, str) for label in labelled):  # a pandas Series by name
            counts = labelled
        if isinstance(counts, Mapping):
            for name, count in counts.items():
                values[station_number(name, self.names)] = _count(count, field)
        elif counts is not None:
            if len(counts) != len(values):
                raise InputError(f"{field} needs {len(values)} numbers, one per station, not {len(counts)}.")
            values = [_count(count, field) for count in counts]
        return values

    def _from_flat(self, numbers: list[int]) -> list[Local]:
        count = len(self.shapes)
        outs, backs = sum(s.out_phases for s in self.shapes), sum(s.back_phases for s in self.shapes)
        if len(numbers) != count + outs + backs + 1:
            raise InputError(
                f"state needs {count + outs + backs + 1} numbers, not {len(numbers)}: {count} for work at the "
                f"stations, {outs} for AGVs on the way out, {backs} for AGVs on the way back, and 1 for AGVs at home."
            )
        locals_, t, w = [], count, count + outs
        for work, (_, _, out, back) in zip(numbers, self.shapes, strict=False):
            locals_.append(Local(work, tuple(numbers[t : t + out]), tuple(numbers[w : w + back])))
            t, w = t + out, w + back
        self._check(locals_, numbers[-1])
        return locals_

    def _check(self, locals_: list[Local], at_home: int | None) -> None:
        faults, away = [], 0
        for name, shape, (work, outbound, returning) in zip(self.names, self.shapes, locals_, strict=True):
            stock, inbound = -(-work // shape.work_phases), sum(outbound)
            away += inbound + sum(returning)
            if stock + inbound > shape.buffer:
                faults.append(
                    f"state: station {shown(name)}: stock {stock} and inbound {inbound} do not fit in its "
                    f"buffer of {shape.buffer}. Lower one of them."
                )
        if away > self.agvs or (at_home is not None and away + at_home != self.agvs):
            faults.append(
                f"state: its AGVs add up to {away + (at_home or 0)}, but the plant has {self.agvs}. Recount them."
            )
        if faults:
            raise InputError("\n".join(faults))

    def observe(self, locals_: Sequence[Local]) -> Seen:
        stock = tuple(
            -(-local.work // shape.work_phases) for local, shape in zip(locals_, self.shapes, strict=True)
        )
        inbound = tuple(sum(local.outbound) for local in locals_)
        returning = tuple(sum(local.returning) for local in locals_)
        return Seen(stock, inbound, returning, self.agvs - sum(inbound) - sum(returning))

    def in_words(self, seen: Seen) -> str:
        def listed(counts: tuple[int, ...], keep_zero: bool) -> str:
            return ", ".join(
                f"{name} {n}" for name, n in zip(self.names, counts, strict=True) if n or keep_zero
            )

        phrases = [f"stock {listed(seen.stock, len(self.names) <= 8) or 'none'}"]
        phrases += [f"inbound {listed(seen.inbound, False)}"] * any(seen.inbound)
        phrases += [f"returning {listed(seen.returning, False)}"] * any(seen.returning)
        return "; ".join([*phrases, f"{seen.at_home} at home"])
