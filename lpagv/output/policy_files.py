"""Writes policies. `dispatch/stored.py` reads them, and describes the formats."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lpagv.dispatch.exact import Exact
from lpagv.dispatch.policy import TablePolicy
from lpagv.dispatch.rules import IndexPolicy
from lpagv.dispatch.state import Frame
from lpagv.dispatch.stored import COUNTS, FORMAT, describe
from lpagv.files import write_csv, written_whole


def _write_stamped(
    path: Path, kind: str, frame: Frame, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> Path:
    plant = describe(kind, frame)
    stamped = ((*row, "" if number else plant, FORMAT) for number, row in enumerate(rows))
    write_csv(path, [*header, "plant", "format"], stamped)
    return path


def write_policy_csv(path: Path, exact: Exact, *, with_shares: bool) -> Path:
    frame = Frame.of(exact.model.scenario)
    process, answer = exact.process, exact.answer
    values, times = exact.after_decision
    stations = ("", *frame.names)

    def rows() -> Iterator[Sequence[object]]:
        for numbers, parts in exact.model.space.chunks():
            flat = [",".join(map(str, state)) for state in exact.model.space.flat(parts).tolist()]
            first, last = process.choice_start[[numbers[0], numbers[-1] + 1]]
            used = first + np.flatnonzero(answer.policy[first:last])
            states, actions = process.choice_state[used], process.choice_action[used].tolist()
            shares = [""] * len(used)
            if with_shares:
                shares = (
                    exact.occupancy.visits[states] * answer.policy[used] * times[process.choice_row[used]]
                ).tolist()
            sources = [exact.method] * len(used)
            if answer.from_lp is not None:
                sources = np.where(answer.from_lp[states], "lp", "completion").tolist()
            yield from zip(
                [flat[number] for number in (states - numbers[0]).tolist()],
                actions,
                [stations[action] for action in actions],
                answer.policy[used].tolist(),
                shares,
                answer.bias[states].tolist(),
                sources,
                values[states].tolist(),
                strict=True,
            )

    header = ("state", "action", "station", "probability", "time_share", "bias", "source", "wait_value")
    return _write_stamped(path, "policy", frame, header, rows())


def write_dispatch_csv(path: Path, policy: TablePolicy) -> Path:
    frame, table = policy._frame, policy._table
    stations, width = ("", *frame.names), len(frame.names) + 1

    def rows() -> Iterator[Sequence[object]]:
        for numbers, parts in table.space.chunks():
            odds = table.probability(np.repeat(numbers, width), np.tile(np.arange(width), len(numbers)))
            row, actions = np.divmod(np.flatnonzero(odds), width)
            flat = table.space.flat(parts)[row].tolist()
            for state, action, probability in zip(
                flat, actions.tolist(), odds[odds > 0].tolist(), strict=True
            ):
                yield *state, action, stations[action], probability

    counts = [f"{count}_{i} ({name})" for count in COUNTS for i, name in enumerate(frame.names, 1)]
    return _write_stamped(
        path, "dispatch", frame, [*counts, "at_home", "action", "station", "probability"], rows()
    )


def write_index_csv(path: Path, policy: IndexPolicy) -> Path:
    """The thresholds appear as the index of waiting, so the rule for a reader is: the highest index wins."""
    frame = policy._frame
    rows: list[Sequence[object]] = [
        (action, name, stock, inbound, "", float(index))
        for action, (name, table) in enumerate(zip(frame.names, policy._indices, strict=True), 1)
        for (stock, inbound), index in np.ndenumerate(table)
        if index > -np.inf
    ]
    never = min(float(table[table > -np.inf].min()) for table in policy._indices) - 1
    thresholds = np.where(policy._thresholds > -np.inf, policy._thresholds, never).tolist()
    rows += [(0, "", "", "", at_home, thresholds[at_home]) for at_home in range(1, frame.agvs + 1)]
    header = ("action", "station", "stock", "inbound", "at_home", "index")
    return _write_stamped(path, "proportional" if policy._proportional else "index", frame, header, rows)


def write_binary(path: Path, policy: TablePolicy, *, with_values: bool = True) -> Path:
    table = policy._table
    arrays: dict[str, Any] = {"actions": table.actions, "mixed": table.mixed, "odds": table.odds}
    if with_values and table.values is not None:
        arrays["values"] = table.values.astype(np.float32)
    with written_whole(path) as scratch:
        np.savez_compressed(scratch, format=FORMAT, plant=describe(path.stem, policy._frame), **arrays)
    return path
