"""All the connections of some rooms, with no ROS: readings come out, and commands go in."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from netlqr_ros.buses.actuation.actuator import Actuator, SetpointActuator
from netlqr_ros.buses.actuation.scheduler import RelayScheduler
from netlqr_ros.buses.jobs import Deliver, Job, Writer, reader_of
from netlqr_ros.buses.link import Health, Link
from netlqr_ros.buses.points.point import Point
from netlqr_ros.buses.points.wiring import Wire, require

STOP_SECONDS = 5.0


class Bridge:
    """Serves `wires` from `start` to `stop`. Only `stop` ever waits for a device.

    The connections' threads call `deliver(wire, value)` with each fresh reading. The relays never
    draw more than `relay_budget` W together.
    """

    def __init__(
        self, wires: Sequence[Wire], period: float, deliver: Deliver, relay_budget: float = math.inf
    ) -> None:
        require(wires)
        self.writers: list[Writer] = []
        self._links: list[Link] = []
        shared: dict[Hashable, list[Job]] = defaultdict(list)
        scheduler = RelayScheduler(relay_budget) if relay_budget < math.inf else None
        for wire in wires:
            point = wire.conversion.point
            if not wire.conversion.written:
                shared[point.address].append(reader_of(wire, period, deliver))
                continue
            kind = SetpointActuator if wire.conversion.role.name == "thermostat" else Actuator
            actuator = kind(wire.conversion, wire.safe, period, scheduler, wire.cop)
            writer = Writer(wire, period, actuator)
            self.writers.append(writer)
            if point.has_will:  # A connection can carry only one will.
                self._links.append(Link(point, [writer], period, last_will=writer))
            else:
                shared[point.address].append(writer)
        for jobs in shared.values():
            self._links.append(Link(longest_timeout([job.point for job in jobs]), jobs, period))
        seen: Counter[str] = Counter()
        for link in self._links:  # One broker under two accounts is two connections.
            seen[link.name] += 1
            link.name += f" ({seen[link.name]})" if seen[link.name] > 1 else ""

    def start(self) -> None:
        """Start connecting."""
        for link in self._links:
            link.start()

    def health(self) -> list[Health]:
        """Return the state of each connection."""
        return [link.health() for link in self._links]

    def stop(self, seconds: float = STOP_SECONDS) -> list[str]:
        """Deliver the safe commands and disconnect. Return whose actuators were not reached."""
        for writer in self.writers:
            writer.actuator.disarm(for_good=True)
        deadline = time.monotonic() + seconds
        for link in self._links:
            link.finish(deadline)
        for link in self._links:
            link.join()
        return [writer.wire.owner for writer in self.writers if writer.actuator.engaged]


def longest_timeout(points: Sequence[Point]) -> Point:
    """Return the point whose settings a shared connection takes."""
    return max(points, key=lambda point: point.reply_timeout)
