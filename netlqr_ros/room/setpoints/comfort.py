"""Scores a run of rooms as it goes, in memory that does not grow."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from netlqr_ros.network.matrices import Array
from netlqr_ros.room.setpoints.schedule import band_error
from netlqr_ros.units import HOUR

TOLERANCE = 0.5  # The K of error that nobody notices. Only what lies beyond it is discomfort.


class Comfort:
    """Error, discomfort, energy, the bill, peak power and actuator travel.

    A NaN temperature counts towards no error, and a NaN power towards no energy or travel.
    """

    def __init__(self, rooms: Sequence[str], period: float) -> None:
        self.rooms = tuple(rooms)
        self.steps = 0
        self._hours = period / HOUR
        self._bill: Array | None = None
        self._heat: Array | None = None
        sums = np.zeros((8, len(self.rooms)))
        self._known, self._squares, self._excess, self._worst = sums[:4]
        self._energy, self._peak, self._travel, self._moves = sums[4:]
        self._joint_peak = 0.0
        self._last = np.full(len(self.rooms), np.nan)

    def add(
        self,
        temperatures: ArrayLike,
        heating: ArrayLike,
        cooling: ArrayLike,
        watts: ArrayLike,
        drawn: Array | None = None,
        price: float | None = None,
        heat: Array | None = None,
    ) -> None:
        """Count one step, with an entry for each room. Set-points may be infinite.

        Energy is what was `drawn`, if that is not the command. `price` is that of a kWh.
        Where that was drawn for some other `heat`, the peak is of what was drawn too, and both may
        have a row for each equal part of the step.
        """
        error, power = np.abs(band_error(temperatures, heating, cooling)), np.asarray(watts, float)
        error = np.where(np.isinf(heating) & np.isinf(cooling), np.nan, error)  # No heater.
        self._known += ~np.isnan(error)
        # `fmax` with 0 turns NaN into 0.
        error, size = np.fmax(error, 0), np.fmax(np.abs(power), 0)
        move = np.fmax(np.abs(power - self._last), 0)
        self._squares += error**2
        self._excess += np.maximum(error - TOLERANCE, 0)
        np.maximum(self._worst, error, out=self._worst)
        used, peaks = size if drawn is None else np.abs(drawn), np.atleast_2d(size)
        if heat is not None:
            peaks = np.fmax(np.atleast_2d(used), 0)
            used, given = peaks.mean(axis=0), np.fmax(np.abs(np.atleast_2d(heat)), 0).mean(axis=0)
            self._heat = given + (0 if self._heat is None else self._heat)
        self._energy += used
        if price is not None:
            paid = 0 if self._bill is None else self._bill
            self._bill = price * used * self._hours / 1000 + paid
        np.maximum(self._peak, peaks.max(axis=0), out=self._peak)
        self._joint_peak = max(self._joint_peak, float(peaks.sum(axis=1).max()))
        self._travel += move
        self._moves += move**2
        self._last = np.where(np.isnan(power), self._last, power)
        self.steps += 1

    def costs(self, rise: Array, effort: float) -> Array:
        """Return each room's mean of e² + effort·(b·Δu)², where b is `rise` in K a watt."""
        moves = self._moves / max(self.steps - 1, 1)
        return self._squares / np.maximum(self._known, 1) + effort * rise**2 * moves

    def by_room(self) -> dict[str, dict[str, float]]:
        """Return each room's figures. A key ends in its unit."""
        rows = np.column_stack([*(columns := self._columns()).values()]).tolist()
        return {n: dict(zip(columns, rows[i], strict=True)) for i, n in enumerate(self.rooms)}

    def total(self) -> dict[str, float]:
        """Return the building's figures.

        Error and discomfort are those of the mean room. Energy, heat, travel and the bill are sums,
        and the peak is that of all rooms together.
        """
        columns = self._columns()
        return {
            "rms_error_k": float(np.sqrt(self._squares.sum() / max(self._known.sum(), 1))),
            "worst_error_k": float(self._worst.max()),
            "discomfort_kh": float(columns["discomfort_kh"].mean()),
            "energy_kwh": float(columns["energy_kwh"].sum()),
            "peak_kw": self._joint_peak / 1000,
            "travel_kw": float(columns["travel_kw"].sum()),
        } | {key: float(values.sum()) for key, values in self._optional().items()}

    def _columns(self) -> dict[str, Array]:
        return {
            "rms_error_k": np.sqrt(self._squares / np.maximum(self._known, 1)),
            "worst_error_k": self._worst,
            "discomfort_kh": self._excess * self._hours,
            "energy_kwh": self._energy * self._hours / 1000,
            "peak_kw": self._peak / 1000,
            "travel_kw": self._travel / 1000,
        } | self._optional()

    def _optional(self) -> dict[str, Array]:
        found = {} if self._heat is None else {"heat_kwh": self._heat * self._hours / 1000}
        return found | ({} if self._bill is None else {"bill": self._bill})
