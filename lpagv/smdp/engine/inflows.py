"""A policy's Markov chain on the rows that it reaches, with each row's inflows side by side.

That is the transpose of the process. A sweep over it only gathers, so threads can share it.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lpagv.arrays import Floats, Ints
from lpagv.compiled.kernels import Kernel
from lpagv.compiled.sources import fast_math
from lpagv.compiled.threads import short_spans, side_by_side
from lpagv.deadline import check_time
from lpagv.smdp.certificate import Occupancy
from lpagv.smdp.engine import kernels
from lpagv.smdp.engine.kernels import ONE, Arrays
from lpagv.smdp.process import Process, starts_of

_MIXED = np.uint32(2**32 - 1)  # in place of the row of a state that draws among several
_FOUND, _DONE = 1, 2
_STRETCH = 1 << 20  # rows between two looks at the clock


@Kernel
def _leads(p: Arrays, policy: Floats, lead: Ints, first: int, last: int) -> None:
    """The row that each state leads to."""
    for state in range(first, last):
        row = _MIXED
        for choice in range(p.choice_start[state], p.choice_start[state + 1]):
            row = p.choice_row[choice] if policy[choice] == 1 else row
        lead[state] = row


@Kernel
def _explore(p: Arrays, policy: Floats, lead: Ints, marks: Ints, counts: Ints, first: int, last: int) -> int:
    """Follow the rows found so far, and count the inflows of those that they lead to. Returns how many were drawn."""
    drawn = 0
    for row in range(last - 1, first - 1, -1):
        if marks[np.uint32(row)] != _FOUND:
            continue
        marks[row] = _DONE
        for event in range(p.event_start[row], p.event_start[row + 1]):
            state = p.event_target[event]
            there = lead[state]
            if there != _MIXED:
                marks[there] = max(marks[there], _FOUND)
                counts[there] += ONE
                continue
            for choice in range(p.choice_start[state], p.choice_start[state + ONE]):
                if policy[choice] > 0:
                    there = p.choice_row[choice]
                    marks[there] = max(marks[there], _FOUND)
                    counts[there] += ONE
                    drawn += 1
    return drawn


@Kernel
def _fill(
    p: Arrays,
    policy: Floats,
    lead: Ints,
    rows: Ints,
    free: Ints,
    chain: tuple[Ints, Ints, Ints, Floats, Floats],
    coded: int,
    first: int,
    last: int,
) -> int:
    """Write each inflow to the `free` place of its row. A drawn one gets a rate of its own, after the `coded` ones."""
    _, source, code, rates, stay = chain
    for node in range(first, last):
        row, leaving = rows[node], 0.0
        for event in range(p.event_start[row], p.event_start[row + ONE]):
            state, rate = p.event_target[event], p.rates[p.event_code[event]]
            leaving += rate
            there = lead[state]
            if there != _MIXED:
                source[free[there]], code[free[there]] = node, p.event_code[event]
                free[there] += ONE
                continue
            for choice in range(p.choice_start[state], p.choice_start[state + ONE]):
                if policy[choice] > 0:
                    there, rates[coded] = p.choice_row[choice], rate * policy[choice]
                    source[free[there]], code[free[there]] = node, coded
                    free[there] += ONE
                    coded += 1
        stay[node] = 1 / leaving
    return coded


@Kernel
def _lag(start: Ints, source: Ints, edges: Ints, block: Ints, first: int, last: int) -> bool:
    """Point the inflows from other blocks of the same level at a copy of the times, which no thread writes.

    Per block, `edges` has the start of its level, its own start and end, and the end of its level.
    """
    lagged = False
    for node in range(first, last):
        low, low_own, high_own, high = edges[block[node]]
        for entry in range(start[node], start[node + 1]):
            other = source[entry]
            if (low <= other) & (other < high) & ((other < low_own) | (high_own <= other)):
                source[entry], lagged = other + len(block), True
    return lagged


@Kernel
@fast_math("contract")
def _sweep(
    chain: tuple[Ints, Ints, Ints, Floats, Floats], times: Floats, entering: Floats, blocks: Ints
) -> None:
    start, source, code, rates, stay = chain
    for block in range(len(blocks) - 1, -1, -1):
        for number in range(blocks[block, 1] - 1, blocks[block, 0] - 1, -1):
            node = np.uint32(number)
            flow = entering[node] if number < len(entering) else 0.0
            # The nearest source comes last, since the step before this one has only just written its time.
            entry = np.uint64(start[node + ONE])
            while entry > start[node]:
                entry -= ONE
                flow += rates[code[entry]] * times[source[entry]]
            times[node] = flow * stay[node]


@Kernel
def _trace_back(start: Ints, source: Ints, marks: Ints, first: int, last: int) -> None:
    """Find the nodes that lead to those found so far. Threads that meet can at worst have one done twice."""
    for node in range(first, last):
        if marks[node] == _FOUND:
            marks[node] = _DONE
            for entry in range(start[node], start[node + 1]):
                other = np.uint32(source[entry] - len(marks) * (source[entry] >= len(marks)))
                marks[other] = max(marks[other], _FOUND)


@Kernel
def _arrivals(p: Arrays, rows: Ints, times: Floats, visits: Floats, first: int, last: int) -> None:
    for node in range(first, last):
        for event in range(p.event_start[rows[node]], p.event_start[rows[node] + ONE]):
            visits[p.event_target[event]] += times[node] * p.rates[p.event_code[event]]


class Inflows:
    """Its *nodes* are the `rows` that the policy reaches from state 0. Sweeps work on `times`, one per node."""

    def __init__(self, process: Process, policy: Floats, deadline: float) -> None:
        assert process.blocks
        self.arrays, self.deadline, first = Arrays.of(process), deadline, slice(0, process.choice_start[1])
        lead, counts = np.zeros((2, process.states), dtype=np.uint32)
        side_by_side(partial(_leads, self.arrays, policy, lead), list(self._stretches(process.states)))
        marks, drawn = np.zeros(process.states, dtype=np.uint8), 0
        opening, odds = process.choice_row[first][policy[first] > 0], policy[first][policy[first] > 0]
        marks[opening] = _FOUND
        while (marks == _FOUND).any():
            for span in self._stretches(process.states):
                drawn += _explore(self.arrays, policy, lead, marks, counts, *span)
        self.rows = np.flatnonzero(marks).astype(np.uint32)
        nodes, start, coded = len(self.rows), starts_of(counts[self.rows]), len(process.rates)
        counts[self.rows] = start[:-1]
        source = np.empty(start[-1], dtype=np.uint32)
        code = np.empty(start[-1], dtype=np.min_scalar_type(max(coded + drawn, 256)))
        self.chain = start, source, code, np.append(process.rates, np.empty(drawn)), np.empty(nodes)
        for span in self._stretches(nodes):
            coded = _fill(self.arrays, policy, lead, self.rows, counts, self.chain, coded, *span)
        edges = np.searchsorted(self.rows, process.blocks.start.astype(np.uint32))
        level = process.blocks.level
        block = np.repeat(np.arange(len(level), dtype=np.uint32), np.diff(edges))
        left, right = (edges[np.searchsorted(level, level, side)] for side in ("left", "right"))
        around = np.column_stack([left, edges[:-1], edges[1:], right])
        lagged: list[bool] = []
        lag = partial(_lag, start, source, around, block)
        side_by_side(lambda *span: lagged.append(lag(*span)), short_spans(nodes))
        self.lagged = any(lagged)
        self.steps = kernels.schedule(edges, level)[::-1]
        self._both = np.ones(nodes * (1 + self.lagged))  # which settles sooner than a start from state 0
        self.times = self._both[:nodes]
        self.opening = np.bincount(np.searchsorted(self.rows, opening), odds).astype(float)
        self.returning: Floats | None = None  # per node, the rate at which it starts again from state 0

    def _stretches(self, length: int) -> Iterator[tuple[int, int]]:
        for last in range(length, 0, -_STRETCH):
            check_time(self.deadline, "Finding the time shares")
            yield max(last - _STRETCH, 0), last

    def sweep(self, count: int) -> None:
        """Descending Gauss-Seidel sweeps. Each carries the flow down, until choices lead it up to new rows."""
        for _ in range(count):
            check_time(self.deadline, "Finding the time shares")
            entering: Floats = np.zeros(0)
            if self.returning is not None:
                entering = np.einsum("i,i", self.returning, self.times) * self.opening
            if self.lagged:
                self._both[len(self.times) :] = self.times
            sweep = partial(_sweep, self.chain, self._both, entering)
            for step in self.steps:
                side_by_side(sweep, step)

    def all_lead_to(self, node: int) -> bool:
        """If so, there is only one closed class."""
        marks = np.zeros(len(self.times), dtype=np.uint8)
        marks[node] = _FOUND
        trace_back = partial(_trace_back, *self.chain[:2], marks)
        while (marks == _FOUND).any() and not marks.all():
            check_time(self.deadline, "Finding the time shares")
            side_by_side(trace_back, short_spans(len(marks)))
        return bool(marks.all())

    def occupancy(self) -> Occupancy:
        """Once the times are steady."""
        times = self.times
        times /= times.sum()  # any multiple is as steady, and a long extrapolation may end on a negative one
        np.maximum(times, 0, out=times)
        visits, shares = (np.zeros(len(self.arrays.reward)) for _ in range(2))
        shares[self.rows] = times
        for span in self._stretches(len(times)):
            _arrivals(self.arrays, self.rows, times, visits, *span)
        return Occupancy(visits, shares)
