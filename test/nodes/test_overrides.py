"""A parameter that is given at the start is obeyed or refused."""

import pytest

from netlqr_ros.building.load import load
from netlqr_ros.errors import InputError
from netlqr_ros.nodes import overrides

from rooms import room_setup
from support import write_file, write_grid

ROOMS = {"den": {"power": [0, 2000], "neighbours": ["hall"]}, "hall": {"power": [0, 1500]}}


@pytest.mark.parametrize(
    ("given", "node", "cause"),
    [
        ({"kappa": 5}, "", "is 5, and the building file says 2"),
        ({"period": 30}, "room_a", "of room_a is 30, and the building file says 900"),
        ({"mode": "lern"}, "", 'Did you mean "learn"'),
        ({"setpoint": 68}, "", "at most 45"),
        ({"setpoint": "warm"}, "room_a", "must be a number"),
        ({"setpoint": 20}, "monitor", "not one that this node has"),
        ({"rooms.c.mode": "off"}, "building", "names no room"),
        ({"away": "soon"}, "", "true or false"),
        ({"away": True}, "room_a", "for the whole building"),
        ({"away_until": "24.1.2026"}, "building", "must be a date"),
        ({"away": False, "away_until": "2026-01-24"}, "", '"away" is false'),
        ({"power_limit": 3000}, "", "only in the building file"),
        ({"use_sim_time": True}, "room_a", "cannot differ between nodes"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(given, node, cause):
    with pytest.raises(InputError, match=cause):
        overrides.check(room_setup("ab"), given, node)


def test_what_a_node_shows_may_be_given_back_and_a_strangers_parameter_is_named(tmp_path):
    dumped = {"kappa": 2, "period": 900.0, "seed": 0, "room": "a", "mode": False, "setpoint": 21}
    assert overrides.check(room_setup("ab"), dumped, "room_a") == []
    assert 'Did you mean "mode"' in overrides.check(room_setup(), {"mdoe": "learn"})[0]
    with pytest.raises(InputError, match="is for rooms in °C and W"):
        overrides.check(load(write_grid(tmp_path)), {"setpoint": 20})


def test_a_parameter_file_is_read_by_node(tmp_path):
    path = tmp_path / "params.yaml"
    path.write_text(
        "/**: {ros__parameters: {mode: hold}}\nlab:\n  building:\n"
        "    ros__parameters: {rooms: {den: {mode: learn}}}\n"
    )
    found = {"/**": {"mode": "hold"}, "/lab/building": {"rooms.den.mode": "learn"}}
    assert overrides.read_file(path) == found
    for text, cause in (("format: 1", "not under a node"), ("a: [\n", "yaml:2: is not YAML")):
        path.write_text(text)
        with pytest.raises(InputError, match=cause):
            overrides.read_file(path)


def test_a_launch_obeys_once_and_its_respawn_keeps_a_later_mode(
    processes, observer, tmp_path, monkeypatch
):
    file = write_file(tmp_path, period=0.2, rooms=ROOMS)
    assert "the building file says 2" in processes.node("rooms", config=file, kappa=3).finish(2)
    assert not (tmp_path / "runs").exists()
    given = {"config": file, "mode": "hold", "room_hall:setpoint": 17}
    for launch, mode in (("first", "hold"), ("first", "off"), ("second", "hold")):
        monkeypatch.setenv(overrides.LAUNCH_ID, launch)
        run = processes.node("rooms", **given)
        run.wait_for("[room_hall]: starts from")
        assert observer.get_remote("/room_hall", "mode") == mode
        observer.wait(lambda: observer.get_remote("/room_hall", "setpoint") == 17)
        assert observer.get_remote("/room_den", "setpoint") == 21
        assert observer.set_remote("/room_hall", "mode", "off").successful
        run.terminate()
        run.finish()


def test_the_building_passes_its_modes_on(processes, observer, tmp_path):
    file = write_file(tmp_path, period=0.2, rooms=ROOMS)
    processes.node("rooms", config=file)
    processes.node("monitor", config=file, away=True, **{"mode": "hold", "rooms.den.mode": "off"})
    for room, mode in (("den", "off"), ("hall", "hold")):
        observer.wait(lambda r=room, m=mode: observer.get_remote(f"/room_{r}", "mode") == m)
    observer.wait(lambda: observer.get_remote("/room_hall", "setpoint") == 12)
