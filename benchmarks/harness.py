"""Timing, and records of what was measured on what."""

import json
import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lpagv.model.counting import count_states
from lpagv.model.shape import PlantShape
from lpagv.plant.parts import Station
from lpagv.plant.scenario import Scenario
from lpagv.plant.times import Time

ROOT = Path(__file__).parent.parent
RESULTS = ROOT / "results" / "benchmarks"
_PACKAGES = {"lpagv", "numpy", "scipy", "numba", "pulp", "highspy", "stormpy", "simpy"}


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    output: str  # empty where the process was stopped or failed


def plant_file(name: str) -> Path:
    star = ROOT / "tests" / "reference" / f"{name}.toml"
    return star if star.exists() else ROOT / "tests" / "flows" / star.name


def python(*arguments: object, limit: float = 3600, checkout: Path = ROOT, **environment: str) -> Run:
    """Time one whole Python process, with cached bytecode as an installed package has."""
    environment = {"PYTHONDONTWRITEBYTECODE": "", **environment}
    command = [sys.executable, Path(__file__).with_name("launcher.py"), limit, sys.executable, *arguments]
    done = subprocess.run(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        cwd=checkout,
        env=os.environ | environment,
        check=True,
    )
    return Run(*json.loads(done.stdout))


def lpagv_run(*arguments: object, repeats: int = 1, **environment: str) -> Run:
    """The run of median time."""
    runs = sorted(python("-m", "lpagv", *arguments, "--json", **environment) for _ in range(repeats))
    if not all(run.output for run in runs):
        raise RuntimeError(f"lpagv {arguments} failed")
    return runs[repeats // 2]


def seconds_of(work: Callable[[], object], repeats: int = 3) -> float:
    """The median time of a call in this process."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def random_plant(rng: np.random.Generator, phases: Sequence[int], most_states: int) -> Scenario:
    """Two to four stations that would keep more AGVs busy than the plant has."""
    while True:
        stations = [
            Station(
                processing_time=Time(rng.uniform(3, 12), int(rng.choice(phases))),
                delivery_time=Time(rng.uniform(1, 5), int(rng.choice(phases))),
                return_time=Time(rng.uniform(1, 4), int(rng.choice(phases))),
                buffer=int(rng.integers(1, 4)),
                reward=rng.uniform(4, 25),
                holding_cost=rng.uniform(0, 0.2),
            )
            for _ in range(rng.integers(2, 5))
        ]
        plant = Scenario(agvs=int(rng.integers(1, 4)), stations=stations)
        demand = sum(s.round_trip / s.processing_time.mean for s in stations)
        if demand > plant.agvs and count_states(PlantShape.of(plant)) <= most_states:
            return plant


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.processor())


def record(name: str, figures: dict[str, Any]) -> None:
    versions = {d.name.lower(): d.version for d in metadata.distributions() if d.name.lower() in _PACKAGES}
    hardware = {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_bytes": os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        "system": platform.system(),
    }
    versions = {"python": platform.python_version(), **dict(sorted(versions.items()))}
    RESULTS.mkdir(parents=True, exist_ok=True)
    text = json.dumps({**figures, "versions": versions, "hardware": hardware}, indent=1)
    (RESULTS / f"{name}.json").write_text(text + "\n")
    print(name, json.dumps(figures, indent=1))
