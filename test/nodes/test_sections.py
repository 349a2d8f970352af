"""A section of a parameter file reaches its nodes, or brings a warning."""

import sys

import pytest

from netlqr_ros.building.load import load
from netlqr_ros.errors import InputError
from netlqr_ros.nodes import launch_arguments, overrides, sections
from netlqr_ros.nodes.launch_arguments import Default

from lab import agent_file
from support import write_file, write_grid

ROOMS = {"kitchen": {"power": [0, 2000], "source": "boiler"}, "hall": {"power": [0, 1500]}}
DEFAULTS = dict.fromkeys(overrides.OF_PROCESS, Default("")) | {
    "use_sim_time": Default("false"),
    "speed": Default("0"),
    "out": Default("runs/latest"),
}


@pytest.fixture
def house(tmp_path):
    return load(write_file(tmp_path, rooms=ROOMS, sources={"boiler": {}}))


@pytest.mark.parametrize(
    ("pattern", "meant"),
    [
        ("/lab/bulding", "building"),
        ("/lab/kitchen", "room_kitchen"),
        ("/lab/rooms/kitchen", "room_kitchen"),
        ("/**/Kitchn", "room_kitchen"),
        ("/room_hall", "room_hall"),
        ("/*/*/room_hall", "room_hall"),
        ("/lab/boiler", "source_boiler"),
        ("/lab/netlqr_monitor", None),
        ("/lab/room_*", None),
    ],
)
def test_a_near_miss_is_named(house, pattern, meant):
    (warning,) = sections.lost(house, {pattern: {"x": 1}}, "lab")
    assert f'"{pattern}" are ignored' in warning
    assert (f'Did you mean "/lab/{meant}"' if meant else "one of /lab/room_kitchen") in warning


@pytest.mark.parametrize("values", [{"mode": False}, {"away": True}, {"rooms.hall.mode": "hold"}])
def test_any_name_that_is_given_our_parameters_is_named(house, values):
    assert len(sections.lost(house, {"/lounge": values, "/lba/**": values}, "lab")) == 2


def test_our_nodes_and_other_packages_bring_no_warning(house):
    ours = ["/**", "/lab/**", "/*/*", "/**/room_hall", "/lab/source_boiler", "/lab/building"]
    others = ["/planner", "/lab/controller_manager", "/collision_monitor", "/other/**"]
    found = {name: {"mode": "hold"} for name in ours} | {name: {"mode": "auto"} for name in others}
    assert sections.lost(house, found, "/lab") == []


def test_a_section_that_a_later_one_overrules_is_named(house):
    own, common = {"/room_hall": {"mode": False}}, {"/**": {"mode": "learn"}}
    assert 'Put "/**" first' in sections.lost(house, own | common, "")[0]
    assert sections.lost(house, common | own, "") == []
    assert sections.lost(house, own | {"/**": {"mode": "off"}}, "") == []


def test_ros2_run_names_the_near_misses_of_files_and_flags(processes, domain, tmp_path):
    file, params = write_grid(tmp_path), tmp_path / "params.yaml"
    params.write_text("/plnat: {ros__parameters: {speed: 1}}")
    code = "import sys, netlqr_ros.cli.executables as e; sys.exit(e.plant())"
    flags = ["--params-file", params, "-p", f"config:={file}", "-p", "r1c1:mode:=off"]
    run = processes.start(sys.executable, "-c", code, "--ros-args", *flags)
    run.wait_for('Did you mean "/plant"')
    run.wait_for('Did you mean "/room_r1c1"')


@pytest.mark.parametrize("pattern", ["/**", "/lab/**", "/*/*"])
@pytest.mark.parametrize(("name", "value"), [("use_sim_time", True), ("speed", 9), ("out", "a")])
def test_an_argument_wins_even_if_it_equals_its_default(house, pattern, name, value):
    found = {pattern: {name: value}}
    for unsaid in (DEFAULTS[name], ""):
        settled = launch_arguments.settle(DEFAULTS | {name: unsaid}, found, "lab")
        assert settled == (DEFAULTS | {name: str(value)}, [])
    settled, (note,) = launch_arguments.settle(DEFAULTS | {name: str(DEFAULTS[name])}, found, "lab")
    assert settled == DEFAULTS and f"{name}:={DEFAULTS[name]} wins" in note
    assert launch_arguments.check(house, found, "lab", {name: DEFAULTS[name]}) == []
    assert launch_arguments.settle(DEFAULTS | {name: str(value).lower()}, found, "lab")[1] == []


def test_ros_lets_the_launchs_values_win_over_any_section(domain, tmp_path):
    import rclpy

    from netlqr_ros.nodes.base import overrides_of
    from netlqr_ros.nodes.scout import start_ros

    params, values = tmp_path / "params.yaml", {"use_sim_time": False, "out": 'é: "1e3" \\ 🏠'}
    params.write_text(
        "/**: {ros__parameters: {out: a}}\n/lab/**: {ros__parameters: {use_sim_time: true}}"
    )
    last = launch_arguments.write_last_word(tmp_path / "last.yaml", values)
    flags = ["--ros-args", "--params-file", str(params), "--params-file", str(last)]
    with start_ros("lab", flags, rclpy.Context()) as scout:
        assert overrides_of(scout) == values


@pytest.mark.parametrize("pattern", ["/lab/**", "/*/room_hall", "/lab/source_boiler"])
def test_a_launch_refuses_what_a_node_would(house, pattern):
    with pytest.raises(InputError, match="the building file says 2"):
        launch_arguments.check(house, {pattern: {"kappa": 5}}, "lab", {})


def test_a_node_may_be_given_what_its_process_has(house, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dumped = {"/monitor": {"use_sim_time": False, "out": str(tmp_path / "out")}}
    assert launch_arguments.check(house, dumped, "", {"use_sim_time": False, "out": "out"}) == []
    with pytest.raises(InputError, match="cannot differ between nodes"):
        launch_arguments.check(house, dumped, "", {"use_sim_time": True, "out": "out"})


def test_an_included_launch_names_what_it_may_have_inherited():
    error = InputError("robot.yaml: has no format")
    assert launch_arguments.blame_inheritance(error, DEFAULTS) is error
    text = str(launch_arguments.blame_inheritance(error, DEFAULTS | {"config": "robot.yaml"}))
    assert text.startswith(str(error)) and "with config:=robot.yaml." in text
    assert "forwarding=False" in text


def test_a_file_with_agents_has_their_nodes(tmp_path):
    setup = load(agent_file(tmp_path, 2, commands={"topic": "all"}))
    good = {f"/{name}": {"mode": "hold"} for name in ("agent_a1", "building")}
    assert sections.lost(setup, good, "") == []
    (warning,) = sections.lost(setup, {"/a1": {"mode": "off"}}, "")
    assert 'Did you mean "/agent_a1"' in warning
