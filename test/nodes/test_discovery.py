import os
import sys
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

from netlqr_ros import InputError
from netlqr_ros.nodes.discovery import (
    choose_discovery,
    crowding,
    discovery_environment,
    discovery_range,
    is_local,
    open_to_other_users,
    suit_middleware,
)

from support import ROOT, as_nobody, write_file, write_grid


@pytest.mark.parametrize(
    ("environment", "choice", "shared", "expected"),
    [
        ({}, None, True, "LOCALHOST"),
        ({}, "subnet", False, "SUBNET"),
        ({"NETLQR_DISCOVERY": "subnet", "ROS_DISTRO": "jazzy"}, None, False, "SUBNET"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, None, False, "SUBNET"),
        (
            {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DISTRO": "jazzy"},
            "",
            False,
            "LOCALHOST",
        ),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DISTRO": "jazzy"}, "", True, "SUBNET"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}, None, False, "OFF"),
    ],
)
def test_discovery_is_local_unless_the_user_opts_out(
    monkeypatch, environment, choice, shared, expected
):
    for name in ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_DISTRO", "NETLQR_DISCOVERY"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert discovery_range(choice, shared=shared) == expected


def test_an_unknown_range_is_refused():
    with pytest.raises(InputError, match="localhost, subnet"):
        discovery_range("world", shared=False)


PROFILE, TRANSPORTS = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_BUILTIN_TRANSPORTS"
RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


@pytest.fixture
def plain(monkeypatch):
    monkeypatch.setattr(os, "environ", {})


def test_only_a_real_building_gives_up_shared_memory(plain):
    assert "SHM" in Path(discovery_environment(3)[PROFILE]).read_text()
    for processes in (3, 40):
        added = discovery_environment(processes, real=True)
        assert is_local(added)
        assert "SHM" not in Path(added[PROFILE]).read_text()
    added = discovery_environment(3, "SUBNET", real=True)
    assert (added[RANGE], added[TRANSPORTS], is_local(added)) == ("SUBNET", "UDPv4", False)


@pytest.mark.parametrize(
    "name", [PROFILE, TRANSPORTS, "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "RMW_IMPLEMENTATION"]
)
def test_a_users_own_settings_win(plain, name):
    os.environ[name] = "own"
    assert discovery_environment(3, real=True) == discovery_environment(3)


def test_a_middleware_that_ignores_the_profile_stays_on_this_host(plain):
    os.environ.update(discovery_environment(3, real=True))
    suit_middleware("rmw_cyclonedds_cpp")
    assert os.environ[RANGE] == "LOCALHOST"


def test_a_process_changes_to_the_real_profile_once(plain):
    for changes in (True, False):
        choose_discovery(None, shared=False)
        assert open_to_other_users() == changes
        assert os.environ[PROFILE].endswith("real.xml") and is_local(os.environ)


def test_a_simulation_ends_in_a_crowded_domain(processes, crowd, tmp_path):
    crowd(105)
    file = write_grid(tmp_path, rows=1, columns=2, samples=100, iterations=1)
    runs = [processes.netlqr("run", file, "--rooms", r, "--out", r) for r in ("r1c1", "r1c2")]
    for run in runs:
        assert "discovery ports" not in run.finish(seconds=60)


@pytest.mark.parametrize(("count", "real"), [(3, False), (3, True), (40, True)])
def test_each_profile_takes_and_probes_any_port_of_its_domain(plain, count, real):
    profile = ElementTree.parse(discovery_environment(count, real=real)[PROFILE])
    for setting in ("maxInitialPeersRange", "mutation_tries"):
        assert profile.findtext(f".//{{*}}{setting}") == "119"


def test_a_domain_that_is_full_for_the_users_own_settings_is_named(processes, crowd, monkeypatch):
    crowd(31)
    assert crowding() == []
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    crowd(33)
    processes.node("plant").wait_for("all 32 discovery ports of ROS domain")


SET_MODE = """
import os, sys
sys.path.append(sys.argv[1])
from observer import Observer
with Observer(int(os.environ["ROS_DOMAIN_ID"])) as node:
    assert node.set_remote("/room_hall", "mode", "hold").successful
"""


@pytest.mark.skipif(not as_nobody(), reason="needs root and setpriv")
@pytest.mark.parametrize("how", ["netlqr run", "ros2 run"])
def test_another_user_sets_the_mode_on_loopback(processes, domain, tmp_path, how):
    file = write_file(tmp_path, rooms={"hall": {"power": [0, 1000]}})
    if how == "ros2 run":
        run = processes.node("rooms", config=file)
    else:
        run = processes.netlqr("run", file, "--out", "out")
    run.wait_for("starts from")
    assert {c.laddr.ip for c in psutil.net_connections("udp") if c.pid == run.pid} == {"127.0.0.1"}
    (tmp_path / "nobody").mkdir()
    (tmp_path / "nobody").chmod(0o777)
    python = ("env", f"ROS_LOG_DIR={tmp_path / 'nobody'}", sys.executable)
    processes.start(*as_nobody(), *python, "-c", SET_MODE, ROOT / "test").finish()
    run.wait_for("mode hold")
