"""Where DDS looks for other processes. This module imports no ROS."""

import os
from collections.abc import Mapping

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
_SHIPPED = "NETLQR_LOOPBACK"  # Says that the profile is one of ours, which stay on loopback.

_LOCAL_LIMIT = 28
"""With the range LOCALHOST, ROS 2 probes 32 ports and misses the rest. Four are left for tools."""
_LIMIT = 96  # Fast DDS gives up finding a free port after 100 processes.
_PROFILE_LIMIT = 112  # A domain has ports for 119.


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
    """Set the range for this process."""
    os.environ[_RANGE] = discovery_range(choice, shared=shared)


def open_to_other_users() -> bool:
    """Set this process up as one of a real building. Return whether that has changed anything."""
    added = discovery_environment(1, os.environ[_RANGE], real=True)
    if changes := bool({_PROFILES, _TRANSPORTS} & added.keys()):
        os.environ.update(added)
    return changes


def discovery_environment(
    processes: int, scope: str = "LOCALHOST", *, real: bool = False
) -> dict[str, str]:
    """Return what to add to the environment so that this many processes all find each other.

    A `real` building does without shared memory, which is faster, but which loses all that
    another user's process sends. Settings of DDS that the user has made are left alone.
    """
    local = scope == "LOCALHOST"
    limit = _LOCAL_LIMIT if local else _LIMIT
    many, free = processes > limit, not _has_own_setup()
    if local and free and (real or many) and not os.environ.get(_PEERS):
        limit = _PROFILE_LIMIT
        if processes <= limit:
            name = ("many_real_processes" if many else "real") if real else "many_processes"
            # With the range LOCALHOST, ROS 2 would add its own transports to the profile's.
            profile = dict.fromkeys((_PROFILES, _PROFILES_3), str(shipped(f"{name}.xml")))
            return _range("SYSTEM_DEFAULT") | profile | {_SHIPPED: "1"}
    elif not many:
        return _range(scope) | ({_TRANSPORTS: "UDPv4"} if real and free and not local else {})
    raise InputError(
        f"{processes} processes on one host would not all find each other: with these DDS "
        f"settings the limit is {limit}. Lower processes; a few are also faster than many."
    )


def is_local(environment: Mapping[str, str]) -> bool:
    """Return whether a process with this environment finds only those of its own host."""
    confined = environment.get(_RANGE) in ("LOCALHOST", "OFF") or _SHIPPED in environment
    return confined and not (environment.get(_PEERS) or environment.get("ROS_DISCOVERY_SERVER"))


def suit_middleware(name: str) -> None:
    """Stay on this host if the middleware turns out to be one that ignores Fast DDS's profile."""
    if _SHIPPED in os.environ and "fastrtps" not in name:
        os.environ.update(_range("LOCALHOST"))


def _range(scope: str) -> dict[str, str]:
    return {_RANGE: scope, _CHOICE: scope if scope.lower() in CHOICES else ""}


def _has_own_setup() -> bool:
    return (
        any(os.environ.get(name) for name in _OWN_SETUP)
        or os.environ.get("ROS_LOCALHOST_ONLY") == "1"
        or "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps")
        or os.path.exists("DEFAULT_FASTRTPS_PROFILES.xml")
    )
