"""Where DDS looks for other processes. This module imports no ROS."""

import os

from netlqr_ros.errors import InputError
from netlqr_ros.shipped import shipped

CHOICES = ("localhost", "subnet", "system_default")
_CHOICE = "NETLQR_DISCOVERY"
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_PROFILES = "FASTRTPS_DEFAULT_PROFILES_FILE"

_LOCAL_LIMIT = 28
"""With the range LOCALHOST, ROS 2 probes 32 ports and misses the rest. Four are left for tools."""
_LIMIT = 96
"""Fast DDS gives up finding a free port after 100 processes."""
_PROFILE_LIMIT = 112
"""A domain has ports for 119."""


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


def discovery_environment(processes: int, scope: str = "LOCALHOST") -> dict[str, str]:
    """Return what to add to the environment so that this many processes all find each other."""
    local = scope == "LOCALHOST"
    limit = _LOCAL_LIMIT if local else _LIMIT
    if processes <= limit:
        return {_RANGE: scope, _CHOICE: scope if scope.lower() in CHOICES else ""}
    own_setup = os.environ.get(_PROFILES) or os.environ.get("ROS_STATIC_PEERS")
    if local and not own_setup and "fastrtps" in os.environ.get("RMW_IMPLEMENTATION", "fastrtps"):
        limit = _PROFILE_LIMIT
        if processes <= limit:
            profile = {_PROFILES: str(shipped("many_processes.xml"))}
            return discovery_environment(1, "SYSTEM_DEFAULT") | profile
    raise InputError(
        f"{processes} processes on one host would not all find each other: with these DDS "
        f"settings the limit is {limit}. Lower processes; a few are also faster than many."
    )
