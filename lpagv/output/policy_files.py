"""Writes policies. `dispatch/stored.py` reads them, and describes the formats."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lpagv.dispatch.exact import Exact
from lpagv.dispatch.policy import Table
from lpagv.dispatch.state import Frame
from lpagv.dispatch.stored import FORMAT, describe
from lpagv.files import write_csv, written_whole


def _write_stamped(
    path: Path, kind: str, frame: Frame, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    plant = describe(kind, frame)
    stamped = ((*row, "" if number else plant, FORMAT) for number, row in enumerate(rows))
    write_csv(path, [*header, "plant", "format"], stamped)


def write_policy_csv(path: Path, exact: Exact, *, with_shares: bool) -> None:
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
    _write_stamped(path, "policy", frame, header, rows())


def write_binary(path: Path, kind: str, frame: Frame, table: Table) -> None:
    arrays: dict[str, Any] = {"actions": table.actions, "mixed": table.mixed, "odds": table.odds}
    if table.values is not None:
        arrays["values"] = table.values.astype(np.float32)
    with written_whole(path) as scratch:
        np.savez_compressed(scratch, format=FORMAT, plant=describe(kind, frame), **arrays)
