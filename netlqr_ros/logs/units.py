"""Settles the unit of a series. A unit is inferred only where the values allow just one."""

import dataclasses

import numpy as np

from netlqr_ros.logs.cure import likely_unit
from netlqr_ros.logs.profile import Profile
from netlqr_ros.logs.series import Series
from netlqr_ros.logs.settings import (
    JOULES,
    POWER_UNITS,
    SECONDS,
    TEMPERATURE_UNITS,
    ColumnLog,
    LogSettings,
)
from netlqr_ros.network.matrices import Array

_STANDBY = 0.01  # The share of its highest reading up to which a device counts as off.


def temperature_unit(
    series: Series, column: ColumnLog, settings: LogSettings, indoors: set[str]
) -> tuple[str, bool]:
    """Return the unit and whether it is inferred. `indoors` has the units of the rooms."""
    named = series.meaning.unit if series.meaning.unit in TEMPERATURE_UNITS else None
    stated = named if series.own else column.unit or named or settings.temperature_unit
    if stated:
        return stated, False
    typical = np.nanmedian(series.values)
    if 200 < typical < 335:
        return "K", True
    if series.meaning.room is not None:
        if -30 <= typical <= 40 or 50 <= typical <= 105:
            return "C" if typical <= 40 else "F", True
    elif 50 < typical < 125:
        return "F", True
    elif typical <= 45 and "F" not in indoors and np.nanquantile(series.values, 0.9) <= 50:
        return "C", True
    problem = f"states no unit, and its values near {typical:g} do not settle it"
    raise series.refuse(
        problem, '"unit" to C, F or K', unit="F" if "F" in indoors or typical > 45 else "C"
    )


def power_unit(
    series: Series, column: ColumnLog, settings: LogSettings, capacity: float
) -> tuple[str, bool]:
    """Return the unit and whether it is inferred. `capacity` is the room's most power in W."""
    form = series.meaning.form or "energy" * Profile.of(series.values).rising
    named = series.meaning.unit if series.meaning.unit in POWER_UNITS else None
    if stated := named if series.own else column.unit or named:
        return stated, False
    if series.switch or form == "valve":
        return "percent", False
    suitable = {"energy": JOULES, "run time": SECONDS, "foreign": ()}.get(
        series.meaning.form, POWER_UNITS
    )
    if settings.power_unit and settings.power_unit in suitable:
        return settings.power_unit, False
    sizes = np.abs(series.values[np.isfinite(series.values)])
    most, step = float(sizes.max()), _usual_step(series)
    if form == "energy":
        rise = np.quantile(np.abs(np.diff(sizes, append=sizes[-1])), 0.98) / step / capacity
        likeliest = min(("kWh", "Wh", "J"), key=lambda u: abs(np.log(rise * JOULES[u] + 1e-9) + 1))
        raise series.refuse("is an energy with no unit", '"unit" to Wh, kWh or J', unit=likeliest)
    if column.full_scale and most <= 1.02 * column.full_scale:
        return "percent", True
    if form == "run time":
        proposal = _likely_run_time(sizes, step)
        raise series.refuse("is a run time with no unit", '"unit" to s, min or h', **proposal)
    if form == "foreign":
        raise series.refuse(
            "is in a unit that is no power",
            '"full_scale" to what it reads at full power',
            full_scale=most,
        )
    small = most < capacity / 20 or (most < capacity / 4 and (most <= 100 or most == step))
    if most and (small or np.mean(sizes[sizes > 0] > 3 * capacity) > 0.2):
        raise series.refuse(
            f"states no unit and reaches {'only ' * small}{most:g}, where the room has "
            f"{capacity:g} W",
            '"unit", such as W, kW, percent or s of run time,',
            **likely_unit(most, capacity, step),
        )
    return "W", True


def _likely_run_time(sizes: Array, step: float) -> dict[str, object]:
    """Return the largest unit in which a heater runs no longer than the time between rows."""
    amounts = np.diff(sizes) if Profile.of(sizes).rising else sizes
    most = np.quantile(amounts[amounts > 0], 0.95) if (amounts > 0).any() else 0.0
    if amounts is sizes and most in (1, 100) and most not in (step, step / 60, step / 3600):
        return {"unit": "percent", "full_scale": int(most)}
    return {"unit": next((u for u in ("h", "min") if most * SECONDS[u] <= 1.3 * step), "s")}


def running(series: Series) -> Series:
    """Return when a heater or a cooler ran, which takes no unit to tell."""
    values, stamp = series.values, series.stamp
    steps = np.diff(values, append=np.nan)
    if series.meaning.form in ("run time", "energy") and 8 * (steps < 0).sum() <= (steps > 0).sum():
        values, stamp = np.append(steps[:-1], 0), "start"  # A meter.
    on = np.abs(values) > _STANDBY * np.abs(values[np.isfinite(values)]).max(initial=0)
    values = np.where(np.isnan(values), np.nan, on)
    return dataclasses.replace(series, values=values, switch=True, stamp=stamp)


def _usual_step(series: Series) -> float:
    return float(np.median(np.diff(series.times))) if len(series.times) > 1 else 1.0


def full_scale(series: Series, column: ColumnLog) -> float:
    """Return what a valve reads when it is fully open."""
    if series.switch or column.full_scale:
        return 1.0 if series.switch else float(column.full_scale or 0)
    values = series.values[np.isfinite(series.values)]
    most = values.max(initial=0)
    percent = "percent" in (column.unit, series.meaning.unit)
    if most in (0, 100) or (percent and (values > 101).mean() < 0.01):
        return 100.0
    raise series.refuse(
        f"is a valve that reaches {most:g}, which does not tell what fully open is",
        '"full_scale", such as 1, 100 or 255,',
        full_scale=next((scale for scale in (1, 10, 100, 255) if most <= scale), float(most)),
    )


def is_meter(series: Series, column: ColumnLog, unit: str) -> bool:
    """Say whether an energy is a running total, which seldom falls, or an amount for each row."""
    if column.energy:
        return column.energy == "meter"
    values = series.values[np.isfinite(series.values)]
    if unit in SECONDS and values.max() * SECONDS[unit] <= 1.05 * _usual_step(series):
        return False
    steps = np.diff(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    resets = int(((steps < 0) & (values[1:] < values[:-1] / 2)).sum())
    if not values.any() or (rises >= 3 and falls <= rises / 8 and falls - resets <= rises / 50):
        return True
    if falls >= max(3, rises / 3):
        return False
    raise series.refuse(
        f"rises {rises:,} times and falls {falls:,} times, so it may be a running total or an "
        "amount for each row",
        '"energy" to meter or interval',
        energy="meter" if rises > 4 * falls else "interval",
    )
