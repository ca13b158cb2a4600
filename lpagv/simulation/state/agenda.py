"""Knockout tournaments, which always know their least key. The agenda is one, with the time of each actor's next event.

Node 1 is the final, node n is decided between nodes 2n and 2n + 1, and the second half of the nodes are the entrants.
"""

from collections.abc import Sequence
from math import inf

from lpagv.simulation.state.records import Match, Plant

FINAL = 1
NEVER = inf


def tournament(entrants: int) -> list[Match]:
    """All its keys are infinite."""
    leaves = max(1 << (entrants - 1).bit_length(), 2)
    return [Match(entrant=max(node - leaves, 0), key=inf) for node in range(2 * leaves)]


def key_of(tree: Sequence[Match], entrant: int) -> float:
    return tree[len(tree) // 2 + entrant].key


def set_key(tree: Sequence[Match], entrant: int, key: float) -> None:
    """Replay the entrant's matches. A tie goes to the lower number."""
    node = len(tree) // 2 + entrant
    tree[node].key = key
    winner = entrant
    while node > FINAL:
        rival = tree[node ^ 1]
        # With `or` and `and`, this would compile to branches, which are slow where no one can foresee them.
        rival_wins = (rival.key < key) | ((rival.key == key) & (rival.entrant < winner))
        winner += rival_wins * (rival.entrant - winner)
        key = min(key, rival.key)
        node >>= 1
        tree[node].key = key
        tree[node].entrant = winner


def schedule(plant: Plant, actor: int, delay: float) -> None:
    """An actor has one event at most, so this replaces any earlier one."""
    set_key(plant.agenda, actor, plant.status[0].now + delay)
