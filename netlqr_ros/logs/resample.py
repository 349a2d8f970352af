"""Puts a series on the grid, and leaves NaN wherever the log does not say what happened."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from netlqr_ros.formatting import count, duration
from netlqr_ros.logs import units
from netlqr_ros.logs.series import Series, when
from netlqr_ros.logs.settings import JOULES, SECONDS, WATTS, ColumnLog
from netlqr_ros.network.matrices import Array
from netlqr_ros.units import OUTDOOR_RANGE, ROOM_RANGE, celsius

LONGEST_QUIET = 6 * 3600.0
"""The seconds for which a temperature that is logged on change is believed."""
STUCK_AFTER = 12 * 3600.0
SPIKE = 5.0  # The kelvins by which one reading may stand out from both of its neighbours.
COVERAGE = 0.9  # The share of a step for which its power must be known.
_Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Pace:
    """How a series was sampled. The arrays have one entry for the interval after each reading."""

    usual: Array
    gap: _Mask
    on_change: bool

    def describe(self, period: float) -> str:
        """Return a remark on the sampling."""
        usual = float(np.median(self.usual))
        if self.on_change:
            return "logged on change"
        slow = ", which is slower than the period" if usual > 1.5 * period else ""
        gaps = f', with {count(self.gap.sum(), "gap")} (see "sampling")' if self.gap.any() else ""
        return f"a reading every {duration(usual)}{slow}{gaps}"


def find_pace(times: Array, values: Array, column: ColumnLog, period: float, timed: bool) -> Pace:
    """Return the pace of a series. If it is `timed`, it is known not to be logged on change."""
    steps = np.diff(times)
    if not len(steps):
        return Pace(np.array([period]), np.array([False]), column.sampling == "on_change")
    usual = np.full(len(steps), np.quantile(steps, 0.5, method="lower"))
    if len(steps) > 21:
        usual = median_filter(steps, 21, mode="mirror")
    ratio = steps / usual
    even = np.mean(np.abs(ratio - np.maximum(np.round(ratio), 1)) < 0.1) > 0.85
    limit = 1.5 * usual
    if not (even or timed):
        limit = np.maximum(limit, 3 * np.quantile(steps, 0.9))
    gap = steps > (column.max_gap or np.maximum(np.minimum(limit, LONGEST_QUIET), period))
    on_change = _looks_on_change(values, ratio > 1.5, bool(even))
    if column.sampling or timed:
        on_change = column.sampling == "on_change" and not timed
    return Pace(np.append(usual, usual[-1]), np.append(gap, False), bool(on_change))


def _looks_on_change(values: Array, long: _Mask, even: bool) -> bool:
    """Say whether `long` intervals are spells without change, as opposed to lost rows."""
    changes = np.abs(np.diff(values))
    changes = changes[np.isfinite(changes)]
    if long.sum() < 2 or not len(changes) or np.mean(changes == 0) > 0.02:
        return False
    # A logger on a timer repeats itself, unless its values have so many digits that none recurs.
    distinct, counts = np.unique(values, return_counts=True)
    held = values[:-1][long]
    if np.mean(np.isin(held, distinct[counts > 1])) <= 0.5:
        return False
    # Rows on a lattice need more: spells at one value, such as off, or changes of a last digit.
    commonest = np.unique(held, return_counts=True)[1].max()
    least = changes[changes > 0].min()
    return bool(
        not even or commonest >= max(2, 0.4 * len(held)) or np.median(changes) < 1.5 * least
    )


def temperature_on(
    grid: Array, period: float, series: Series, unit: str, column: ColumnLog, remarks: list[str]
) -> Array:
    """Return the temperature in °C at each time of the grid."""
    times, values = series.times, celsius(series.values, unit)
    pace = find_pace(times, values, column, period, series.own)
    remarks.insert(0, pace.describe(period))
    values = _believable(series, values, column, remarks)
    valid = np.flatnonzero(np.isfinite(values))
    if not len(valid):
        return np.full(len(grid), np.nan)
    times, values = times[valid], values[valid]
    steps = np.diff(times, append=max(series.until, times[-1]))
    broken = np.diff(valid, append=len(series.times)) > 1
    joined = np.where(broken, steps <= period, ~pace.gap[valid])
    joined[-1] = False
    held = np.zeros(len(times), bool)
    if pace.on_change:
        # After a quiet spell comes a small change. After an outage it may be any.
        changes = np.abs(np.diff(values, append=values[-1]))
        small = (changes <= 2.01 * np.median(changes)) | bool(column.sampling)
        held = ~joined & ~broken & small & (steps <= (column.max_gap or LONGEST_QUIET))
    before = np.maximum(np.searchsorted(times, grid, "right") - 1, 0)
    inside = (grid >= times[0]) & (grid <= times[before] + steps[before])
    result = np.where(inside & held[before], values[before], np.nan)
    result = np.where(inside & joined[before], np.interp(grid, times, values), result)
    # A reading beside a gap counts for a time of the grid that it all but hits.
    for nearby in (before, np.minimum(before + 1, len(times) - 1)):
        close = np.isnan(result) & (np.abs(times[nearby] - grid) <= period / 50)
        result[close] = values[nearby][close]
    return result


def _believable(series: Series, values: Array, column: ColumnLog, remarks: list[str]) -> Array:
    """Return temperatures without those that are out of range, lone spikes, or stuck."""
    outdoors, times = series.meaning.room is None, series.times
    least, most = OUTDOOR_RANGE if outdoors else ROOM_RANGE
    wrong = (values < least) | (values > most)
    valid = np.flatnonzero(np.isfinite(values) & ~wrong)
    jumps = np.diff(values[valid])
    height = np.minimum(np.abs(jumps[:-1]), np.abs(jumps[1:]))
    spike = max(SPIKE, 8 * float(np.median(np.abs(jumps)))) if len(jumps) else SPIKE
    wrong[valid[1:-1][(jumps[:-1] * jumps[1:] < 0) & (height > spike)]] = True
    _remark_on(wrong, series, remarks)
    values = np.where(wrong, np.nan, values)
    valid = np.flatnonzero(np.isfinite(values))
    if not len(valid):
        return values
    # A flat spell ends at a change, or at a hole: equal readings around one prove nothing.
    limit = column.stuck_after or STUCK_AFTER * (2 if outdoors else 1)
    fresh = (np.diff(values[valid]) != 0) | (np.diff(times[valid]) > limit / 2)
    starts = np.flatnonzero(np.append(True, fresh))
    ends = np.append(starts[1:], len(valid))
    lengths = times[valid[ends - 1]] - times[valid[starts]]
    stuck = lengths >= limit
    if stuck.any():
        first = valid[starts[stuck][0]]
        remarks.append(
            f"{duration(lengths[stuck].sum())} dropped as stuck, first at "
            f'{series.values[first]:g} from {when(times[first])} (see "stuck_after")'
        )
        values[valid[np.repeat(stuck, ends - starts)]] = np.nan
    return values


def power_on(
    grid: Array,
    period: float,
    series: Series,
    unit: str,
    column: ColumnLog,
    limits: tuple[float, float],
    seen: _Mask,
    remarks: list[str],
) -> Array:
    """Return the mean power in W from each time of the grid to the next.

    `seen` says when the room had a temperature, which shows that a silent logger was running.
    """
    times, values = series.times, series.values
    pace = find_pace(times, values, column, period, series.own)
    remarks.insert(0, pace.describe(period))
    steps = np.diff(times, append=times[-1] + pace.usual[-1])
    lengths = np.where(
        pace.gap, np.minimum(pace.usual, min(period, column.max_gap or period)), steps
    )
    at_end = not series.own and (column.stamp or series.stamp) == "end"
    least, most = _bounds(limits)
    quiet = np.zeros(len(times), bool)
    joules = JOULES.get(unit) or SECONDS.get(unit, 0.0) * (
        limits[1] if limits[1] > 0 else limits[0]
    )
    if unit in SECONDS:
        remarks.append(f"while it runs it is taken to give {joules / SECONDS[unit]:g} W")
    if joules and units.is_meter(series, column, unit):
        watts, lengths, at_end = _metered(series, joules, pace, remarks), steps, False
    elif joules:
        lengths = np.where(pace.gap, np.minimum(pace.usual, steps), steps)
        if at_end:
            lengths = np.append(lengths[0], lengths[:-1])
        # Over twice the usual interval, a row is missing, and its energy with it.
        lengths = np.where(lengths > 1.9 * pace.usual, pace.usual, lengths)
        watts = values * joules / lengths
        side = "up to" if at_end else "from"
        remarks.append(f'each amount counts {side} the time of its row (see "stamp")')
    else:
        watts = _watts(series, unit, column, limits, remarks)
        wrong = (watts < least) | (watts > most)
        _remark_on(wrong, series, remarks)
        watts = np.where(wrong, np.nan, watts)
        if at_end:
            lengths = np.append(lengths[0], lengths[:-1])
        elif pace.on_change:
            steps[-1] = max(series.until - times[-1] + period, steps[-1])
            quiet = pace.gap | (np.arange(len(times)) == len(times) - 1)
            quiet &= steps <= (column.max_gap or np.inf)
            lengths = np.where(quiet, steps, lengths)
    starts = times - lengths if at_end else times
    power = _mean(grid, period, starts, lengths, np.clip(watts, -1e4 * most, 1e4 * most))
    before = np.maximum(np.searchsorted(times, grid, "right") - 1, 0)
    power[quiet[before] & ~seen & (grid >= times[before] + period)] = np.nan
    wrong = (power < least) | (power > most)
    if wrong.any():
        remarks.append(f"{count(wrong.sum(), 'step')} far outside the room's power dropped")
    return np.where(wrong, np.nan, power)


def _bounds(limits: tuple[float, float]) -> tuple[float, float]:
    """Return the powers that are plausible for a room: generous, but of the right sign."""
    margin = max(map(abs, limits)) / 20
    return min(3 * limits[0], -margin), max(3 * limits[1], margin)


def _watts(
    series: Series, unit: str, column: ColumnLog, limits: tuple[float, float], remarks: list[str]
) -> Array:
    if unit != "percent":
        return series.values * WATTS[unit]
    scale = units.full_scale(series, column)
    least, most = limits if limits[1] > 0 else (0, limits[0])
    remarks.append(f"{'on' if series.switch else f'{scale:g}'} is taken as {most:g} W")
    share = series.values / scale
    watts = np.where(share < 0, -share * min(least, 0), np.minimum(share, 1) * most)
    return np.where((share > 1.02) | (share < (-1.02 if least < 0 else -0.02)), np.inf, watts)


def _metered(series: Series, joules: float, pace: Pace, remarks: list[str]) -> Array:
    """Return the power from each reading of a meter to the next."""
    rises = np.diff(series.values)
    resets = rises < 0
    remarks.append(f"a meter with {count(resets.sum(), 'reset')}")
    # Across a gap the total is known but not when it was used, unless it is next to nothing.
    least = rises[rises > 0].min(initial=np.inf)
    unknown = resets | (pace.gap[:-1] & (rises > 2 * least))
    return np.append(np.where(unknown, np.nan, rises * joules / np.diff(series.times)), np.nan)


def _mean(grid: Array, period: float, starts: Array, lengths: Array, watts: Array) -> Array:
    """Return the mean over each step of a power that is `watts` for `lengths` from `starts`."""
    known = np.isfinite(watts)
    edges = np.append(grid, grid[-1] + period)
    before = np.maximum(np.searchsorted(starts, edges, "right") - 1, 0)
    into = np.clip(edges - starts[before], 0, lengths[before])

    def integral(rate: Array) -> Array:
        total = np.append(0, np.cumsum(rate * lengths))
        return np.diff(total[before] + rate[before] * into)

    energy, covered = integral(np.where(known, watts, 0)), integral(known.astype(float))
    enough = covered >= COVERAGE * period
    return np.where(enough, np.round(energy / np.where(enough, covered, 1), 6), np.nan)


def _remark_on(wrong: _Mask, series: Series, remarks: list[str]) -> None:
    if wrong.any():
        k = np.argmax(wrong)
        remarks.append(
            f"{count(wrong.sum(), 'implausible value')} dropped, first {series.values[k]:g} at "
            f"{when(series.times[k])}"
        )
