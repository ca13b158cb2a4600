"""A policy's time shares: the primal side of the LP, for processes with `blocks`."""

import itertools

import numpy as np

from lpagv.arrays import Floats
from lpagv.smdp.certificate import Occupancy
from lpagv.smdp.engine import krylov
from lpagv.smdp.engine.anderson import DEPTH, Anderson
from lpagv.smdp.engine.inflows import Inflows
from lpagv.smdp.process import Process

_TOLERANCE = 1e-11
_SWEEPS = 4  # per cycle
_PATIENCE = 8  # cycles in which the residual must halve
_LONG = 5_000_000  # past this many nodes and half of all rows, a shorter history makes room for the inflows


def _accelerate(chain: Inflows, tolerance: float) -> None:
    """Until the times are steady from one cycle to the next, or stall."""
    crowded = len(chain.times) > max(_LONG, len(chain.arrays.reward) / 2)
    anderson = Anderson(chain.times, DEPTH // 2 if crowded else DEPTH)
    mark, marked = np.inf, 0
    for cycle in itertools.count():
        chain.sweep(_SWEEPS)
        residual = anderson.step(chain.times)
        if residual < mark / 2:
            mark, marked = residual, cycle
        if residual <= tolerance * krylov.norm(chain.times) or cycle - marked > _PATIENCE:
            return


def _polish(chain: Inflows, tolerance: float) -> None:
    """Until they are steady from one sweep to the next, which a flow that goes round every few sweeps is not."""
    times, point, sweeps, last = chain.times, chain.times.copy(), _SWEEPS, np.inf

    def cycle() -> None:  # averaging is sure to converge, even on a periodic chain
        chain.sweep(sweeps - 1)
        earlier = times.copy()
        chain.sweep(1)
        times[:] = (times + earlier) / 2

    while True:
        chain.sweep(1)
        point -= times
        residual, enough = krylov.norm(point), tolerance * krylov.norm(times)
        if residual <= enough:
            return
        sweeps, last = sweeps * (1 + (residual > last / 2)), residual
        cycle()
        point[:] = times
        cycle()
        times -= point
        krylov.correct(point, times, cycle, enough / 100)
        times[:] = point


def _settle(chain: Inflows, tolerance: float) -> None:
    _accelerate(chain, tolerance)
    _polish(chain, tolerance)


def _weigh_classes(chain: Inflows, tolerance: float) -> None:
    """Any mix of the closed classes is steady. Each must count by the chance of ending in it."""
    from scipy import sparse

    from lpagv.smdp.direct.chain import closed_classes

    start, source, code, rates, stay = chain.chain
    times, nodes = chain.times, len(stay)
    into = sparse.csr_array((rates[code], source % nodes, start), shape=(nodes, nodes))
    label = np.zeros(nodes, dtype=np.intp)
    for number, members in enumerate(closed_classes(into.T), 1):
        label[members] = number
    closed = label > 0
    entered = np.pad(chain.opening, (0, nodes - len(chain.opening)))
    if not closed.all():  # start again on entering any class, which leaves one class of the other nodes
        kept, passing = stay[closed], entered[~closed].sum()
        chain.returning = closed @ into * ~closed / passing
        stay[closed] = 0
        times[:] = stay
        _settle(chain, tolerance)
        stay[closed], chain.returning = kept, None
        flows = into @ times
        entered += passing * flows / flows[closed].sum()
    times[:] = stay * closed
    _settle(chain, tolerance)
    chances, totals = (np.bincount(label, values)[label[closed]] for values in (entered, times))
    times[closed] *= chances / totals


def occupancy(
    process: Process,
    policy: Floats,
    deadline: float = np.inf,
    tolerance: float = _TOLERANCE,
    guess: Floats | None = None,
) -> Occupancy:
    """The long run from state 0. A `guess` of the shares saves sweeps, but may weigh closed classes otherwise."""
    chain = Inflows(process, policy, deadline)
    if guess is not None:
        chain.times *= tolerance / chain.times.sum()  # in case the guess has nothing in any closed class
        chain.times += guess[chain.rows]
    _settle(chain, tolerance)
    if guess is None and not chain.all_lead_to(int(np.abs(chain.times).argmax())):
        _weigh_classes(chain, tolerance)
    return chain.occupancy()
