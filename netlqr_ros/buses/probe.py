"""Reads every point once and writes none, to check a building's wiring."""

import time
from collections import defaultdict
from collections.abc import Hashable, Sequence

from netlqr_ros.buses.bridge import longest_timeout
from netlqr_ros.buses.jobs import Reader, SeriesReader, reader_of
from netlqr_ros.buses.link import Link
from netlqr_ros.buses.points.roles import DEGREES
from netlqr_ros.buses.points.wiring import Wire, require
from netlqr_ros.formatting import columns, duration
from netlqr_ros.units import DAY, OUTDOOR_RANGE, ROOM_RANGE

_ONCE = 86_400.0  # A period so long that nothing is polled again in a hurry.
_PLAUSIBLE = {"outdoor": OUTDOOR_RANGE, "flow_temperature": (0.0, 100.0)}  # °C, if not a room's.


def probe(points: Sequence[Wire], seconds: float = 10.0) -> tuple[str, bool]:
    """Return a table to print, and whether every point gave a plausible value within `seconds`."""
    if not points:
        return ("The file has no points on a field bus, so there is nothing to probe.", True)
    require(points)
    readers = [reader_of(wire, _ONCE, lambda *_: None) for wire in points]
    groups: dict[Hashable, list[Reader]] = defaultdict(list)
    for reader in readers:
        groups[reader.point.address].append(reader)
    links = {}
    for address, group in groups.items():
        jobs = [reader for reader in group if _readable(reader)]
        links[address] = Link(longest_timeout([reader.point for reader in group]), jobs, _ONCE)
    deadline = time.monotonic() + seconds
    verdicts: dict[Reader, tuple[bool, str]] = {}
    try:
        for link in links.values():
            link.start()
        while len(verdicts) < len(readers):
            time.sleep(0.02)
            late = time.monotonic() >= deadline
            for reader in readers:
                if reader not in verdicts:
                    verdict = _verdict(reader, links[reader.point.address], late)
                    if verdict:
                        verdicts[reader] = verdict
    finally:
        for link in links.values():
            link.finish(time.monotonic() + 1)
    for link in links.values():
        link.join()
    rows = [("point", "connection", "address", "state", "reading")]
    for reader in readers:
        good, text = verdicts[reader]
        point = reader.point
        state = "ok" if good else "FAILED"
        rows.append((reader.wire.label, point.connection, point.place, state, text))
    return ("\n".join(columns(rows)), all(good for good, _ in verdicts.values()))


def _readable(reader: Reader) -> bool:
    role = reader.conversion.role
    return reader.point.polled or bool(role.topic and not role.watchdog)


def _verdict(reader: Reader, link: Link, late: bool) -> tuple[bool, str] | None:
    """Return whether a point is well and what it says, or None if that is too early to tell."""
    if reader.value is not None:
        trouble = reader.stamps.trouble
        return _judge(reader, reader.value, trouble and f" ({trouble})")
    if not _readable(reader) and link.connected:
        return True, "connected" + "; a command cannot be read back" * reader.conversion.written
    # A later message may yet hold the value, and a neighbour's silence is not this point's.
    if reader.fault and (reader.point.polled or late):
        return False, reader.fault
    if link.unreachable:
        return False, link.fault or "no connection"
    if not late:
        return None
    if reader.stamps.trouble:
        return False, reader.stamps.trouble
    if reader.stored is not None:
        age = reader.stored_age
        told = "of unknown age" if age is None else f"{duration(age, rough=True)} old"
        good, text = _judge(reader, reader.stored, f" (retained, {told}; control waits for news)")
        return good and (age or 0.0) < DAY, text
    return False, link.fault or "nothing arrived in time"


def _judge(reader: Reader, value: float, note: str) -> tuple[bool, str]:
    if isinstance(reader, SeriesReader):
        return not reader.run_out, reader.shown(value)
    role = reader.conversion.role
    least, most = _PLAUSIBLE.get(role.name, ROOM_RANGE)
    if role.units == DEGREES and not least <= value <= most:
        return False, f"{reader.shown(value)} is implausible. Check unit and scale."
    return True, reader.shown(value) + note
