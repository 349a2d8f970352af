"""The floor plan."""

import html
import math
from typing import Any

import numpy as np

from netlqr_ros.formatting import duration, round_up
from netlqr_ros.gui import paint
from netlqr_ros.gui.layout import arrange
from netlqr_ros.gui.messages import ERROR, OK, BuildingInfo, Status
from netlqr_ros.gui.model import DashboardModel, Member
from netlqr_ros.gui.qt import Qt, QtCore, QtGui, QtWidgets, Signal, position
from netlqr_ros.live.mode import Mode
from netlqr_ros.network.matrices import Array

_TILE = 0.82  # The share of its cell that a room fills. Links show in the rest.
_LARGEST = 190.0
_WIDEST = 1.5
_NARROW = 45.0
_MARGIN = 6.0
_SMALL, _SMALLEST = 0.8, 10  # The size of a reason: its share of the other text, and the least px.


class FloorPlan(QtWidgets.QWidget):  # type: ignore[misc]
    """Rooms coloured by their error. The wheel zooms, a drag pans and a double click fits."""

    clicked = Signal(int)  # A room, or -1 for empty space.

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(260, 200)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.error_range = 1.0
        self._power_range = 0.0
        self._model = DashboardModel()
        self._building: BuildingInfo | None = None
        self._cells: Array = np.zeros((0, 2))
        self._members: dict[int, Member] = {}
        self._empty = ""
        self._zoom, self._pan = 1.0, np.zeros(2)
        self._grip: Any = None
        self._dragged = False

    def display(self, model: DashboardModel, members: list[Member], empty: str) -> None:
        """Show `model` with a neighbourhood marked, or the text `empty` if it has no rooms."""
        building = model.building
        if building is not self._building:
            self._cells = (
                arrange(building.network, building.positions) if building else np.zeros((0, 2))
            )
            self._building, self._zoom, self._pan = building, 1.0, np.zeros(2)
            self.error_range, self._power_range = 1.0, 0.0
        self._model, self._empty = model, empty
        self._members = {member.room: member for member in members}
        reports = [report for i in model.reports if (report := model.current(i))]
        errors = _scale(self.error_range, [report.error for report in reports])
        self.error_range = max(errors, 1.0) if model.thermal else errors
        self._power_range = _scale(self._power_range, [report.power for report in reports])
        self.update()

    def boxes(self) -> list[Any]:
        """Return the rectangle of each room."""
        if not len(self._cells):
            return []
        size, span = np.array([self.width(), self.height()]), self._cells.max(axis=0)
        cell = np.minimum((size - 2 * _MARGIN) / (span + 1), _LARGEST)
        # A long, thin plan gets tall rooms, which have space for a name on its side.
        tall = 3 * cell[0] if cell[0] * self._zoom < _NARROW < cell[1] else cell[0]
        cell = np.minimum(cell, [_WIDEST * cell[1], tall]) * self._zoom
        corners = (self._cells - span / 2 - _TILE / 2) * cell + size / 2 + self._pan
        width, height = np.maximum(np.round(_TILE * cell), 1.0).tolist()
        return [QtCore.QRectF(x, y, width, height) for x, y in np.round(corners).tolist()]

    def paintEvent(self, _: Any) -> None:
        """Draw the links, and the rooms over them."""
        painter = QtGui.QPainter(self)
        try:
            painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
            if self._building is None or self._building is not self._model.building:
                option = QtGui.QTextOption(Qt.AlignmentFlag.AlignCenter)
                painter.drawText(QtCore.QRectF(self.rect()), self._empty, option)
                return
            boxes, visible = self.boxes(), QtCore.QRectF(self.rect())
            self._draw_links(painter, self._building, boxes)
            font = self.font()
            font.setPixelSize(int(min(max(min(boxes[0].width(), boxes[0].height()) / 6.4, 10), 15)))
            painter.setFont(font)
            for i, box in enumerate(boxes):
                if box.intersects(visible):
                    self._draw_room(painter, self._building, i, box)
            for i, member in self._members.items():
                self._draw_member(painter, member, boxes[i])
            for i, box in enumerate(boxes):
                self._draw_alarm(painter, self._model.current(i), box)
        finally:
            painter.end()

    def _draw_links(self, painter: Any, building: BuildingInfo, boxes: list[Any]) -> None:
        first, second = building.network.adjacency.nonzero()
        first, second = first[first < second], second[first < second]
        far = np.abs(self._cells[first] - self._cells[second]).max(axis=1) > 1.9
        width = 1.5 if boxes[0].height() > 30 else 1.0
        pens = [QtGui.QPen(paint.foreground(self, 90), width)]
        pens.append(QtGui.QPen(paint.foreground(self), width + 0.5))
        for i, j, bent in zip(first.tolist(), second.tolist(), far.tolist(), strict=True):
            a, b = boxes[i].center(), boxes[j].center()
            painter.setPen(pens[i in self._members and j in self._members])
            if bent:  # A straight line would seem to join the rooms that it passes under.
                side = QtCore.QPointF(a.y() - b.y(), b.x() - a.x())
                path = QtGui.QPainterPath(a)
                reach = 1.3 * boxes[i].height() / max(math.hypot(side.x(), side.y()), 1.0)
                path.quadTo((a + b) / 2 + side * reach, b)
                painter.drawPath(path)
            else:
                painter.drawLine(a, b)

    def _draw_room(self, painter: Any, building: BuildingInfo, i: int, box: Any) -> None:
        report = self._model.current(i)
        colour = paint.error_colour(report.error / self.error_range if report else math.nan)
        ink, width, height = paint.ink_on(colour), box.width(), box.height()
        if report:
            painter.fillRect(box, colour)
        else:
            paint.hatch(painter, box)
        painter.setPen(QtGui.QColor(128, 128, 128))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box.adjusted(0.5, 0.5, -0.5, -0.5))
        bar, inset = min(max(height / 14, 2.0), 6.0), min(width / 10, 6.0)
        if report:
            track = box.adjusted(inset, height - bar - inset * 0.8, -inset, -inset * 0.8)
            limits = building.limits[i] or (-self._power_range, self._power_range)
            power = report.power if report.proposes else report.delivered
            paint.power_bar(painter, track, power, *limits, ink, hollow=report.proposes)
        line, space = painter.fontMetrics().height(), height - bar - inset
        if width > 3 * line:
            lines = [building.network.names[i], *self._values(i, report)][: int(space // line)]
            painter.setPen(ink)
            area = QtCore.QRectF(box.left() + 2, box.top() + 1, width - 4, space)
            _write_tile(painter, area, lines, report.reason if report else "")
        elif width > line and space > 3 * line:
            painter.save()
            painter.setPen(ink)
            painter.translate(box.center().x(), box.top() + space / 2)
            painter.rotate(-90)
            paint.write(painter, 0, 0, building.network.names[i], 0.5, space - 4)
            painter.restore()

    def _draw_alarm(self, painter: Any, report: Status | None, box: Any) -> None:
        # Shadow mode is a warning too, but one mark on every room would hide the others.
        if report and report.level != OK and (report.level >= ERROR or report.mode != Mode.SHADOW):
            size = min(max(box.height() / 3.5, 13.0), 26.0)
            corner = QtCore.QRectF(box.left() - size / 4, box.top() - size / 4, size, size)
            paint.alarm(painter, corner, report.level)

    def _values(self, i: int, report: Status | None) -> list[str]:
        if report is None:
            silence = self._model.silence(i)
            return (
                ["stale", duration(silence, rough=True)]
                if i in self._model.reports
                else ["no report"]
            )
        if not report.thermal:
            return ["x " + paint.figure(report.error, ".2g"), paint.power_text(report)]
        value = paint.figure(report.temperature, ".1f", "°C")
        value = "no reading" if math.isnan(report.temperature) else value
        if self._model.building and self._model.building.limits[i] == (0, 0):
            return [value, "no heater"]
        mode = [report.mode] * (report.mode in (Mode.HOLD, Mode.OFF))
        return [value, paint.setpoint_text(report), paint.power_text(report), *mode]

    def _draw_member(self, painter: Any, member: Member, box: Any) -> None:
        ink, roomy = paint.foreground(self), min(box.width(), box.height()) > _NARROW
        painter.setBrush(Qt.BrushStyle.NoBrush)
        # A gap keeps the outline apart from a room of the same colour.
        stroke = (1.5 if member.distance else 3.0) + roomy * 0.5
        painter.setPen(QtGui.QPen(self.palette().color(QtGui.QPalette.ColorRole.Window), 2.0))
        painter.drawRect(box.adjusted(1, 1, -1, -1))
        painter.setPen(QtGui.QPen(ink, stroke))
        painter.drawRect(box.adjusted(-stroke / 2, -stroke / 2, stroke / 2, stroke / 2))
        if roomy and not math.isnan(member.share):
            text, metrics = paint.figure(100 * member.share, ".0f") + "%", painter.fontMetrics()
            width, height = metrics.horizontalAdvance(text) + 8, metrics.height()
            tag = QtCore.QRectF(box.right() - width + 5, box.top() - height * 0.65, width, height)
            painter.setPen(paint.ink_on(ink))
            painter.setBrush(ink)
            painter.drawRoundedRect(tag, 4, 4)
            paint.write(painter, tag.center().x(), tag.center().y(), text, 0.5)

    def _room_at(self, point: Any) -> int:
        """Return the room whose cell holds `point`, so that a small room is hard to miss."""
        offsets = [(box.center() - point, box) for box in self.boxes()]
        away = [max(abs(to.x()) / box.width(), abs(to.y()) / box.height()) for to, box in offsets]
        return int(np.argmin(away)) if away and min(away) < 0.55 / _TILE else -1

    def event(self, event: Any) -> bool:
        """Describe the room under the pointer, which may be too small for its text."""
        if event.type() != QtCore.QEvent.Type.ToolTip:
            return bool(super().event(event))
        i, text = self._room_at(QtCore.QPointF(event.pos())), ""
        if i >= 0 and self._building:
            report = self._model.current(i)
            told = [paint.summary(report), report.reason, report.message] if report else []
            lines = [self._building.network.names[i], *filter(None, told or ["not reporting"])]
            text = "<p style='white-space: pre'>" + "<br>".join(map(html.escape, lines))
        QtWidgets.QToolTip.showText(event.globalPos(), text, self)
        return True

    def mousePressEvent(self, event: Any) -> None:
        """Begin a click or a drag."""
        self._grip, self._dragged = position(event), False

    def mouseMoveEvent(self, event: Any) -> None:
        """Pan a zoomed plan."""
        if self._grip is not None and self._zoom > 1:
            shift = position(event) - self._grip
            if self._dragged or shift.manhattanLength() > 4:
                self._grip, self._dragged = position(event), True
                self._look(self._zoom, self._pan + np.array([shift.x(), shift.y()]))

    def mouseReleaseEvent(self, event: Any) -> None:
        """Select the room that was clicked."""
        if not self._dragged:
            self.clicked.emit(self._room_at(position(event)))
        self._grip = None

    def mouseDoubleClickEvent(self, _: Any) -> None:
        """Fit the whole plan."""
        self._dragged = True
        self._look(1.0, np.zeros(2))

    def wheelEvent(self, event: Any) -> None:
        """Zoom about the pointer."""
        most = max(self._cells.max(initial=0.0) / 2, 1.0)
        zoom = min(max(self._zoom * 1.25 ** (event.angleDelta().y() / 120), 1.0), most)
        point = position(event)
        pivot = np.array([point.x() - self.width() / 2, point.y() - self.height() / 2])
        self._look(zoom, pivot + (self._pan - pivot) * zoom / self._zoom)

    def _look(self, zoom: float, pan: Any) -> None:
        reach = np.array([self.width(), self.height()]) * (zoom - 1) / 2
        self._zoom, self._pan = zoom, np.clip(pan, -reach, reach)
        self.update()


def _write_tile(painter: Any, area: Any, lines: list[str], reason: str) -> None:
    """Centre `lines` in an area, and a smaller `reason` under them if all of that fits."""
    line, small = painter.fontMetrics().height(), QtGui.QFont(painter.font())
    small.setPixelSize(max(round(_SMALL * small.pixelSize()), _SMALLEST))
    spare = area.height() - len(lines) * line
    top = area.top() + spare / 2
    if reason and spare > _SMALLEST:
        painter.save()
        painter.setFont(small)
        reason = reason.replace(" °", "\N{NO-BREAK SPACE}°")
        wrapped = QtGui.QTextOption(Qt.AlignmentFlag.AlignHCenter)
        needs = painter.boundingRect(area, reason, wrapped)
        if needs.height() <= spare and needs.width() <= area.width():
            top -= needs.height() / 2
            under = area.translated(0, top + len(lines) * line - area.top())
            painter.drawText(under, reason, wrapped)
        painter.restore()
    for k, text in enumerate(lines):
        paint.write(painter, area.center().x(), top + (k + 0.5) * line, text, 0.5, area.width())


def _scale(before: float, values: list[float]) -> float:
    """Return a round range that holds most of `values`. It shrinks only when far too wide."""
    sizes = [abs(value) for value in values if not math.isnan(value)]
    usual = float(np.percentile(sizes, 90)) if sizes else before
    return before if before / 4 <= usual <= before else round_up(usual)
