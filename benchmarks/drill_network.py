"""Drill: one building on three hosts, through partitions, packet loss, kills and a lost broker.

    sudo python benchmarks/drill_network.py

Each host is a network namespace with two of six rooms in a row. Hosts a and b run `netlqr run`;
host c runs its rooms and its bridge as two processes, as the launch file does. The broker, the
simulated house and the witness are on the switch. The drill restarts only what it has killed.
"""

import contextlib
import math
import os
import sys
import time

from common import write
from drills import HOUSE, Drill, history, terrace
from namespaces import SWITCH, Lan, isolate
from witness import Witness, after

from netlqr_ros.storage.room_snapshot import RoomStates

HOSTS = {"a": ["r1", "r2"], "b": ["r3", "r4"], "c": ["r5", "r6"]}
PERIOD = 0.25
FAULT = 30.0
"""Seconds. DDS gives a silent peer up after 20, and the broker after 15."""
CALM, RECOVERY = 3.0, 120.0


class Building:
    """The processes on their hosts, and one method for each fault."""

    def __init__(self, drill: Drill, cleanup: contextlib.ExitStack) -> None:
        self._drill, self._lan = drill, Lan(list(HOSTS))
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = os.environ["NETLQR_DISCOVERY"] = "SUBNET"
        broker = self._lan.address[SWITCH]
        settings = terrace(6, PERIOD, broker, 1883)
        self._rooms, file = settings["rooms"], write(drill.folder, settings)
        conf = drill.folder / "mosquitto.conf"
        conf.write_text(f"user root\nlistener 1883 {broker}\nallow_anonymous true\n")
        self._commands = {
            "broker": ["mosquitto", "-c", conf],
            "house": [sys.executable, HOUSE, file, "--running-broker"],
        }
        for host in "ab":
            self._commands[host] = [
                *(*self._lan.on(host), sys.executable, "-m", "netlqr_ros", "run", file),
                *("--out", drill.folder / host, "--rooms", ",".join(HOSTS[host])),
                *("--discovery", "subnet"),
            ]
        for role in ("rooms", "bridge"):
            code = f"import sys, netlqr_ros.cli.executables as e; sys.exit(e.{role}())"
            self._commands[f"c-{role}"] = [
                *(*self._lan.on("c"), sys.executable, "-c", code, "--ros-args"),
                *("-p", f"config:={file}", "-p", f"out:={drill.folder / 'c'}"),
                *("-p", f"rooms:={','.join(HOSTS['c'])}"),
            ]
        self._running, self._ages = {}, {}
        self._start("broker")
        drill.require("the broker is up", drill.wait(lambda: "running" in drill.log("broker"), 20))
        self._witness = Witness(self._rooms)
        cleanup.callback(self._witness.close)
        for name in list(self._commands)[1:]:
            self._start(name)

    def recover(self, seconds: float = RECOVERY) -> None:
        """Wait until all rooms have been normal together for `CALM` seconds."""
        began = troubled = time.monotonic()
        troubles = {}
        while time.monotonic() < min(troubled + CALM, began + seconds + CALM):
            if now := {room: text for room in self._rooms if (text := self._trouble(room))}:
                troubled, troubles = time.monotonic(), now
            time.sleep(0.25)
        took = troubled - began
        note = f"; {troubles}" if took > seconds else ""
        self._drill.require(f"every room is normal after {took:.0f} s{note}", took <= seconds)
        self._ages = {room: self._age(room) for room in self._rooms}

    def partition_from_neighbours(self) -> None:
        """Host b loses the other hosts, and keeps the broker."""
        since = self._endure(lambda: self._lan.cut("b", ["a", "c"]))
        pairs = (("r2", "r3"), ("r3", "r2"), ("r4", "r5"), ("r5", "r4"))
        alone = [
            [f"without {other}" in s.message for s in after(self._witness.statuses[room], since)]
            for room, other in pairs
        ]
        cut = all(reports and all(reports) for reports in alone)
        self._drill.check("each report from a room at the cut missed its neighbour", cut)
        worst = self._worst_error(since)
        self._drill.check(f"the rooms stayed within {worst:.1f} K", worst <= 1.5)
        print(f"       {self._lan.heal()[1]:,} packets were dropped")

    def partition_from_everything(self) -> None:
        """Host b loses the broker too."""
        since, witness = self._endure(lambda: self._lan.cut("b", ["a", "c", SWITCH])), self._witness
        heard = [
            after(of[r], since) for of in (witness.statuses, witness.commands) for r in HOSTS["b"]
        ]
        self._drill.check("no ROS message came from host b", not any(heard))
        self._drill.check("its wills left its heaters at the safe power", self._safe(HOSTS["b"]))
        self._drill.check("its rooms went to the safe power", self._faulted("b"))
        print(f"       {self._lan.heal()[1]:,} packets were dropped")

    def packet_loss(self) -> None:
        """Every host loses 20% of the packets that come to it."""
        since = self._endure(lambda: self._lan.lose(20), 2 * FAULT)
        packets, dropped = self._lan.heal()
        share = dropped / max(packets, 1)
        self._drill.check(f"{share:.1%} of {packets:,} packets were lost", 0.17 < share < 0.23)
        print(f"       the rooms stayed within {self._worst_error(since):.1f} K")

    def killed_rooms(self) -> None:
        """Host c's rooms are killed beside their bridge, and host a with its own."""
        for name in ("c-rooms", "a"):
            self._drill.kill(self._running[name])
        killed, rooms = time.monotonic(), HOSTS["a"] + HOSTS["c"]
        safe = self._drill.wait(lambda: self._safe(rooms), 5)
        self._drill.check(f"their heaters were safe after {time.monotonic() - killed:.1f} s", safe)
        time.sleep(5)
        self._drill.check("and stayed so", self._safe(rooms))
        for name in ("c-rooms", "a"):
            self._start(name)

    def broker_restart(self) -> None:
        """The broker is killed, and is away for longer than the sensors' timeout."""
        self._endure(lambda: self._drill.kill(self._running["broker"]), 10)
        self._drill.check("every room went to the safe power", all(map(self._faulted, HOSTS)))
        self._start("broker")

    def stop(self) -> None:
        """SIGTERM ends the hosts."""
        alive = all(process.poll() is None for process in self._running.values())
        self._drill.check("no process had ended by itself", alive)
        hosts = [self._running[name] for name in ("a", "b", "c-rooms", "c-bridge")]
        for process in hosts:
            process.terminate()
        ended = self._drill.wait(lambda: all(process.poll() == 0 for process in hosts), 20)
        self._drill.check("they ended, with every heater safe", ended and self._safe(self._rooms))
        witness = self._witness
        for place, heard in (("on ROS", witness.commands), ("at the broker", witness.written)):
            within = [
                settings["power"][0] <= watts <= settings["power"][1]
                for room, settings in self._rooms.items()
                for watts in after(heard[room], -math.inf)
            ]
            claim = f"{within.count(False)} of {len(within):,} commands {place} were out of limits"
            self._drill.check(claim, within and all(within))

    def _start(self, name: str) -> None:
        self._running[name] = self._drill.start(name, *self._commands[name])

    def _endure(self, fault, seconds: float = FAULT) -> float:
        """Cause a fault and wait. Return a time by which what was under way had arrived."""
        fault()
        since = time.monotonic() + 2
        time.sleep(seconds)
        return since

    def _trouble(self, room: str) -> str:
        if room in self._ages and self._age(room) <= self._ages[room]:
            return "it has no more steps of learning than before the fault"
        return self._witness.trouble(room)

    def _age(self, room: str) -> int:
        (host,) = (host for host, rooms in HOSTS.items() if room in rooms)
        return RoomStates(self._drill.folder / host, "building").read(room)[0].learned.age

    def _safe(self, rooms) -> bool:
        return all(self._witness.written[r][-1][1] == self._rooms[r]["safe_power"] for r in rooms)

    def _faulted(self, host: str) -> bool:
        rows = {room: history(self._drill.folder / host, room)[-1] for room in HOSTS[host]}
        return all(
            "no reading" in row["fault"] and float(row["power [W]"]) == self._rooms[r]["safe_power"]
            for r, row in rows.items()
        )

    def _worst_error(self, since: float) -> float:
        return max(
            abs(celsius - settings["setpoint"])
            for room, settings in self._rooms.items()
            for celsius in after(self._witness.readings[room], since)
        )


def main() -> int:
    """Run each fault in turn, from a building that is normal."""
    isolate()
    with Drill() as drill, contextlib.ExitStack() as cleanup:
        building = Building(drill, cleanup)
        building.recover(2 * RECOVERY)
        for fault in (
            building.partition_from_neighbours,
            building.partition_from_everything,
            building.packet_loss,
            building.killed_rooms,
            building.broker_restart,
        ):
            print(f"\n{fault.__doc__}", flush=True)
            fault()
            building.recover()
        print(f"\n{building.stop.__doc__}")
        building.stop()
    return drill.status


if __name__ == "__main__":
    sys.exit(main())
