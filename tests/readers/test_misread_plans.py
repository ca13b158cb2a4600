"""Floor plans and from-to tables that are easy to misread."""

import json
import shlex

import pytest
from support import ROOT

FAULTS = ROOT / "tests" / "faults"
MATRIX = "{},Dock,Saw\nDock,0,40\nSaw,50,0\n"


@pytest.fixture
def layout(cli, tmp_path):
    """The trips and the warnings, for the name of a file or for a file's text."""

    def run(source, options):
        file = FAULTS / source if source.endswith((".csv", ".xml", ".json")) else tmp_path / "plan"
        if file.name == "plan":
            file.write_text(source, encoding="utf-8")
        ran = cli("layout", file, *shlex.split(options), "--json")
        rows = ran.json["stations"] if ran.code == 0 else []
        return {r["name"]: pytest.approx((r["delivery_time"], r["return_time"])) for r in rows}, ran.err

    return run


@pytest.mark.parametrize(
    ("name", "options", "trips", "said"),
    [
        ("distance-matrix.csv", "--home Dock --speed 0.5", {"Saw": (80, 100), "Press": (140, 160)}, ""),
        ("distance-matrix.csv", "--home Dock", {}, "--speed"),
        ("distance-list.csv", "--home Dock --speed 0.5", {"Saw": (80, 100)}, ""),
        ("node-load.lif.json", "--home H --station S", {"S": (100, 20)}, ""),
        ("link-operations.xml", "--home H --station Mill", {"Mill": (60, 60)}, ""),
        ("link-operations.xml", "--home Mill --station H", {"H": (5, 5)}, ""),
        ("slow-shortcut.xml", "--home H --station S", {"S": (100, 100)}, ""),
        ("slow-shortcut.xml", "--home H --station S --route quickest", {"S": (30, 30)}, ""),
        ("slow-shortcut.xml", "--home H --station S --route shortest", {"S": (100, 100)}, ""),
        ("slow-shortcut.xml", "--home H --station S --route best", {}, "quickest or shortest"),
        ("short-path.xml", "--home Dock", {"Saw": (2, 2)}, "straight line of 20 m"),
        ("distance-list.csv", "--home Dock --speed 1 --slowdown 2", {"Saw": (80, 100)}, ""),
        (
            "distance-list.csv",
            "--home Dock --speed 1 --traffic-factor 0.8",
            {"Saw": (50, 62.5)},
            "",
        ),
        ("distance-list.csv", "--home Dock --speed 1 --traffic-factor 2", {}, "Pass --slowdown 2"),
    ],
)
def test_plans(layout, name, options, trips, said):
    found, err = layout(name, options)
    assert found == trips and said in err and bool(err) == bool(said)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *(
            (MATRIX.format(corner), 2)
            for corner in ("", "From/to", "m", "Metres", "From/to (m)", "distance_m")
        ),
        *(
            (MATRIX.format(corner), 0.6096)
            for corner in ("ft", "Distance [feet]", "DistanceFt", "Distance in ft")
        ),
        (MATRIX.format("Distance (mm)"), 0.002),
        ("Distance,DOCK,Saw\nDock,0,40\nSaw,50,0\n", 2),
        ("Distances in feet\n" + MATRIX.format(""), 0.6096),
        ("Hall D at 60 m/min\n" + MATRIX.format(""), 2),
        (MATRIX.format("Distance") + "All in feet\n", 0.6096),
        (",Dock,Saw\n,ft,ft\nDock,0,40\nSaw,50,0\n", 0.6096),
        (",Dock,Saw\nDock,0,40 ft\nSaw,50 ft,0\n", 0.6096),
        ("from,to,feet\nDock,Saw,40\nSaw,Dock,50\n", 0.6096),
        ("from,to,distance,time (s)\nDock,Saw,1,40\nSaw,Dock,1,50\n", 1),
        *((MATRIX.format(corner), 60) for corner in ("Minutes", "Time (min)", "Distance (min)")),
        ("Travel times in minutes\n" + MATRIX.format(""), 60),
        (MATRIX.format("Travel time"), 1),
        (MATRIX.format("Time (mm:ss)").replace("40", "40:00").replace("50", "50:00"), 60),
        ("Yard, second floor\n" + MATRIX.format("From/to (loaded)"), 2),
        (MATRIX.format("Distance (in)"), 0.0508),
    ],
)
def test_what_a_table_holds(layout, text, seconds):
    trips, err = layout(text, "--home Dock --speed 0.5")
    assert trips == {"Saw": (40 * seconds, 50 * seconds)}
    assert ("--speed has no effect" in err) == (seconds in (1, 60))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (MATRIX.format("Feet"), "--speed"),
        ("Distances (m)\n" + MATRIX.format(""), "--speed"),
        (MATRIX.format("Time (m)"), "metres or minutes"),
        (MATRIX.format("Distance (furlongs)"), "furlongs"),
        (",Dock,Saw\nDock,0,40 m\nSaw,50 s,0\n", "mixes times and distances"),
        *((start + "[" * 100_000, "nested too deeply") for start in ("", '{"layouts":')),
    ],
    ids=range(7),
)
def test_refusals(layout, text, said):
    trips, err = layout(text, "--home Dock")
    assert not trips and said in err


@pytest.mark.parametrize(
    ("source", "options"),
    [
        *(
            (MATRIX.format("min"), f"--home Dock {option}")
            for option in (
                "--speed 1",
                "--time-unit h",
                "--route shortest",
                "--layout 1",
                "--vehicle V",
                "--phases 2",
            )
        ),
        *(
            ("short-path.xml", f"--home Dock {option}")
            for option in ("--time-unit s", "--load-set box", "--speed 9", "--encoding gbk")
        ),
        *(("short-path.xml", option) for option in ("--handling 9", "--slowdown 2")),
    ],
)
def test_options_without_effect(layout, source, options):
    assert f"{options.split()[-2]} has no effect" in layout(source, options)[1]


def test_a_node_allows_only_its_load_sets(layout):
    plan = json.loads((FAULTS / "node-load.lif.json").read_text())
    node = plan["origins"][0]["layouts"][0]["nodes"][1]["vehicleTypeNodeProperties"][0]
    node["loadRestriction"] = {"loaded": True, "unloaded": False, "loadSetNames": ["box"]}
    for load, out in (("box", 20), ("pallet", 100)):
        assert layout(json.dumps(plan), f"--home H --station S --load-set {load}")[0] == {"S": (out, 100)}


@pytest.mark.parametrize(
    ("far", "near", "trips", "said"),
    [
        ("drop", "PICK_UP", {"Mill": (60, 60)}, ""),
        ("Cut", "CHARGE", {"Mill": (60, 60)}, "not clear"),
        ("Load", "Load", {}, "none of its links allows unloading"),
    ],
)
def test_names_of_operations(layout, far, near, trips, said):
    text = (
        (FAULTS / "link-operations.xml").read_text().replace("Unload cargo", far).replace("Load cargo", near)
    )
    found, err = layout(text, "--home H --station Mill")
    assert found == trips and said in err


def graph(name):
    return (FAULTS / name).read_text()


@pytest.mark.parametrize("flag", ["bidirectional: true", "is_bidirectional: True", "bidirectional: yes"])
def test_a_lane_that_is_marked_two_way(layout, flag):
    text = graph("two-way-lanes.yaml").replace("bidirectional: true", flag)
    assert layout(text, "--home Store --speed 1") == ({"Saw": (30, 30), "Dock": (70, 50)}, "")


def test_waypoints_of_one_name_are_one_place(layout):
    trips, said = layout(graph("same-name.yaml"), "--home Store --speed 1")
    assert trips == {"Saw": (10, 10)} and '2 places are named "Saw"' in said


def test_so_are_stations_of_lif_and_locations_of_opentcs(layout):
    nodes = [
        {"nodeId": name, "nodePosition": {"x": x, "y": 0}} for name, x in (("a", 0), ("b", 90), ("c", 10))
    ]
    edges = [{"startNodeId": a, "endNodeId": b} for a, b in ("ab", "ba", "ac", "ca")]
    stations = [{"stationId": "Saw", "interactionNodeIds": [node]} for node in "bc"]
    lif = json.dumps({"layouts": [{"nodes": nodes, "edges": edges, "stations": stations}]})
    model = (
        '<model><point name="a"/><point name="b"/><point name="c"/>'
        '<path sourcePoint="a" destinationPoint="b" length="90000" maxReverseVelocity="1000"/>'
        '<path sourcePoint="a" destinationPoint="c" length="10000" maxReverseVelocity="1000"/>'
        '<location name="Saw"><link point="b"/></location><location name="Saw"><link point="c"/></location></model>'
    )
    for text in (lif, model):
        trips, said = layout(text, "--home a --speed 1")
        assert trips == {"Saw": (10, 10)} and '2 places are named "Saw"' in said


@pytest.mark.parametrize(
    ("limit", "seconds", "said"),
    [
        ("0.85", 20, "read as 85%"),
        ("1", 17, "read as 100%"),
        ("85", 20, ""),
        ("2", 850, "read as 2%"),
        ("-1", 17, ""),
    ],
)
def test_nav2s_speed_limit_is_a_fraction_or_a_percentage(layout, limit, seconds, said):
    trips, warnings = layout(graph("fraction-limit.geojson").replace("0.85", limit), "--home 0 --speed 1")
    assert trips == {"1": (seconds, seconds)} and said in warnings and bool(warnings) == bool(said)


@pytest.mark.parametrize("key", ["abs_speed_limit", "abs_time_taken"])
def test_a_negative_limit_is_none(layout, key):
    text = graph("no-limit.geojson").replace("abs_speed_limit", key)
    assert layout(text, "--home 0 --speed 1") == ({"1": (17, 17)}, "")


@pytest.mark.parametrize("x", [6.05, 26])
def test_a_lift_whose_stops_are_far_apart_gets_a_warning(layout, x):
    lanes = "lanes: [[0, 1, {bidirectional: true}]]"
    text = (
        f"levels:\n  G:\n    {lanes}\n    vertices: [[0, 0, {{name: Dock}}], [6, 0, {{lift: L}}]]\n"
        f"  U:\n    {lanes}\n    vertices: [[{x}, 0, {{lift: L}}], [{x}, 4, {{name: Saw}}]]\n"
    )
    trips, said = layout(text, "--home Dock --speed 1 --lift-time 30")
    assert trips == {"Saw": (40, 40)} and ("20 m apart" in said) == (x == 26)


def test_yaml_keeps_its_anchors_and_its_text(layout):
    text = (
        "levels:\n  G:\n    lanes:\n    - - 0\n      - 1\n      - &slow {speed_limit: 0.5}\n    - [1, 0, *slow]\n"
        "    vertices: [[0, 0, {name: No}], [6, 0, {name: 007}]]\n"
    )
    assert layout(text, "--home No") == ({"007": (12, 12)}, "")


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (graph("occupancy-map.yaml"), "a ROS occupancy map"),
        ("type octile\nheight 2\nwidth 3\nmap\n.@.\n...\n", "a grid map"),
        ("map:\n  dimensions: [3, 3]\n  obstacles:\n  - [1, 1]\n", "a grid map"),
        ('{"info": {"resolution": 0.05, "width": 2, "height": 1}, "data": [0, 100]}', "a grid map"),
        ("P2\n# a hall\n2 1\n255\n0 254\n", "a picture"),
        ('{"features": [{"type": "Feature", "feature_type": "rmf_vertex"}]}', "an Open-RMF site in GeoJSON"),
        ('{"format_version": "0.1", "levels": {"1": {"anchors": {}}}, "lanes": {}}', "an Open-RMF site"),
    ],
)
def test_a_map_without_routes_is_refused_as_what_it_is(layout, text, kind):
    assert f"this is {kind}" in layout(text, "--home 0 --speed 1")[1]


@pytest.mark.parametrize(
    ("start", "element"),
    [
        ("levels:\n", "- [0, 1]\n"),
        ("levels:\n", "- - 0\n"),
        ('{"features": [', '{"type": "Feature"},'),
        ('{"layouts": [', '{"nodeId": 1},'),
        ("<model>", '<point name="a"/>'),
    ],
)
def test_a_plan_past_the_limit_is_refused_before_it_is_parsed(layout, start, element):
    """None of these would parse."""
    said = layout(start + element * 500_001 + "]]", "--home 0 --speed 1")[1]
    assert "500,001 nodes and edges are past the limit of 500,000" in said


@pytest.mark.parametrize(
    "text", ["levels: " + "[" * 101, "levels:\n" + "- " * 50_000, '{"a": "\\"]]", "b": ' + "[" * 100_000]
)
def test_deep_nesting_is_refused(layout, text):
    assert "nested too deeply" in layout(text, "--home 0")[1]
