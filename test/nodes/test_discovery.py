import pytest

from netlqr_ros import InputError
from netlqr_ros.nodes.discovery import discovery_range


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
