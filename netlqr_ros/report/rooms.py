"""The part of the page on each room's comfort and energy."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace

import numpy as np

from netlqr_ros.analysis.lqr import MAX_STATES
from netlqr_ros.formatting import count, duration
from netlqr_ros.live.mode import Mode
from netlqr_ros.network.matrices import Array
from netlqr_ros.report.chart import Line, chart, count_axis, time_axis, value_axis
from netlqr_ros.report.formatting import UNKNOWN, number
from netlqr_ros.report.history import FAULTY, SQUARED_ERROR, HistoryDigest
from netlqr_ros.report.markup import Html, aside, join, section, table, tag
from netlqr_ros.report.results import Figures, Results
from netlqr_ros.report.timeline import main_stretch
from netlqr_ros.room.setpoints.comfort import TOLERANCE
from netlqr_ros.units import DAY, HOUR

MAX_ROWS = 200
UNHEATED = "has no heater"
_TITLE = "Comfort and energy"


@dataclass(frozen=True)
class Row:
    """A room, with the best figures that the folder has for it."""

    name: str
    figures: Figures
    remark: str = ""
    whole: bool = True  # False if the figures cover only the time since the last start.


def room_rows(results: Results, history: HistoryDigest) -> list[Row]:
    """Return each room. A simulation's summary covers all of it; a building's does not."""
    shadow = history.only_shadow or (
        not history.modes and results.settings.get("mode") == Mode.SHADOW
    )
    rows = []
    for name in dict.fromkeys([*results.names, *history.rooms]):
        digest, told = history.rooms.get(name), results.figures.get(name, Figures())
        if shadow or (not results.simulated and not told.peak_kw):  # The summary has 0 for unknown.
            told = replace(told, energy_kwh=None, peak_kw=None, heat_kwh=None)
        if not results.simulated and not told.worst_error_k:
            told = replace(told, rms_error_k=None, worst_error_k=None, discomfort_kh=None)
        if _unheated(results, name):
            rows.append(Row(name, Figures(), UNHEATED))
        elif digest and digest.figures.rms_error_k is None:
            rows.append(Row(name, digest.figures, "never had a reading"))
        elif told != Figures() and results.simulated:
            rows.append(Row(name, told))
        elif digest:
            rows.append(Row(name, digest.figures))
        elif told != Figures():
            rows.append(Row(name, told, "since the last start", whole=False))
        else:
            silent = name not in results.gain_records and (results.status or not history.unread)
            rows.append(Row(name, told, "never heard from" if silent else "no figures"))
    return rows


def _unheated(results: Results, name: str) -> bool:
    rooms = results.settings.get("rooms")
    room = rooms.get(name) if isinstance(rooms, dict) else None
    return isinstance(room, dict) and room.get("power") == [0, 0]


def building_figures(
    rows: Sequence[Row], history: HistoryDigest
) -> tuple[float | None, float | None]:
    """Return the RMS error over all rooms and the sum of their energy, each None if unknown."""
    rows = [row for row in rows if row.whole] if history.rooms else rows
    timed = all(row.name in history.rooms for row in rows if row.figures.rms_error_k is not None)
    errors = [
        (row.figures.rms_error_k, history.rooms[row.name].measured_seconds if timed else 1.0)
        for row in rows
        if row.figures.rms_error_k is not None
    ]
    total = sum(weight for _, weight in errors)
    rms = math.sqrt(sum(e * e * weight for e, weight in errors) / total) if total else None
    energies = [row.figures.energy_kwh for row in rows if row.figures.energy_kwh is not None]
    return rms, sum(energies) if energies else None


def building_heat(rows: Sequence[Row], history: HistoryDigest) -> float | None:
    """Return the kWh of heat that the energy of `building_figures` gave, if they differ."""
    figures = [row.figures for row in rows if row.whole or not history.rooms]
    pairs = [(each.energy_kwh, _heat(each)) for each in figures]
    known = [(energy, heat) for energy, heat in pairs if energy is not None and heat is not None]
    return None if all(math.isclose(*pair) for pair in known) else sum(heat for _, heat in known)


def _heat(figures: Figures) -> float | None:
    return figures.energy_kwh if figures.heat_kwh is None else figures.heat_kwh


def comfort(results: Results, history: HistoryDigest, rows: Sequence[Row]) -> Html:
    """Return each room's figures, and the building's through time."""
    if results.lq:
        return section(_TITLE, *_stationary(results))
    if results.fits:
        text = "No room was controlled in this run, so it has no comfort or energy to show."
        return section(_TITLE, tag("p", text))
    heads = ("Room", "RMS error, K", "Worst, K", "Discomfort, K·h", "Energy, kWh", "Peak, kW")
    shown = [*heads, *["Heat, kWh"] * (building_heat(rows, history) is not None)]
    figures = [astuple(replace(row.figures, heat_kwh=_heat(row.figures))) for row in rows]
    values = np.array(figures, dtype=float).reshape(-1, len(fields(Figures)))[:, : len(shown) - 1]
    names = [join([row.name, tag("small", row.remark) if row.remark else ""]) for row in rows]
    return section(
        _TITLE,
        *_ranked(shown, names, values, bars=(0, 3), noun="room"),
        aside(
            "Error is the distance from the set-points, and is 0 within a dead band. Discomfort "
            f"sums the error beyond {TOLERANCE:g} K. Energy counts heating and cooling alike, as "
            f"metered or else as commanded. A dash ({UNKNOWN}) is unknown. ",
            "In mode “shadow”, power is known only from a meter."
            if history.modes[Mode.SHADOW]
            else "",
        ),
        *_sources(history),
        *_through_time(results, history),
    )


def _sources(history: HistoryDigest) -> list[Html]:
    """Return how the energy was found from the heat, and how much each source ran."""
    if not history.draw.rooms:
        return []
    note = aside(
        "Energy and peak are what was drawn, worked out from the settings: a room’s heat over the "
        "COP of its sources, and their running power while they ran, which their rooms share by "
        "size. A step with no outdoor reading counts the worst COP. A source whose state is "
        "unknown counts as running for each room that takes heat."
    )
    cells = [
        (name, number(starts * DAY / seconds), number(ran / HOUR), number(seconds / HOUR))
        for name, (seconds, ran, starts) in history.sources.items()
        if seconds
    ]
    heads = ("Source", "Starts a day", "Hours run", "Of hours known")
    return [note, *[table(heads, cells)] * bool(cells)]


def _stationary(results: Results) -> list[Html]:
    if results.stationary is None:
        large = results.network and max(results.network.n, results.network.m) > MAX_STATES
        cause = (
            f"is computed only up to {MAX_STATES} states and inputs"
            if large
            else "is not in this summary"
        )
        text = (
            f"There are no figures for each {results.noun}. A linear run keeps no history, and "
            f"the stationary covariance that stands in for one {cause}."
        )
        return [tag("p", text)]
    heads = (
        ("Room", "RMS error, K", "RMS power, kW")
        if results.plant == "paper"
        else ("Agent", "RMS state", "RMS input")
    )
    return [
        *_ranked(heads, results.names, results.stationary, bars=(0, 1), noun=results.noun),
        aside(
            "A linear run keeps no history, so these are computed and not measured: the "
            f"stationary RMS of each {results.noun}’s state and input on the true model, under "
            "the last gain, with process noise and no exploration. They are in the model’s own "
            "units, and a vector counts by its Euclidean norm."
        ),
    ]


def _ranked(
    heads: Sequence[str],
    names: Sequence[str],
    values: Array,
    *,
    bars: Sequence[int],
    noun: str,
) -> list[Html]:
    """Return a table of all, or of the worst by the first column under a chart of all."""
    parts, order = [], np.arange(len(names))
    if len(names) > MAX_ROWS:
        order = np.argsort(-values[:, 0], kind="stable")
        known = values[order, 0][~np.isnan(values[order, 0])]
        if len(known):
            x = count_axis(f"{noun}s, from the worst to the best", len(known))
            line = Line("", np.arange(1, len(known) + 1), known)
            parts.append(chart(x, value_axis(heads[1], known), [line], height=140))
        unknown = len(names) - len(known)
        text = f"The table has the {MAX_ROWS} worst of {len(names):,} {noun}s by that figure."
        rest = f" It is unknown for {count(unknown, noun)}." if unknown else ""
        parts.append(tag("p", text, rest))
    most = np.nan_to_num(values).max(axis=0, initial=0)

    def cell(value: float, column: int) -> str:
        if column not in bars or not value > 0:
            return number(value)
        width = f"width:{100 * value / most[column]:.0f}%"
        return join([number(value), tag("span", class_=f"bar b{bars.index(column)}", style=width)])

    rows = ((names[i], *(cell(v, k) for k, v in enumerate(values[i]))) for i in order[:MAX_ROWS])
    return [*parts, table(heads, rows)]


def _through_time(results: Results, history: HistoryDigest) -> list[Html]:
    time, means = history.timeline.means()
    if len(time) < 2:
        return []
    kept = main_stretch(time)
    clipped = len(time[kept]) < len(time)
    time, (squares, faulty) = time[kept], means[[SQUARED_ERROR, FAULTY], kept]
    x = time_axis(time, results.zone)
    series = {"RMS error of the rooms, K": np.sqrt(squares)}
    if (faulty > 0).any():
        series["Rooms with a fault, %"] = 100 * faulty
    return [
        tag("h3", "Through time"),
        *(
            chart(x, value_axis(label, y), [Line(label, time, y)], height=120)
            for label, y in series.items()
            if not np.isnan(y).all()
        ),
        aside(
            f"Each point covers {duration(history.timeline.width)}. A break in a line is a time "
            "without data. ",
            "Steps dated far from the rest count in the table, and are not drawn." * clipped,
        ),
    ]
