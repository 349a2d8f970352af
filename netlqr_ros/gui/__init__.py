"""The dashboard. This module itself imports neither Qt nor ROS."""

import os
import sys

from netlqr_ros.errors import InputError


def require_display() -> None:
    """Raise `InputError` where it is plain that no window can open."""
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, variables)):
        raise InputError(
            "the dashboard needs a display, and neither DISPLAY nor WAYLAND_DISPLAY is set. "
            'Run it on a desktop, or log in with "ssh -X".'
        )
