"""Qt 5 or 6, as `python_qt_binding` chooses it, or PySide6 where there is no ROS installation.

The release of `python_qt_binding` on PyPI knows only Qt 5, so the `gui` extra does without it.
"""

from typing import Any

from netlqr_ros.errors import missing_extra

try:
    from python_qt_binding import QtCore, QtGui, QtWidgets
except ImportError:
    try:
        from PySide6 import QtCore, QtGui, QtWidgets
    except ModuleNotFoundError:
        raise missing_extra("the dashboard", "gui") from None

__all__ = ["Qt", "QtCore", "QtGui", "QtWidgets", "Signal", "label", "position"]

Qt = QtCore.Qt
Signal = QtCore.Signal


def position(event: Any) -> Any:
    """Return where in its widget a mouse event happened."""
    return event.position() if hasattr(event, "position") else event.localPos()


def label(text: str = "", *, bold: bool = False, wrap: bool = False) -> Any:
    """Return a label that never takes its text for HTML."""
    widget = QtWidgets.QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    font = widget.font()
    font.setBold(bold)
    widget.setFont(font)
    return widget
