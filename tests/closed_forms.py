"""Formulas that both the tests and the page of validation hold lpagv against."""

from math import factorial


def fifo_time_per_load(plant):
    """Its own trip, and the mean drive from a random destination to a random origin."""
    flows, drives = plant.network.flows, plant.network.empty_times
    total = sum(flow.rate for flow in flows)
    empty = sum(a.rate * b.rate * drives[a.destination, b.origin] for a in flows for b in flows) / total**2
    return sum(flow.rate * flow.loaded_time for flow in flows) / total + empty


def erlang_loss(places, load):
    return load**places / factorial(places) / sum(load**n / factorial(n) for n in range(places + 1))
