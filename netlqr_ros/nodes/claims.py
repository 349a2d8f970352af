"""What a start takes for itself on this host, before it touches anything. It imports no ROS.

The locks are on the file of the network namespace. Every user can open it, nobody has to make it,
and it is shared by just those processes that share the loopback interface.
"""

import contextlib
import dataclasses
import errno
import os
import time
from collections.abc import Iterator, Mapping
from typing import Any

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.building.load import Setup
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.buses.points.point import Point
from netlqr_ros.buses.points.wiring import Wire
from netlqr_ros.errors import InputError, PassingError, file_error
from netlqr_ros.interrupts import LAUNCHER
from netlqr_ros.nodes.deployment import Roles
from netlqr_ros.nodes.topics import JOINT_STATES, room_topic
from netlqr_ros.storage.agents.keeper import agent_states
from netlqr_ros.storage.locks import alone, is_locked, share_name
from netlqr_ros.storage.lq_recorder import check_lq_folder
from netlqr_ros.storage.room_recorder import state_folder
from netlqr_ros.storage.start_from import StartFrom
from netlqr_ros.storage.state import MONITOR, StateFolder, folder_in_use

_HOST = "/proc/self/ns/net"
_ENDING = 20.0  # Seconds that the processes of a launcher may take to end after it has been killed.


def claim(
    setup: Setup, roles: Roles, namespace: str, *, launcher: bool = False
) -> contextlib.ExitStack:
    """Take the folder, topics and actuators of `roles` until the result is closed, or refuse.

    A `launcher` takes them for all of its processes. So either all of those start or none does,
    and nobody can take the place of one that is being started again.
    """
    with contextlib.ExitStack() as held:
        try:
            host = os.open(_HOST, os.O_RDONLY)
            held.callback(os.close, host)
            _take(host, dict(_wanted(setup, roles, namespace)), launcher)
        except OSError as error:
            # A system with no such locks has only the folder's, and what discovery finds.
            if error.errno in (errno.EMFILE, errno.ENFILE, errno.ENOMEM):
                raise file_error(_HOST, "cannot be locked", error) from None
        try:
            _check_folders(setup, roles)
        except PassingError:
            # Each process of a real building tries again for itself.
            if not launcher or setup.settings.plant:
                raise
        return held.pop_all()


def topics_taken(topic: str) -> InputError:
    """Return the error for a topic on which another run publishes."""
    return InputError(
        f"another run is publishing {topic}. Stop it, or give this run a namespace or a "
        "ROS_DOMAIN_ID of its own."
    )


def folder_claims(setup: RoomSetup | AgentSetup, roles: Roles) -> list[str]:
    """Return the names that `roles` claim in their run folder."""
    names = [setup.names[i] for i in roles.rooms]
    names += [f"the bridge of {setup.names[i]}" for i in roles.bridged]
    return names + [MONITOR] * roles.monitor


def served_rooms(setup: Setup, roles: Roles) -> list[int]:
    """Return the rooms whose readings and commands the plant or the bridge of `roles` serves."""
    names = setup.network.names
    if isinstance(setup, AgentSetup):
        return []
    if roles.plant:
        return list(range(len(names)))
    wired = {wire.room or names[0] for wire in setup.settings.wires()}
    return [i for i in roles.bridged if names[i] in wired]


def _wanted(setup: Setup, roles: Roles, namespace: str) -> Iterator[tuple[str, InputError]]:
    """Yield each name to lock, and what to say if it is taken."""
    names = setup.network.names
    if not isinstance(setup, LqSetup):
        # The folder's own lock needs the folder. A container's paths are its own.
        folder = f"{os.stat('/').st_dev} {os.path.realpath(roles.out)}"
        for name in folder_claims(setup, roles):
            yield f"folder {folder} {name}", folder_in_use(roles.out)
    topics = [room_topic(names[i], "state", setup.noun) for i in roles.rooms]
    if isinstance(setup, AgentSetup):
        topics += [JOINT_STATES] * roles.plant
        if setup.settings.commands and setup.needs_bridge(roles.bridged):
            topics.append(setup.settings.commands.topic)
    else:
        yield from _actuators(setup.settings.wires({names[i] for i in roles.bridged}))
        reading = "measurement" if setup.room(0) is None else "temperature"
        topics += [room_topic(names[i], reading) for i in served_rooms(setup, roles)]
    prefix = f"/{namespace.strip('/')}".rstrip("/")
    domain = os.environ.get("ROS_DOMAIN_ID", "").strip().lstrip("0")
    for topic in topics + ["building"] * roles.monitor:
        whole = topic if topic.startswith("/") else f"{prefix}/{topic}"
        yield f"topic {domain} {whole}", topics_taken(whole)


def _actuators(wires: list[Wire]) -> Iterator[tuple[str, InputError]]:
    for wire in wires:
        if wire.conversion.written:
            point = wire.conversion.point
            cause = f"another run on this host commands {point.place} on {point.connection}"
            whom = "room " * (not wire.part) + f'"{wire.owner}"'
            remedy = f"Stop it, or give {whom} an actuator of its own."
            yield f"actuator {_address(point)}", InputError(f"{cause}. {remedy}")


def _address(point: Point) -> str:
    host = point.host.lower().rstrip(".")
    point = dataclasses.replace(point, host="127.0.0.1" if host in ("localhost", "::1") else host)
    return f"{point.connection} {point.place}"


def _take(host: int, wanted: Mapping[str, InputError], launcher: bool) -> None:
    """Lock all of `wanted`. A name is `owned`, and a launcher's process has it `borrowed`."""
    lender, deadline = os.environ.get(LAUNCHER), time.monotonic() + _ENDING
    while True:
        with alone(host):
            lent = {name for name in wanted if is_locked(host, f"{name} lent by {lender}")}
            rest = [name for name in wanted if name not in lent]
            for name in rest:
                if is_locked(host, f"{name} owned"):
                    raise wanted[name]
            # Borrowed from nobody: the launcher has gone, so its processes are about to.
            ending = [name for name in rest if is_locked(host, f"{name} borrowed")]
            if not ending:
                for name in wanted:
                    share_name(host, f"{name} borrowed" if name in lent else f"{name} owned")
                    if launcher:
                        share_name(host, f"{name} lent by {os.getpid()}")
                return
        if time.monotonic() > deadline:
            raise wanted[ending[0]]
        time.sleep(0.1)


def _check_folders(setup: Setup, roles: Roles) -> None:
    if isinstance(setup, LqSetup):
        if roles.start_from:
            raise InputError(
                "only rooms in °C and W start from a folder; a linear plant starts from K0"
            )
        if roles.monitor:
            check_lq_folder(roles.out)
    elif names := folder_claims(setup, roles):
        state: StateFolder[Any] = (
            agent_states(setup, roles.out)
            if isinstance(setup, AgentSetup)
            else state_folder(setup, roles.out)
        )
        state.check_free(names)
        state.check_origin()
        if roles.rooms:
            StartFrom(roles.start_from, state).check()
