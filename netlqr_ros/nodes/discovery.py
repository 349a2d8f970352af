"""Where DDS looks for other processes. This module imports no ROS."""

import os

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


def keep_discovery_local() -> None:
    """Look only on this host, unless the environment says otherwise."""
    os.environ.setdefault(_RANGE, "LOCALHOST")
