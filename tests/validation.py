"""Writes docs/validation.md: `python tests/validation.py`. `test_validation.py` checks that page."""

import tempfile
import warnings
from itertools import permutations
from math import log
from pathlib import Path
from typing import NamedTuple

import numpy as np
from closed_forms import erlang_loss, fifo_time_per_load
from kernel_runs import calibrated, figures_of, kernel_logs, measured
from random_floors import plant_on, ring
from support import PAPERS_DECISIONS, ROOT, TEXTBOOK, case, reference, textbook_process

import lpagv
from lpagv import Battery, Flow, Place, Scenario, Station, Time, Travel
from lpagv.analysis.calibration.agreement import Agreement
from lpagv.smdp.direct import lp
from lpagv.smdp.targets.rows import TargetRows

PAGE = ROOT / "docs" / "validation.md"
SIMULATED = 0.03  # the relative difference that is allowed

OPENING = """\
# Validation

lpagv's figures beside those that are known without it. `tests/validation.py` writes this page, and CI computes
every row again. An exact figure must agree in all digits shown, and a simulated one within 3%,
but for the kernel's waits.

## What has not been checked

- **No real plant.** No prediction has been held against a running hall. All examples are invented, or come from books.
- **No controller but openTCS.** `safe` control is our own, and a vendor's may need more AGVs.
  None has run a saved policy.
- **The books.** Only the paper was read in the original. The books' figures are quoted at second hand.

Before you buy, [check lpagv against a fleet that you run already](guides/running-fleet.md).
"""

KERNEL = """\
## A real openTCS kernel

Kernel 5.11.0 drove its test vehicles on [an invented loop](../tests/cases/opentcs), on a virtual clock,
at 1 m/s with 30 s of handling. [lpagv replays the same logs](../tests/kernel_runs.py), and no figure is fitted.
Under `first-idle` AGVs stay, and otherwise they park. Each cell is the kernel's, then ours.
A fleet that falls behind has no wait.

| Rule, AGVs, log | Loads an hour | Mean wait (s) |
| --- | ---: | ---: |
{rows}

Without the block on its spur, both lock. On openTCS's own demo plant, which we do not ship, 16 more throughputs
were within 1.5%. The 8 waits were off by 2.5% on average, and 10% at most.
"""

CALIBRATION = """\
## Calibration

`calibrate` finds the fleet and the rule in each of that kernel's logs.
These are its errors in the mean wait and lead time of the second half. Bold ones do not match.

| Rule, AGVs, log | With the plan | Without |
| --- | ---: | ---: |
{rows}

Of 8 logs on the demo plant, 7 match with the plan, and all without.
Fitted at 60 loads an hour, the loop's waits at 108 are off by {with_plan} with the plan, and by {without} without.
"""


class Check(NamedTuple):
    what: str
    source: str
    known: float
    ours: float
    is_simulated: bool = False
    digits: int = 5  # that are shown; a published figure may have fewer

    def agrees(self, figure):
        if self.is_simulated:
            return abs(figure - self.known) <= SIMULATED * abs(self.known)
        return self.shown(figure) == self.shown(self.known)

    def shown(self, figure):
        if self.is_simulated:
            return f"{figure:#.4g}"
        return f"{figure:.{self.digits}g}"

    @property
    def row(self):
        ours = self.shown(self.ours) + (", simulated" if self.is_simulated else "")
        return f"| {self.what} | {self.source} | {self.known:.{self.digits}g} | {ours} |"


def simulated(what, source, known, ours):
    return Check(what, source, known, ours, is_simulated=True)


def under_nearest(plant, **options):
    return lpagv.simulate(plant, "nearest", **options)


def published():
    solutions = {name: lpagv.solve(reference(name)) for name in ("example-1", "example-2")}
    agreeing = sum(
        solutions[name].decide(list(map(int, state.split(",")))).action == action
        for name, state, action in PAPERS_DECISIONS
    )
    yield Check("Best decisions that agree, of 8", "Tamaki, Hu and Ohno, tables 2 and 4", 8, agreeing)
    maintenance = textbook_process("tijms-maintenance")
    source = "Tijms, *A First Course in Stochastic Models*, example 6.1.1"
    yield Check("Least cost of maintenance", source, 0.4338, -lp.solve(maintenance).gain, digits=4)
    running = [float(pair["action"] == "run") for pair in TEXTBOOK["tijms-maintenance"]["pairs"]]
    limited = lp.solve_with_targets(maintenance, TargetRows(np.array([running]), np.array([0.92])))
    yield Check("With repairs held to 8% of the time", "The same", 0.4423, -limited.value, digits=4)
    for name, what in (("howard-taxicab", "Howard's taxicab"), ("gosavi-two-state", "Gosavi's two states")):
        gain = lp.solve(textbook_process(name)).gain
        yield Check(f"Best earnings of {what}", "Solved apart, with SciPy", TEXTBOOK[name]["gain"], gain)
    shop = under_nearest(case("job-shop").with_agvs(1), horizon=920)
    source = "Law and Kelton, *Simulation Modeling and Analysis*"
    yield simulated(
        "Jobs in 8 h, in a job shop with one truck", source, 106.77, 8 * shop.products.throughput.sum()
    )


def fleet_formulas():
    cycle = (110 + 80) / 50 + 1.25
    yield Check(
        "AGVs for [a loop](../tests/cases/loop.toml) after Groover",
        "Rate × round trip / (availability × traffic factor)",
        40 / 60 * cycle / (0.95 * 0.9),
        lpagv.check(case("loop")).workload,
    )
    yield Check(
        "Tuggers for [a milk run](../tests/cases/milk-run.toml) after Urru and others",
        "Laps × lap time + loads × handling",
        (6 * 184 + 16 * 60) / 3600,
        lpagv.check(case("milk-run")).workload,
    )
    chart = case("five-stations").with_agvs(2)
    yield simulated(
        "Loads a minute of 2 overloaded AGVs under `fifo`",
        "AGVs / (loaded trip + mean drive to a random load)",
        2 / fifo_time_per_load(chart),
        lpagv.simulate(chart, "fifo", horizon=20_000).flows.throughput.sum(),
    )
    batteries = shuttle(None, agvs=4, battery=Battery(runtime=61, charge_time=30.5))
    yield simulated(
        "Share of the time that AGVs can drive",
        "Runtime / (runtime + charge time)",
        61 / (61 + 30.5),
        under_nearest(batteries).fleet.utilisation,
    )


def shuttle(rate, *, agvs=1, back=1.0, cv=None, **keys):
    """The way out takes 1."""
    travel = Travel(times={"A": {"B": 1}, "B": {"A": back}}, cv=cv)
    return Scenario(agvs=agvs, flows=[Flow("A", "B", rate=rate)], travel=travel, idle="A", **keys)


def machine(arrivals, **keys):
    """Its row of figures. The AGV is too quick to matter."""
    travel = Travel(times={"M": {"Out": 0.01}, "Out": {"M": 0.01}})
    station = Station("M", arrivals=arrivals, **keys)
    plant = Scenario(agvs=1, stations=[station], flows=[Flow("M", "Out")], travel=travel)
    return under_nearest(plant, times="described").stations.iloc[0]


def queues():
    pollaczek = "Pollaczek-Khinchine"
    for busy in (0.7, 0.9):
        wait = under_nearest(shuttle(busy / 2)).mean_wait
        yield simulated(
            f"Wait for one AGV that is {busy:.0%} busy", f"M/D/1, {pollaczek}", busy / (1 - busy), wait
        )
    varying = under_nearest(shuttle(0.6, back=1e-6, cv=1))
    yield simulated("Wait where trips are exponential", "M/M/1", 0.6 / 0.4, varying.mean_wait)
    yield simulated("95% of those waits are within", "M/M/1", log(0.6 / 0.05) / 0.4, varying.flows.wait_95[0])
    yield simulated("95% of those lead times are within", "M/M/1", -log(0.05) / 0.4, varying.lead_time_95)
    stock = machine(0.25, processing_time=Time.gamma(2, 0.3)).mean_stock
    yield simulated("Parts at a steady machine", f"M/G/1, {pollaczek}", 0.5 + 0.25**2 * (4 + 0.36), stock)
    lost = erlang_loss(3, 2.1)
    waiting = lost / (1 - 0.7 * (1 - lost))
    stock = machine(0.7, processing_time=3, machines=3).mean_stock
    yield simulated("Parts at three machines", "M/M/3, Erlang C", 2.1 + waiting * 0.7 / 0.3, stock)
    down = machine(0.2, processing_time=2, mtbf=40, mttr=10).down
    yield simulated("Share of the time under repair", "Working share × MTTR / MTBF", 0.4 * 10 / 40, down)


def stars():
    station = Station(processing_time=1, delivery_time=2, return_time=0.01, buffer=3)
    use = lpagv.solve(Scenario(agvs=8, stations=[station])).stations.utilisation[0]
    yield Check("Use of a machine with 3 places and AGVs to spare", "Erlang B", 1 - erlang_loss(3, 2), use)
    station = Station(processing_time=4, delivery_time=2, return_time=3, buffer=1)
    longer_of_two = 4 + 3 - 1 / (1 / 4 + 1 / 3)
    gain = lpagv.solve(Scenario(agvs=1, stations=[station])).gain
    yield Check("Output with one AGV and one place", "1 / mean cycle", 1 / (2 + longer_of_two), gain)


def traffic():
    hall = ring(20)
    hall.places = {"Store": ["n0"], "Line": ["n10"]}
    document = {"flows": [{"from": "Store", "to": "Line"}], "travel": {"load_time": 3.0, "unload_time": 2.0}}
    with tempfile.TemporaryDirectory() as folder:
        free, jammed = (plant_on(hall, document | {"agvs": agvs}, Path(folder)) for agvs in (4, 9))
        loads = [under_nearest(plant, horizon=5000, replications=2).gain for plant in (free, jammed)]
    yield simulated("Loads a second of 4 AGVs on one loop", "AGVs / lap time", 4 / 25, loads[0])
    yield simulated("The same with 9, which jam", "1 / time in the fullest zone", 1 / 5, loads[1])
    travel = Travel(times={a: {b: 5} for a, b in permutations("AB")}, load_time=2, unload_time=1)
    dock = Scenario(
        agvs=60, flows=[Flow("A", "B", rate=0.3)], travel=travel, places=[Place("A", docks=1)], idle="A"
    )
    yield simulated("Wait at one dock", "M/D/1", 0.6 / (1 - 0.6), under_nearest(dock).mean_wait)


def sections():
    with warnings.catch_warnings(action="ignore", category=lpagv.LpagvWarning):
        return {
            "Published examples": [*published()],
            "Formulas for fleets": [*fleet_formulas(), *traffic()],
            "Queueing theory": [*queues(), *stars()],
        }


def kernel_row(run):
    ours = figures_of(run)
    wait = f"{run.wait:.0f}/{ours.wait:.0f}" if run.wait > 0 else ""
    loads = f"{run.loads_per_hour:.1f}/{ours.loads_per_hour:.1f}"
    return f"| `{run.policy}`, {run.agvs}, {Path(run.orders).stem} | {loads} | {wait} |"


def calibration_row(log):
    cells = []
    for result in (calibrated(log, with_plan=True), calibrated(log, with_plan=False)):
        assert (result.policy, result.agvs) == (log.policy, log.agvs)
        errors = "/".join(f"{round(error, 2) + 0.0:+.0%}" for error in result.test.errors)
        cells.append(errors if result.matches else f"**{errors}**")
    return f"| `{log.policy}`, {log.agvs}, {log.plan}-{log.loads} | {' | '.join(cells)} |"


def at_more_demand(logs, *, with_plan):
    """The least and the largest error of the wait, where a fit to one log meets another of the same rule."""
    errors = []
    for known, other in permutations(logs, 2):
        if known.policy == other.policy and known.loads < other.loads:
            keys, fleet = (
                calibrated(known, with_plan=with_plan).fit.keys,
                calibrated(other, with_plan=with_plan).fleet,
            )
            errors.append(Agreement.of(fleet.trial(keys | {"agvs": other.agvs}), fleet.missions).errors[0])
    return f"{min(errors):+.0%} to {max(errors):+.0%}"


def calibration():
    logs = kernel_logs()
    return CALIBRATION.format(
        rows="\n".join(map(calibration_row, logs)),
        with_plan=at_more_demand(logs, with_plan=True),
        without=at_more_demand(logs, with_plan=False),
    )


def page(checks):
    runs = sorted((run for run in measured() if run.plan == "loop"), key=lambda run: (run.policy, run.agvs))
    with warnings.catch_warnings(action="ignore", category=lpagv.LpagvWarning):
        lines = [OPENING, KERNEL.format(rows="\n".join(map(kernel_row, runs))), calibration()]
    for title, rows in checks.items():
        header = ["| Figure | Source | Known | lpagv |", "| --- | --- | ---: | ---: |"]
        lines += [f"## {title}", "", *header, *(check.row for check in rows), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(sections()), encoding="utf-8")
