"""Colours, marks and numbers, as all parts of the dashboard draw them."""

import math
from typing import Any

from netlqr_ros.gui.messages import ERROR, Status
from netlqr_ros.gui.qt import Qt, QtCore, QtGui

_COLD, _EVEN, _WARM = (38, 110, 180), (244, 243, 238), (214, 96, 20)
"""Blue against orange, which people with any common kind of colour blindness tell apart."""
INK = QtGui.QColor(20, 20, 20)
UNKNOWN = QtGui.QColor(170, 170, 170)
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""For the lines of one chart, from Okabe and Ito's palette."""
_YELLOW = QtGui.QColor(255, 221, 51)


def error_colour(share: float) -> Any:
    """Return the colour of an error, given as a share of the legend's range."""
    if math.isnan(share):
        return UNKNOWN
    end, part = _WARM if share > 0 else _COLD, min(abs(share), 1.0)
    return QtGui.QColor(*(round(a + part * (b - a)) for a, b in zip(_EVEN, end, strict=True)))


def ink_on(colour: Any) -> Any:
    """Return black or white, whichever is easier to read on `colour`."""
    return INK if QtGui.qGray(colour.rgb()) > 125 else QtGui.QColor(255, 255, 255)


def foreground(widget: Any, alpha: int = 255) -> Any:
    """Return the palette's colour for text."""
    colour = QtGui.QColor(widget.palette().color(QtGui.QPalette.ColorRole.WindowText))
    colour.setAlpha(alpha)
    return colour


def accent(widget: Any) -> Any:
    """Return a colour for data that stands out in a light or a dark palette."""
    return QtGui.QColor("#6cb8f0" if foreground(widget).lightness() > 128 else "#0b67ad")


def write(painter: Any, x: float, y: float, text: str, anchor: float, width: float = 1e4) -> None:
    """Draw a line centred on y, cut to `width`. `anchor` is 0 to start at x, and 1 to end there."""
    metrics = painter.fontMetrics()
    text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, int(width))
    baseline = y + (metrics.ascent() - metrics.descent()) / 2
    painter.drawText(QtCore.QPointF(x - anchor * metrics.horizontalAdvance(text), baseline), text)


def hatch(painter: Any, box: Any) -> None:
    """Fill a box as stale."""
    painter.fillRect(box, UNKNOWN)
    painter.fillRect(box, QtGui.QBrush(QtGui.QColor(115, 115, 115), Qt.BrushStyle.BDiagPattern))


def alarm(painter: Any, box: Any, level: int) -> None:
    """Mark a fault with a yellow triangle, and a warning with a white circle."""
    size, x = box.height(), box.center().x()
    painter.setPen(QtGui.QPen(INK, 1.0))
    if level >= ERROR:
        painter.setBrush(_YELLOW)
        corners = [box.bottomLeft(), QtCore.QPointF(x, box.top()), box.bottomRight()]
        painter.drawPolygon(QtGui.QPolygonF(corners))
    else:
        painter.setBrush(QtGui.QColor(255, 255, 255))
        painter.drawEllipse(box)
    top, stroke = box.top() + size * (0.34 if level >= ERROR else 0.22), max(size / 8, 1.0)
    painter.fillRect(QtCore.QRectF(x - stroke / 2, top, stroke, size * 0.34), INK)
    painter.fillRect(QtCore.QRectF(x - stroke / 2, top + size * 0.44, stroke, stroke), INK)


def alarm_icon(level: int) -> Any:
    """Return the mark of `alarm` as an icon."""
    image = QtGui.QPixmap(16, 16)
    image.fill(QtGui.QColor(0, 0, 0, 0))
    painter = QtGui.QPainter(image)
    painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
    alarm(painter, QtCore.QRectF(1, 1, 14, 14), level)
    painter.end()
    return QtGui.QIcon(image)


def power_bar(
    painter: Any,
    box: Any,
    power: float,
    least: float,
    most: float,
    ink: Any,
    *,
    hollow: bool = False,
) -> None:
    """Draw a bar from zero to `power`, on a track from `least` to `most`."""
    least, most, track = min(least, 0.0), max(most, 0.0), QtGui.QColor(ink)
    track.setAlpha(45)
    painter.fillRect(box, track)
    if most > least and not math.isnan(power):
        scale = box.width() / (most - least)
        start, end = sorted((0.0, min(max(power, least), most)))
        left, width = box.left() + (start - least) * scale, (end - start) * scale
        bar = QtCore.QRectF(left, box.top(), width, box.height())
        if not hollow:
            painter.fillRect(bar, ink)
        elif width:
            painter.setPen(ink)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(bar)


def figure(value: float, form: str, unit: str = "") -> str:
    """Return a number with its unit, or a dash if it is not known."""
    if math.isnan(value):
        return "–"
    text = format(value, form)
    text = format(0.0, form) if not text.strip("+-0.") else text
    return f"{text.replace('-', '−')} {unit}".strip()


def power_text(report: Status) -> str:
    """Return the power that reaches a room, or its proposal, or an agent's first input."""
    if not report.thermal:
        return "u " + figure(report.power, ".2g")
    if report.proposes:
        return f"{_watts(report.power)} proposed"
    denied = report.delivered == 0 and abs(report.power) >= 1
    return _watts(report.delivered) + f", wants {_watts(report.power)}" * denied


def _watts(power: float) -> str:
    return figure(power / 1000, ".1f", "kW") if abs(power) >= 1000 else figure(power, ".0f", "W")


def setpoint_text(report: Status) -> str:
    """Return the temperatures at which a room has no error, short enough for its tile."""
    target = report.target or figure(report.setpoint, ".1f", "°C")
    return "set " + target.replace("at least", "≥").replace("at most", "≤").replace(" to ", "–")


def summary(report: Status) -> str:
    """Return a report's values on one line."""
    if not report.thermal:
        return f"first state {figure(report.error, '.3g')}, input {figure(report.power, '.3g')}"
    measured, setpoint = (figure(t, ".1f", "°C") for t in (report.temperature, report.setpoint))
    error = f"error {figure(report.error, '+.1f', 'K')}"
    if report.target not in ("", setpoint) or (report.error == 0 and measured != setpoint):
        # The set-point is only one edge of a band, so a signed error would not add up.
        off = figure(abs(report.error), ".1f", "K")
        way = "warm" if report.error > 0 else "cold"
        error = "on target" if off == "0.0 K" else f"{off} too {way}"
    parts = [
        "no reading" if math.isnan(report.temperature) else measured,
        f"set-point {report.target or setpoint}" * (not math.isnan(report.setpoint)),
        "" if math.isnan(report.error) else error,
        power_text(report),
    ]
    return ", ".join(filter(None, parts))
