"""Where DDS looks for other processes. This module imports no ROS."""

import os
from collections.abc import Mapping
from pathlib import Path

from netlqr_ros.errors import InputError
from netlqr_ros.shipped import shipped

CHOICES = ("localhost", "subnet", "system_default")
_CHOICE = "NETLQR_DISCOVERY"
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_PEERS = "ROS_STATIC_PEERS"
_PROFILES = "FASTRTPS_DEFAULT_PROFILES_FILE"
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
_PROFILES_3 = "FASTDDS_DEFAULT_PROFILES_FILE"  # Its name from Fast DDS 3 on, which Kilted has.
_OWN_SETUP = (_PROFILES, _PROFILES_3, _TRANSPORTS, "ROS_DISCOVERY_SERVER")
_SHIPPED = "NETLQR_LOOPBACK"  # Names the profile if it is one of ours, which stay on loopback.
_SIMULATED, _REAL, _MANY_REAL = "many_processes", "real", "many_real_processes"

# Each process of a host takes one of its domain's ports, whatever program it belongs to.
_LOCAL_PORTS = 32  # With the range LOCALHOST, ROS 2 probes these and misses the rest.
_DEFAULT_PORTS = 100  # Fast DDS gives up finding a free one after these.
_ALL_PORTS = 119  # Our profiles probe them all.
_LOCAL_LIMIT, _LIMIT, _PROFILE_LIMIT = 28, 96, 112  # A launch leaves a few of them for tools.
_FIRST_PORT, _DOMAIN_GAIN, _PARTICIPANT_GAIN = 7410, 250, 2  # Of RTPS's unicast discovery.
_UDP_SOCKETS = Path("/proc/net/udp")


def discovery_range(choice: str | None, *, shared: bool) -> str:
    """Return the range to use: this host alone, unless the user has opted out.

    Sourcing ROS 2 sets the range to SUBNET unasked. There, that value counts as the user's only
    if the building is `shared` with other hosts.
    """
    choice = choice or os.environ.get(_CHOICE)
    if choice:
        if choice.lower() not in CHOICES:
            raise InputError(f'discovery must be one of {", ".join(CHOICES)}, not "{choice}"')
        return choice.upper()
    given = os.environ.get(_RANGE) or "LOCALHOST"
    unasked = given == "SUBNET" and "ROS_DISTRO" in os.environ and not shared
    return "LOCALHOST" if unasked else given


def choose_discovery(choice: str | None, *, shared: bool) -> None:
    """Set this process up to find the others. Call it before ROS starts."""
    os.environ.update(discovery_environment(1, discovery_range(choice, shared=shared)))


def open_to_other_users() -> bool:
    """Set this process up as one of a real building. Return whether that has changed anything."""
    if os.environ.get(_SHIPPED) == _SIMULATED:
        added = _profile(_REAL)
    else:
        added = discovery_environment(1, os.environ[_RANGE], real=True)
    if changes := bool({_PROFILES, _TRANSPORTS} & added.keys()):
        os.environ.update(added)
    return changes


def discovery_environment(
    processes: int, scope: str = "LOCALHOST", *, real: bool = False
) -> dict[str, str]:
    """Return what to add to the environment so that this many processes all find each other.

    Even a few get a profile that probes every port, as other programs may take the first ones
    at any time. A `real` building does without shared memory, which is faster, but which loses
    all that another user's process sends. Settings of DDS that the user has made are left alone.
    """
    local = scope == "LOCALHOST"
    limit = _LOCAL_LIMIT if local else _LIMIT
    many, free = processes > limit, not _has_own_setup()
    if local and free and not os.environ.get(_PEERS):
        limit = _PROFILE_LIMIT
        if processes <= limit:
            return _profile((_MANY_REAL if many else _REAL) if real else _SIMULATED)
    elif not many:
        return _range(scope) | ({_TRANSPORTS: "UDPv4"} if real and free and not local else {})
    raise InputError(
        f"{processes} processes on one host would not all find each other: with these DDS "
        f"settings the limit is {limit}. Lower processes; a few are also faster than many."
    )


def crowding() -> list[str]:
    """Return a warning if all the ports on which this process looks for others are taken.

    It is no error, since a profile or a discovery server of the user's may reach further.
    """
    local = os.environ.get(_RANGE) == "LOCALHOST"
    count = _LOCAL_PORTS if local else _ALL_PORTS if _SHIPPED in os.environ else _DEFAULT_PORTS
    try:
        domain = int(os.environ.get("ROS_DOMAIN_ID") or 0)
        addresses = [line.split()[1] for line in _UDP_SOCKETS.read_text().splitlines()[1:]]
    except (OSError, ValueError):
        return []
    taken = {int(address.partition(":")[2], 16) for address in addresses}
    first = _FIRST_PORT + _DOMAIN_GAIN * domain
    if not taken.issuperset(first + _PARTICIPANT_GAIN * k for k in range(count)):
        return []
    remedy = "Stop some, or give this run a ROS_DOMAIN_ID of its own."
    if local:
        remedy += (
            f" Or drop your own DDS settings, and netlqr probes {_ALL_PORTS} ports, as in "
            f"{shipped(f'{_SIMULATED}.xml')}."
        )
    return [
        f"processes on this host have taken all {count} discovery ports of ROS domain {domain}, "
        f"so this run's nodes may never find each other. {remedy}"
    ]


def is_local(environment: Mapping[str, str]) -> bool:
    """Return whether a process with this environment finds only those of its own host."""
    confined = environment.get(_RANGE) in ("LOCALHOST", "OFF") or _SHIPPED in environment
    return confined and not (environment.get(_PEERS) or environment.get("ROS_DISCOVERY_SERVER"))


def suit_middleware(name: str) -> None:
    """Stay on this host if the middleware turns out to be one that ignores Fast DDS's profile."""
    if _SHIPPED in os.environ and "fastrtps" not in name:
        os.environ.update(_range("LOCALHOST"))


def _profile(name: str) -> dict[str, str]:
    # With the range LOCALHOST, ROS 2 would add its own transports to the profile's.
    files = dict.fromkeys((_PROFILES, _PROFILES_3), str(shipped(f"{name}.xml")))
    return _range("SYSTEM_DEFAULT") | files | {_SHIPPED: name}


def _range(scope: str) -> dict[str, str]:
    return {_RANGE: scope, _CHOICE: scope if scope.lower() in CHOICES else ""}


def _has_own_setup() -> bool:
    return (
        any(os.environ.get(name) for name in _OWN_SETUP)
        or os.environ.get("ROS_LOCALHOST_ONLY") == "1"
        or "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps")
        or os.path.exists("DEFAULT_FASTRTPS_PROFILES.xml")
    )
