"""`netlqr dashboard`."""

import os

from netlqr_ros.errors import InputError
from netlqr_ros.gui import require_display
from netlqr_ros.interrupts import exit_on_signal
from netlqr_ros.nodes import require_ros
from netlqr_ros.nodes.discovery import choose_discovery
from netlqr_ros.nodes.security import security_environment


def main(namespace: str, discovery: str | None) -> int:
    """Show the dashboard of a building that runs elsewhere."""
    exit_on_signal(0)
    require_display()
    require_ros()
    choose_discovery(discovery, shared=False)
    if security := security_environment():
        from netlqr_ros.nodes.scout import start_ros

        os.environ.update(security)
        with start_ros():
            pass  # It fails, and says why, if the dashboard could not be secured.
    try:
        from netlqr_ros.gui.window import show
    except ImportError as error:
        raise InputError(
            f"the dashboard cannot load Qt: {error}. docs/how-to/install.md lists its libraries."
        ) from None
    show(namespace)
    return 0
