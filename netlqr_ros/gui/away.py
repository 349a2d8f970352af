"""The button for away."""

from collections.abc import Callable, Sequence

from netlqr_ros.gui.messages import Status
from netlqr_ros.gui.qt import QtCore, QtWidgets, label

_FORMAT = "yyyy-MM-dd HH:mm"
_Button = QtWidgets.QDialogButtonBox.StandardButton


class AwayButton(QtWidgets.QPushButton):  # type: ignore[misc]
    """Shows whether the building is empty. Its menu calls `send(away)` or `send(True, until)`."""

    def __init__(self, send: Callable[..., object]) -> None:
        super().__init__("At home")
        self._send = send
        self._time, self._until = 0.0, ""
        menu = QtWidgets.QMenu(self)
        menu.addAction("Away until…").triggered.connect(self._ask_for_return)
        menu.addAction("Away, with no known return").triggered.connect(lambda *_: send(True))
        menu.addAction("At home").triggered.connect(lambda *_: send(False))
        self.setMenu(menu)

    def display(self, reports: Sequence[Status]) -> None:
        """Show what the rooms report."""
        away = [report for report in reports if report.away]
        self._time = max((report.time for report in reports if report.time > 0), default=0.0)
        self._until = away[0].away_until[:16] if away else ""
        text = f"Away until {self._until}" if self._until else "Away" if away else "At home"
        self.setText(text.replace("&", "&&"))

    def _ask_for_return(self, *_: object) -> None:
        dialog = QtWidgets.QDialog(self)
        dialog.setWindowTitle("Away")
        first = QtCore.QDateTime.fromString(self._until, _FORMAT)
        tomorrow = QtCore.QDateTime.fromSecsSinceEpoch(
            int(min(self._time, 4e9) // 3600 + 24) * 3600
        )
        when = QtWidgets.QDateTimeEdit(first if first.isValid() else tomorrow)
        when.setDisplayFormat(_FORMAT)
        when.setCalendarPopup(True)
        when.setAccessibleName("Time of return")
        buttons = QtWidgets.QDialogButtonBox(_Button.Ok | _Button.Cancel)
        buttons.accepted.connect(dialog.accept)
        buttons.rejected.connect(dialog.reject)
        layout = QtWidgets.QVBoxLayout(dialog)
        for widget in (
            label("Have the rooms warm again at, in the building's time:"),
            when,
            buttons,
        ):
            layout.addWidget(widget)
        dialog.accepted.connect(lambda: self._send(True, when.dateTime().toString(_FORMAT)))
        dialog.finished.connect(lambda _: dialog.deleteLater())
        dialog.open()
