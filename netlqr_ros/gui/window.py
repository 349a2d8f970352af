"""The dashboard in a window of its own, with no rqt."""

import os
import sys
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import get_rmw_implementation_identifier

from netlqr_ros.errors import InputError
from netlqr_ros.gui.dashboard import Dashboard
from netlqr_ros.gui.process import READY
from netlqr_ros.gui.qt import QtCore, QtWidgets
from netlqr_ros.interrupts import LAUNCHER, StopFlag, orphaned
from netlqr_ros.nodes.discovery import suit_middleware


def show(namespace: str) -> None:
    """Show the dashboard until its window is closed or a signal comes."""
    application = _application()
    try:
        suit_middleware(get_rmw_implementation_identifier())
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS 2 cannot start: {error}") from None
    try:
        dashboard = Dashboard(rclpy.get_default_context(), namespace)
        close_when(StopFlag())
        dashboard.resize(dashboard.sizeHint().boundedTo(dashboard.screen().availableSize()))
        dashboard.show()
        if LAUNCHER in os.environ:
            print(READY, flush=True)
        application.exec()
        dashboard.shutdown()
    finally:
        rclpy.try_shutdown()


def close_when(stop: StopFlag) -> None:
    """Close the application at a signal, or when the run that opened it has been killed."""

    def check() -> None:
        if stop.status or orphaned():
            timer.stop()
            QtWidgets.QApplication.closeAllWindows()

    timer = QtCore.QTimer(QtWidgets.QApplication.instance())
    timer.timeout.connect(check)
    timer.start(200)


def _application() -> Any:
    """Start Qt, which aborts the process if it cannot reach a display. Say why instead."""
    said: list[str] = []

    def on_message(kind: Any, _: Any, text: str) -> None:
        if kind != QtCore.QtMsgType.QtFatalMsg:
            said.append(text.strip())
            return
        advice = "Check DISPLAY, and the system libraries in docs/how-to/install.md. Qt said:"
        lines = "".join(f"\n  {line}" for line in said or [text])
        print(f"error: the dashboard cannot open a window. {advice}{lines}", file=sys.stderr)
        sys.stderr.flush()
        os._exit(InputError.exit_code)

    QtCore.qInstallMessageHandler(on_message)
    application = QtWidgets.QApplication(["netlqr"])
    QtCore.qInstallMessageHandler(None)
    return application
