"""Squares the unit that a device reports for a point with what the building file says."""

import contextlib
import math
from dataclasses import replace

from netlqr_ros.buses.points.conversion import Conversion
from netlqr_ros.buses.points.roles import DEGREES
from netlqr_ros.buses.session import PointError
from netlqr_ros.settings.declare import SettingError


def reconcile(written: Conversion, unit: str | None) -> Conversion:
    """Return the conversion for a device that reports `unit`, or raise `PointError`.

    A reading takes the device's unit if the file says nothing. An actuator never does: what a
    heater is sent is for the file to say.
    """
    point, role = written.point, written.role
    if unit in (None, point.unit_as(role)) or (written.switch and not written.written):
        return written
    scaled = point.scale != 1
    suits = unit in role.units
    if reported := _in_unit(written, unit):
        if _agree(written, reported, scaled):
            return written
        if not (point.unit or scaled or written.written):
            return replace(written, point=replace(point, unit=unit))
    elif scaled:  # Such as volts, which the file has turned into what it needs.
        return written
    told = f"the file says {point.unit_as(role)}" if point.unit else "the file has no unit"
    remedy = f'Write "unit: {unit}"' if suits else "Check the object, or give unit and scale"
    raise PointError(
        f"the device's unit is {unit}, but {told}. {remedy}, or else, if the device is wrong, "
        '"ignore_units: true".'
    )


def _in_unit(written: Conversion, unit: str | None) -> Conversion | None:
    """Return the conversion that takes the device at its word, if the role can have that unit."""
    with contextlib.suppress(SettingError):
        point = replace(written.point, unit=unit, scale=1.0, offset=0.0)
        reported = replace(written, point=point)
        reported.check()
        return reported
    return None


def _agree(written: Conversion, reported: Conversion, scaled: bool) -> bool:
    """Return whether `scale` and `offset` do the converting, give or take a calibration."""
    if written.role.units == DEGREES:
        zero = reported.from_device(0.0)
        raw = (20 - zero) / (reported.from_device(1.0) - zero)
        return abs(written.from_device(raw) - 20) < 5
    ours, theirs = (abs(each.from_device(1) - each.from_device(0)) for each in (written, reported))
    # A scale may also stand for three phases, or for a heater that is larger than `power`.
    return math.isclose(ours, theirs, rel_tol=0.9 if scaled else 0.01)
