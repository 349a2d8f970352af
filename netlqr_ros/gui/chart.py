"""A line chart that is cheap to redraw while the nodes share the processor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netlqr_ros.formatting import round_up
from netlqr_ros.gui import paint
from netlqr_ros.gui.qt import Qt, QtCore, QtGui, QtWidgets
from netlqr_ros.network.matrices import Array

_DOTS = 40
_WIDE = 100
_SHADE = 36  # The opacity of a band, out of 255, so that those under it show.


@dataclass(frozen=True)
class Line:
    """Points (x, y). NaN leaves a gap."""

    name: str
    points: Array
    style: str = "SolidLine"
    """A name in `Qt.PenStyle`. A solid line is the data, and the others are references."""
    held: bool = False  # Whether each value lasts until the next.
    colour: str = ""  # In place of the palette's.
    filled: bool = False  # Whether the points are the outline of a band.
    mark: str = ""  # A character to draw at each point, in place of a line.
    lift: float = 0.0  # Pixels from a point up to its mark, so that marks of two kinds both show.


def ticks(least: float, most: float, count: float) -> list[float]:
    """Return at most about `count` round values in a range."""
    step = round_up((most - least) / max(count, 2))
    return [k * step for k in range(math.ceil(least / step), math.floor(most / step + 1e-9) + 1)]


class Chart(QtWidgets.QWidget):  # type: ignore[misc]
    """Lines under a title and a key. With `decades`, a wide range of y gets a logarithmic axis."""

    def __init__(self, *, decades: bool = False) -> None:
        super().__init__()
        self._decades = decades
        self.setMinimumSize(220, 7 * self.fontMetrics().height())
        self.lines: Sequence[Line] = ()
        self._content: object = None
        self.display("", "", [])

    def display(
        self, title: str, x_label: str, lines: Sequence[Line], x_end: float = math.nan
    ) -> None:
        """Show the `lines` that have a point, on an x axis that goes at least to `x_end`."""
        content = (title, x_label, str(x_end), [(n.name, n.points.tobytes()) for n in lines])
        if content != self._content:
            self.lines = [line for line in lines if np.isfinite(line.points).all(axis=1).any()]
            self._content, self._title, self._x_label, self._x_end = content, title, x_label, x_end
            self.update()

    def paintEvent(self, _: Any) -> None:
        """Draw the frame, the axes and the lines."""
        painter = QtGui.QPainter(self)
        try:
            line = painter.fontMetrics().height()
            top = self._draw_heading(painter, line)
            below = line * (2.3 if self._x_label else 1.3)
            frame = QtCore.QRectF(self.rect()).adjusted(3.4 * line, top, -0.8 * line, -below)
            painter.fillRect(frame, self.palette().color(QtGui.QPalette.ColorRole.Base))
            if self.lines:
                self._draw_data(painter, frame, line)
            else:
                painter.setPen(paint.foreground(self, 150))
                paint.write(painter, frame.center().x(), frame.center().y(), "no data yet", 0.5)
        finally:
            painter.end()

    def _pen(self, line: Line) -> Any:
        colour = paint.accent(self) if line.style == "SolidLine" else paint.foreground(self, 200)
        colour = QtGui.QColor(line.colour) if line.colour else colour
        return QtGui.QPen(QtGui.QBrush(colour), 1.5, getattr(Qt.PenStyle, line.style))

    def _draw_heading(self, painter: Any, height: int) -> float:
        advance, y = painter.fontMetrics().horizontalAdvance, 0.6 * height
        painter.setPen(paint.foreground(self))
        paint.write(painter, 0, y, self._title, 0, self.width())
        keyed = [line for line in self.lines if line.name]
        widths = [advance(line.name) + 2.3 * height for line in keyed]
        x = max(self.width() - sum(widths), 0)
        if keyed and x < advance(self._title) + height:
            y += height
        for line, width in zip(keyed, widths, strict=True):
            painter.setPen(self._pen(line))
            if line.mark:
                paint.write(painter, x + 0.8 * height, y, line.mark, 0.5)
            else:
                painter.drawLine(QtCore.QLineF(x, y, x + 1.2 * height, y))
            painter.setPen(paint.foreground(self))
            paint.write(painter, x + 1.5 * height, y, line.name, 0)
            x += width
        return y + 0.8 * height

    def _draw_data(self, painter: Any, frame: Any, height: int) -> None:
        curves = [line.points.copy() for line in self.lines]
        y = np.vstack(curves)[:, 1]
        log = self._decades and 0 < _WIDE * np.nanmin(y) < np.nanmax(y)
        for curve in curves if log else ():
            curve[:, 1] = np.log10(curve[:, 1])
        points = np.vstack(curves)
        least, most = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        most[0] = np.fmax(most[0], self._x_end)
        flat = most - least <= 1e-4 * np.abs(most)
        pad = np.where(flat, np.maximum(0.05 * np.abs(most), 0.5), [0, 0.08] * (most - least))
        least, most = least - pad, most + pad
        scale = np.array([frame.width(), -frame.height()]) / (most - least)
        origin = np.array([frame.left(), frame.bottom()]) - least * scale
        grid, ink = paint.foreground(self, 35), paint.foreground(self)
        for axis, count in enumerate((frame.width() / height / 4, frame.height() / height / 1.3)):
            powers = log and axis
            count = min(count, most[1] - least[1]) if powers else count
            for value in ticks(least[axis], most[axis], count):
                at = origin[axis] + value * scale[axis]
                text = paint.figure(10**value if powers else value, ".5g")
                painter.setPen(grid)
                if axis:
                    painter.drawLine(QtCore.QLineF(frame.left(), at, frame.right(), at))
                    place = (frame.left() - 4, at, text, 1.0)
                else:
                    painter.drawLine(QtCore.QLineF(at, frame.top(), at, frame.bottom()))
                    place = (at, frame.bottom() + 0.7 * height, text, 0.5)
                painter.setPen(ink)
                paint.write(painter, *place)
        below = frame.bottom() + 1.7 * height
        paint.write(painter, frame.center().x(), below, self._x_label, 0.5, frame.width())
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        for line, curve in zip(self.lines[::-1], curves[::-1], strict=True):
            self._draw_line(painter, line, origin + curve * scale)

    def _draw_line(self, painter: Any, line: Line, pixels: Array) -> None:
        pen = self._pen(line)
        if line.mark:
            painter.setPen(pen)
            for x, y in pixels[np.isfinite(pixels).all(axis=1)].tolist():
                paint.write(painter, x, y - line.lift, line.mark, 0.5)
            return
        if line.filled:
            shade, outline = pen.color(), QtGui.QPainterPath()
            shade.setAlpha(_SHADE)
            outline.addPolygon(QtGui.QPolygonF([QtCore.QPointF(x, y) for x, y in pixels.tolist()]))
            painter.fillPath(outline, shade)
        if line.style == "SolidLine" and len(pixels) <= _DOTS:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(pen.color())
            for x, y in pixels[np.isfinite(pixels).all(axis=1)].tolist():
                painter.drawEllipse(QtCore.QPointF(x, y), 2.5, 2.5)
        elif line.style == "SolidLine":
            pen.setWidthF(1.0)  # Qt draws a jagged line many times faster if it is no wider.
        if line.held:
            pixels = np.column_stack([pixels[:, 0].repeat(2)[1:], pixels[:, 1].repeat(2)[:-1]])
        painter.setPen(pen)
        for part in np.split(pixels, np.flatnonzero(np.isnan(pixels).any(axis=1))):
            known = part[np.isfinite(part).all(axis=1)].tolist()
            if len(known) > 1:
                painter.drawPolyline(QtGui.QPolygonF([QtCore.QPointF(x, y) for x, y in known]))
