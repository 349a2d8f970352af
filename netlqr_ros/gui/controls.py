"""The controls for set-points, modes and away."""

import math
import time
from functools import partial
from typing import Any

from netlqr_ros.gui.away import AwayButton
from netlqr_ros.gui.connection import Connection
from netlqr_ros.gui.qt import Qt, QtWidgets, label
from netlqr_ros.live.mode import MODES, Mode
from netlqr_ros.room.settings.spans import SETPOINTS

_MEANINGS = {
    "shadow": "compute, and command nothing",
    "learn": "control, and go on learning",
    "hold": "control with what is learned",
    "off": "command the idle power",
}
_AGENT_MEANINGS = _MEANINGS | {"learn": "explore, and learn anew", "off": "send the safe input"}
_EDITING = 20.0  # Seconds for which a value that has been entered and not yet set stays in the box.
_Button = QtWidgets.QMessageBox.StandardButton


class Controls(QtWidgets.QWidget):  # type: ignore[misc]
    """A row of buttons. Modes are menus, since a turn of the wheel would change a combo box."""

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection = connection
        self._room: int | None = None
        self._noun, self._meanings = "room", _MEANINGS
        self._followed, self._edited = math.nan, -math.inf
        self.setpoint = QtWidgets.QDoubleSpinBox()
        self.setpoint.setRange(*SETPOINTS)
        self.setpoint.setDecimals(1)
        self.setpoint.setSingleStep(0.5)
        self.setpoint.setSuffix(" °C")
        self.setpoint.setValue(21.0)
        self.setpoint.setAccessibleName("Set-point")
        self.setpoint.valueChanged.connect(self._on_edit)
        self.setpoint.lineEdit().textEdited.connect(self._on_edit)
        self.apply = QtWidgets.QPushButton("Set")
        self.apply.clicked.connect(lambda: self._send_setpoint(self.setpoint.value()))
        self.schedule = QtWidgets.QPushButton("Follow schedule")
        self.schedule.clicked.connect(lambda: self._send_setpoint(math.nan))
        self.room_mode, self.all_modes = self._mode_button(False), self._mode_button(True)
        self.away = AwayButton(lambda *wish: self._connection.send_away(*wish))
        self.notice = label(wrap=True)
        self._of_room = [label("Set-point"), self.setpoint, self.apply, self.schedule]
        self._of_room.append(self.room_mode)
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.all_modes)
        layout.addWidget(self.away)
        layout.addWidget(self.notice, 1)
        for widget in self._of_room:
            layout.addWidget(widget)

    def display(self, connection: Connection, i: int | None) -> None:
        """Enable what can be done to room i and to the building, and say why the rest cannot."""
        if i != self._room or connection is not self._connection:
            self._followed = math.nan
        self._connection, self._room, model = connection, i, connection.model
        building, reason = model.building, ""
        self._speak_of(noun := building.noun if building else "room")
        reports = [report for j in model.reports if (report := model.current(j))]
        modes = {report.mode for report in reports}
        if building and building.lq:
            reason = "No controls: a linear plant has no set-points or modes to change."
        elif model.over:
            reason = "No controls: the simulation has ended."
        elif not modes:
            reason = f"No controls: no {noun} is reporting."
        report = None if i is None else model.current(i)
        self.all_modes.setEnabled(not reason)
        self.away.setEnabled(not reason)
        self.away.display(reports)
        heated = not (building and i is not None and building.limits[i] == (0, 0))
        for widget in self._of_room:
            widget.setEnabled(not reason and report is not None and heated)
        mode = "mixed" if len(modes) > 1 else next(iter(modes), "–")
        self.all_modes.setText(f"All {noun}s: {mode}")
        self.room_mode.setText(f"This {noun}: {report.mode if report else '–'}")
        hint = "Select a room to change its set-point or mode." * (i is None and noun == "room")
        self.notice.setText(reason or connection.notice or hint)
        if report and math.isfinite(report.setpoint):
            self._follow(report.setpoint)

    def _speak_of(self, noun: str) -> None:
        """Word the menus for rooms or for agents. Agents have modes, and no other controls."""
        if noun == self._noun:
            return
        self._noun, self._meanings = noun, _MEANINGS if noun == "room" else _AGENT_MEANINGS
        for widget in (self.away, *self._of_room):
            widget.setVisible(noun == "room" or widget is self.room_mode)
        for button in (self.room_mode, self.all_modes):
            for mode, action in zip(MODES, button.menu().actions(), strict=True):
                action.setText(f"{mode}: {self._meanings[mode]}")

    def _follow(self, celsius: float) -> None:
        """Show the room's set-point, except while someone is choosing another."""
        if celsius != self._followed or time.monotonic() > self._edited + _EDITING:
            if round(celsius, 1) != self.setpoint.value():
                self.setpoint.setValue(celsius)
            self._followed, self._edited = celsius, -math.inf

    def _on_edit(self, _: object) -> None:
        self._edited = time.monotonic()

    def _mode_button(self, everywhere: bool) -> Any:
        button = QtWidgets.QPushButton()
        menu = QtWidgets.QMenu(button)
        for mode in MODES:
            action = menu.addAction(f"{mode}: {_MEANINGS[mode]}")
            action.triggered.connect(partial(self._switch, everywhere, mode))
        button.setMenu(menu)
        return button

    def _send_setpoint(self, celsius: float) -> None:
        if self._room is not None:
            self._connection.send_setpoint(self._room, celsius)

    def _switch(self, everywhere: bool, mode: str, *_: object) -> None:
        connection, model = self._connection, self._connection.model
        building, i = model.building, None if everywhere else self._room
        if building is None or (i is None and not everywhere):
            return
        rooms = range(building.network.size) if i is None else [i]
        # A room that is silent may be in shadow mode, and will obey when it is back.
        waking = [j for j in rooms if not (r := model.current(j)) or r.mode == Mode.SHADOW]
        if mode == Mode.SHADOW or not waking:
            connection.send_mode(i, mode)
            return

        def on_answer(_: int) -> None:
            agreed = box.standardButton(box.clickedButton()) == _Button.Ok
            box.deleteLater()
            if agreed and connection is self._connection and model.building is building:
                connection.send_mode(i, mode)

        noun = building.noun
        who = building.network.names[waking[0]] if len(waking) == 1 else f"{len(waking)} {noun}s"
        plant = "heating and cooling" if noun == "room" else "actuators"
        kind = "simulated" if building.simulated else "real"
        box = QtWidgets.QMessageBox(self)
        box.setIcon(QtWidgets.QMessageBox.Icon.Warning)
        box.setWindowTitle("Go live?")
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(
            f'Take {who} out of shadow mode?\n\nIn the mode "{mode}" {noun}s '
            f"{self._meanings[mode]}. Commands will go to {kind} {plant}."
        )
        box.setStandardButtons(_Button.Ok | _Button.Cancel)
        box.button(_Button.Ok).setText("Go live")
        box.setDefaultButton(_Button.Cancel)
        box.finished.connect(on_answer)
        box.open()
