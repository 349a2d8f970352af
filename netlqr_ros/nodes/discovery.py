"""Where DDS looks for other processes. This module imports no ROS."""

import os

from netlqr_ros.errors import InputError
from netlqr_ros.shipped import shipped

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_PROFILES = "FASTRTPS_DEFAULT_PROFILES_FILE"

_LOCAL_LIMIT = 28
"""With the range LOCALHOST, ROS 2 probes 32 ports and misses the rest. Four are left for tools."""
_LIMIT = 96
"""Fast DDS gives up finding a free port after 100 processes."""
_PROFILE_LIMIT = 112
"""A domain has ports for 119."""


def keep_discovery_local() -> None:
    """Look only on this host, unless the environment says otherwise."""
    os.environ.setdefault(_RANGE, "LOCALHOST")


def discovery_environment(processes: int) -> dict[str, str]:
    """Return what to add to the environment so that this many processes all find each other."""
    local = os.environ.get(_RANGE, "LOCALHOST") == "LOCALHOST"
    limit = _LOCAL_LIMIT if local else _LIMIT
    if processes <= limit:
        return {}
    own_setup = os.environ.get(_PROFILES) or os.environ.get("ROS_STATIC_PEERS")
    if local and not own_setup and "fastrtps" in os.environ.get("RMW_IMPLEMENTATION", "fastrtps"):
        limit = _PROFILE_LIMIT
        if processes <= limit:
            return {_RANGE: "SYSTEM_DEFAULT", _PROFILES: str(shipped("many_processes.xml"))}
    raise InputError(
        f"{processes} processes on one host would not all find each other: with these DDS "
        f"settings the limit is {limit}. Lower processes; a few are also faster than many."
    )
