"""The trees along which rooms lend their shares of the power limit."""

import pytest

from netlqr_ros.building.load import load
from netlqr_ros.room.equipment.power_share import Route

from support import write_file

RELAY = {"type": "mqtt", "host": "localhost", "unit": "relay"}


def building(folder, doors, kinds, limit=2000, **settings):
    """Each room is of a kind: `h` has a heater of 1000 W, `r` has one on a relay, and `-` none."""
    rooms = {}
    for name, kind in zip("abcdef", kinds, strict=False):
        neighbours = [b for a, b in doors.split() if a == name]
        rooms[name] = {"power": [0, 1000 * (kind != "-")], "neighbours": neighbours}
        if kind == "r":
            rooms[name]["actuator"] = RELAY | {"topic": name}
    return load(write_file(folder, rooms=rooms, power_limit=limit, **settings))


def doors_and_traders(setup):
    names, routes = setup.names, setup.routes
    pairs = [(i, setup.spec(i).adjacent[k]) for i, each in enumerate(routes) for k in each.edges]
    assert {*pairs} == {pair[::-1] for pair in pairs}
    traders = "".join(name for name, each in zip(names, routes, strict=True) if each.trades)
    return " ".join(names[i] + names[j] for i, j in sorted(pairs) if i < j), traders


@pytest.mark.parametrize(
    ("doors", "kinds", "tree", "traders"),
    [
        pytest.param("ab bc cd", "h-h-", "ab bc", "ac", id="a hall between, a store at the end"),
        pytest.param("ab bc cd", "r-rr", "ab bc cd", "acd", id="relays and a hall"),
        pytest.param("ab bc cd", "hrhh", "ab bc cd", "acd", id="a relay between"),
        pytest.param("ab bc cd", "hhrr", "ab cd", "abcd", id="two pools"),
        pytest.param("ab bc ad dc", "hrh-", "ad cd", "ac", id="through a hall, not a relay"),
        pytest.param("ab cd", "hhhhh", "ab cd", "abcd", id="parts with no door between"),
        pytest.param("ab ac ad bc cd", "hhhh", "ab ac ad", "abcd", id="loops are left open"),
    ],
)
def test_a_tree_joins_the_rooms_of_a_pool(tmp_path, doors, kinds, tree, traders):
    setup = building(tmp_path, doors, kinds, limit=1500)
    assert doors_and_traders(setup) == (tree, traders)


def test_a_row_has_its_root_in_the_middle_and_each_route_sums_up_the_rooms_beyond(tmp_path):
    routes = building(tmp_path, "ab bc cd de", "hhhhh").routes
    assert [each.parent for each in routes] == [0, 1, None, 0, 0]
    assert routes[1].edges[0] == pytest.approx(Route(hops=1, takes=600, gives=400))
    assert routes[1].edges[1] == pytest.approx(Route(hops=3, takes=1800, gives=1200))


@pytest.mark.parametrize("settings", [{"planner": False}, {"kappa": 1}, {"limit": 3000}])
def test_there_is_no_tree_without_plans_neighbours_or_a_limit_that_binds(tmp_path, settings):
    assert doors_and_traders(building(tmp_path, "ab bc", "hhh", **settings)) == ("", "")
