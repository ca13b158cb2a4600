"""The charging rule under first come, first served, written out for a chart with constant trips.

It uses nothing of the simulator. Time moves from one happening to the next, and each is looked for afresh.
"""

from dataclasses import dataclass, field
from math import inf

TINY = 1e-9


@dataclass(eq=False)
class Agv:
    at: int
    charge: float
    legs: list = field(default_factory=list)  # of (when it ends, where, what happens then, its load)
    ran_out: bool = False
    plugged: bool = False
    since: float = 0.0  # it has stood

    @property
    def rounded_charge(self):
        return round(self.charge, 8)

    @property
    def is_bound(self):
        return bool(self.legs) and self.legs[-1][2] == "charger"


class Literal:
    def __init__(self, plant):
        self.network, self.battery, self.now = plant.network, plant.network.battery, 0.0
        self.agvs = [Agv(self.network.start, 1 - a / plant.agvs) for a in range(plant.agvs)]
        self.trips = {(flow.origin, flow.destination): flow.loaded_time for flow in self.network.flows}
        self.waiting, self.events = [], []

    def note(self, event, agv, load=None):
        self.events.append((event, self.agvs.index(agv) + 1, load, self.now))

    def may_resume(self, agv):
        return agv.charge > self.battery.resume_above - TINY

    def plug(self, agv, plugged):
        agv.plugged = plugged
        self.note("plug" if plugged else "unplug", agv)

    def free_chargers(self):
        return self.battery.chargers - sum(agv.plugged for agv in self.agvs)

    def queue(self):
        return [agv for agv in self.agvs if agv.ran_out and not agv.legs and not agv.plugged]

    def next_change(self, agv):
        if agv.plugged:
            goal = 1 if self.may_resume(agv) else self.battery.resume_above
            return self.now + (goal - agv.charge) * self.battery.charge_time
        return agv.legs[0][0] if agv.legs else inf

    def pass_time(self, until):
        span, self.now = until - self.now, until
        for agv in self.agvs:
            if agv.legs:
                agv.charge -= span / self.battery.runtime
                agv.ran_out |= agv.charge <= 0
            elif agv.plugged:
                agv.charge += span / self.battery.charge_time
                agv.ran_out &= not self.may_resume(agv)
                if agv.charge > 1 - TINY:
                    agv.charge = 1
                    self.plug(agv, False)

    def go_and_charge(self, agv):
        place = self.battery.place
        agv.legs = [(self.now + self.network.empty_times[agv.at, place], place, "charger", None)]

    def end_leg(self, agv):
        _, agv.at, what, load = agv.legs.pop(0)
        agv.since = self.now
        if what != "charger":
            self.note(what, agv, load)
        elif not agv.ran_out and self.free_chargers():
            self.plug(agv, True)
        if what == "unload" and agv.ran_out and agv.at != self.battery.place:
            self.go_and_charge(agv)

    def serve_those_that_ran_out(self):
        for agv in sorted(self.queue(), key=lambda agv: agv.since):
            may_leave = [other for other in self.agvs if other.plugged and self.may_resume(other)]
            if may_leave and not self.free_chargers():
                self.plug(max(may_leave, key=lambda other: other.rounded_charge), False)
            if self.free_chargers():
                self.plug(agv, True)

    def give_an_order(self):
        idle = [agv for agv in self.agvs if not (agv.legs or agv.ran_out)]
        ready = [agv for agv in idle if not agv.plugged or self.may_resume(agv)]
        if self.waiting and ready:
            load, origin, destination = self.waiting.pop(0)
            agv = min(ready, key=lambda agv: (self.network.empty_times[agv.at, origin], -agv.rounded_charge))
            if agv.plugged:
                self.plug(agv, False)
            loaded = self.now + self.network.empty_times[agv.at, origin]
            delivered = loaded + self.trips[origin, destination]
            agv.legs = [(loaded, origin, "load", load), (delivered, destination, "unload", load)]
            return True
        low = [agv for agv in idle if not agv.plugged and agv.charge < self.battery.top_up_below - TINY]
        if low and self.free_chargers() > sum(agv.is_bound for agv in self.agvs):
            self.go_and_charge(min(low, key=lambda agv: agv.rounded_charge))
            return True
        return False

    def run(self, loads, until):
        """From (ready, number, origin, destination) in order of time, to (event, AGV, load, time)."""
        loads = [*loads, (inf,)]
        while self.now < until:
            self.serve_those_that_ran_out()
            while self.give_an_order():
                self.serve_those_that_ran_out()
            self.pass_time(min(loads[0][0], *map(self.next_change, self.agvs), until))
            if loads[0][0] == self.now:
                self.waiting.append(loads.pop(0)[1:])
            for agv in self.agvs:
                while agv.legs and agv.legs[0][0] <= self.now:
                    self.end_leg(agv)
        return self.events
