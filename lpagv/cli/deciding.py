"""The command `decide`."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

import lpagv
from lpagv.cli.console import emit
from lpagv.cli.options import PlantCommand, Question, plant_file, solving_options
from lpagv.errors import InputError, shown, warn
from lpagv.plant.fields import located
from lpagv.tables import JSON_FORMAT, Json, plain

if TYPE_CHECKING:
    from lpagv.policies.state import State

_BY_NAME = ("stock", "inbound", "returning", "down", "aboard")


def _counts_option(
    name: str, form: str, meaning: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(name, multiple=True, metavar=form, help=meaning)


def _flat_state(text: str | None) -> list[int] | None:
    if text is None:
        return None
    numbers = re.split(r"\s*,\s*|\s+", text.strip("()[] "))
    if not all(re.fullmatch(r"\d{1,9}", number) for number in numbers):
        raise InputError(
            f"--state must be whole numbers of at least 0 with commas between, not {shown(text)}."
        )
    return [int(number) for number in numbers]


def _readings(text: str) -> Iterator[tuple[str, tuple[int, ...]]]:
    """As it stands, and without a battery level at its end."""
    yield text, ()
    if marked := re.fullmatch(r"(.*?)\s*@\s*(\d{1,9})", text):
        yield marked[1], (int(marked[2]),)


def _key(option: str, text: str, places: Sequence[str]) -> object:
    """A name, or the places and the battery level in FROM>TO@LEVEL. A name may hold those signs itself."""
    if option in _BY_NAME or text in places:
        return text
    for reading, level in _readings(text):
        arrows = re.finditer("-?>| to ", reading)
        trips = [(reading[: arrow.start()].strip(), reading[arrow.end() :].strip()) for arrow in arrows]
        if known := [ends for ends in trips if set(ends) <= set(places)]:
            return *known[0], *level
    if option == "idle":
        return reading, *level
    if not trips:
        raise InputError(f'--{option} takes "FROM>TO=COUNT", in quotes, not {shown(text)}.')
    return *trips[0], *level


def _counts(option: str, texts: Sequence[str], places: Sequence[str]) -> dict[Any, Any]:
    counts: dict[object, float] = {}
    for text in texts:
        # A name may hold a comma or an equals sign itself.
        pieces = re.split(r"(?<=\d)\s*,", text)
        whole = text.rpartition("=")[0].strip() in places or not all("=" in piece for piece in pieces)
        for pair in [text] if whole else pieces:
            name, _, count = (part.strip() for part in pair.rpartition("="))
            if not name or not re.fullmatch(r"\d{1,9}(\.\d+)?", count):
                example = places[0] if option in (*_BY_NAME, "idle") else f'"{places[-1]}>{places[0]}"'
                raise InputError(f"--{option} takes NAME=COUNT, such as {example}=1, not {shown(pair)}.")
            if (key := _key(option, name, places)) in counts:
                raise InputError(f"--{option} names {shown(name)} twice. Keep one.")
            counts[key] = float(count)
    return counts


def _aboard(text: str, places: Sequence[str]) -> tuple[object, dict[Any, Any]]:
    """One AGV, from PLACE[@LEVEL] or FROM>TO[@LEVEL], a colon, and its loads by destination."""
    readings = [
        (_key("idle", text[:cut].strip(), places), text[cut + 1 :].strip())
        for cut in (*(colon.start() for colon in re.finditer(":", text)), len(text))
    ]

    def is_known(where: object) -> bool:
        ends = where if isinstance(where, tuple) else (where,)
        return all(end in places or isinstance(end, int) for end in ends)

    # A name may hold a colon itself. An unknown one is reported with the rest of the state.
    where, loads = next((reading for reading in readings if is_known(reading[0])), readings[0])
    return where, _counts("aboard", [loads] if loads else [], places)


def _state(
    question: Question, state: str | None, given: dict[str, Sequence[str]], elapsed: float | None
) -> "State":
    from lpagv.model.shape import PlantShape
    from lpagv.policies.counts import read_state

    shape, flat = PlantShape.of(question.scenario), _flat_state(state)
    counts: dict[str, Any] = {}
    for key, texts in given.items():
        if texts and key == "aboard":
            counts[key] = [_aboard(text, shape.places) for text in texts]
        elif texts:
            counts[key] = _counts(key.replace("_", "-"), texts, shape.places)
    if elapsed is not None:
        counts["elapsed"] = elapsed
    if flat is None and not counts and not shape.has_round:
        example = f"--stock {shape.names[0]}=0" if shape.names else f"--idle {shape.places[0]}=1"
        raise InputError(f"Give the state, as --state or as {example} and the like.")
    with located(f"{question.file}: "):
        return read_state(shape, flat, **counts)


def _policy(question: Question, name: str | None, *, by_counts: bool) -> tuple["lpagv.Policy", Json]:
    """The policy that answers, and where it came from."""
    from lpagv.policies.policy import JUST_BEGUN
    from lpagv.policies.rules import rule, rule_names
    from lpagv.solving.solver import Solver

    scenario = question.scenario
    if name == "described" or (not name and scenario.network.has_priorities):  # which the model lacks
        solver = Solver(**question.settings)
        found = solver.described(solver.first(solver.as_solved(scenario, by_default=False))).outcome
        return found.policy, {
            "source": "described",
            "status": "bounded",
            "method": "relaxation",
            "notes": [*found.notes],
        }
    if name:
        question.warn_nothing_is_solved("--policy answers without solving", time_limit=question.time_limit)
        if name in rule_names(scenario):
            source, policy = "rule", rule(scenario, name)
        else:
            source, policy = "file", lpagv.load_policy(name)
        policy.check_plant(scenario, name)
        if by_counts and policy.shape.has_phases:
            warn(JUST_BEGUN)
        return policy, {"source": source, "status": None, "method": None, "notes": []}
    solution = lpagv.solve(scenario, gain_only=True, **question.settings)
    by_table = by_counts and solution.policy.shape.has_phases
    origin = {"status": solution.status, "method": solution.method, "notes": list(solution.notes)}
    if by_table:
        return solution.dispatch_table.policy, {"source": "dispatch table", **origin}
    return solution.policy, {"source": "policy", **origin}


@click.command(cls=PlantCommand)
@plant_file
@click.option("--state", help="All x, all t, all w, then AGVs at home.")
@_counts_option("--stock", "NAME=COUNT", "Parts at a station.")
@_counts_option("--inbound", "NAME=COUNT", "On a star: AGVs going to it.")
@_counts_option("--returning", "NAME=COUNT", "And those coming back.")
@_counts_option("--down", "NAME=COUNT", "Machines under repair.")
@_counts_option("--waiting", "FROM>TO=COUNT", "Loads that wait for an AGV.")
@_counts_option("--idle", "PLACE[@LEVEL]=COUNT", "Idle AGVs, by battery level.")
@_counts_option("--loaded", "FROM>TO[@LEVEL]=COUNT", "AGVs with a load.")
@_counts_option("--empty", "FROM>TO[@LEVEL]=COUNT", "AGVs driving empty.")
@_counts_option("--aboard", "WHERE:TO=COUNT", 'One AGV with several loads, as in "Store: Lathe=2, Dock=1".')
@_counts_option("--oldest-wait", "FROM>TO=TIME", "Of a queue's first load.")
@_counts_option("--delivered", "FROM>TO=COUNT", "Loads delivered so far.")
@click.option("--elapsed", type=float, metavar="TIME", help="Since the deliveries were counted from 0.")
@click.option("--policy", help="A saved policy, a rule's name, or described.")
@solving_options
def decide(
    question: Question, state: str | None, elapsed: float | None, policy: str | None, **given: Sequence[str]
) -> None:
    """What to do in one state, and what each alternative loses."""
    from lpagv.output.text.decision import decision_lines, origin_lines

    read = _state(question, state, given, elapsed)
    decider, origin = _policy(question, policy, by_counts=state is None)
    decision = decider.decide_in(read)
    origin["notes"] += decision.notes
    if (network := question.scenario.network).has_parking and network.idle is not None:
        origin["notes"].append(f"An AGV that gets no order drives to {network.places[network.idle]}.")
    if network.battery and not decider.plans_charging:
        share = f"{network.battery.top_up_below:.0%}"
        origin["notes"].append(f"An AGV that gets no order tops up below {share}, if a charger is free.")
    chosen = {key: value for key, value in decision.alternatives[0].to_dict().items() if key != "loss"}
    alternatives = [row.to_dict() for row in decision.alternatives]
    result = {"format": JSON_FORMAT, **chosen, "alternatives": alternatives, **origin}
    if decision.tours:
        result["tours"] = plain(decision.tours)
    emit(
        question.as_json,
        result,
        lambda: [*decision_lines(decision, read.in_words()), "", *origin_lines(**origin)],
    )
