"""Creates the nodes that one process is to run."""

import contextlib
import time
from collections.abc import Iterator

from rclpy.logging import get_logger
from rclpy.node import Node

from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.building.load import Setup
from netlqr_ros.building.lq import LqSetup
from netlqr_ros.building.room import RoomSetup
from netlqr_ros.errors import PassingError
from netlqr_ros.nodes.agents.agent import AgentNode
from netlqr_ros.nodes.agents.clock import ReadingClock
from netlqr_ros.nodes.agents.commands import CommandsNode
from netlqr_ros.nodes.agents.monitor import AgentMonitorNode
from netlqr_ros.nodes.agents.plant import JointPlantNode
from netlqr_ros.nodes.base import SharedSubscriptions
from netlqr_ros.nodes.bridge import BridgeNode
from netlqr_ros.nodes.claims import folder_claims
from netlqr_ros.nodes.deployment import Roles
from netlqr_ros.nodes.home_assistant import HomeAssistantNode
from netlqr_ros.nodes.live.building import BuildingNode
from netlqr_ros.nodes.live.sim_clock import SimClock
from netlqr_ros.nodes.live.wall_clock import WallClock
from netlqr_ros.nodes.lq.agent import LqAgentNode
from netlqr_ros.nodes.lq.monitor import LqMonitorNode
from netlqr_ros.nodes.lq.plant import LqPlantNode
from netlqr_ros.nodes.room.away import AwayParameters
from netlqr_ros.nodes.room.lock_step import EquippedRoomNode, LockStepNode
from netlqr_ros.nodes.room.monitor import RoomMonitorNode
from netlqr_ros.nodes.room.periodic import RoomNode
from netlqr_ros.nodes.room.plant import EquippedPlantNode, RoomPlantNode, SimulatedSourceNode
from netlqr_ros.nodes.room.source import SourceNode
from netlqr_ros.storage.agents.keeper import agent_states, keepers
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.room_recorder import resumed_mode, room_recorders, state_folder
from netlqr_ros.storage.room_snapshot import RoomStates

FULL_NODES = 64  # In a larger building the rooms of a process have `SharedSubscriptions`.
_SOURCE_POLL, _ROOM_POLL = 0.1, 0.5  # The most seconds until a timeout is noticed.


def create_nodes(
    setup: Setup, roles: Roles, namespace: str, resources: contextlib.ExitStack
) -> Iterator[Node]:
    """Yield the nodes. None exists before the run folder is claimed and the rooms are restored."""
    if isinstance(setup, RoomSetup):
        return _of_room(setup, roles, namespace, resources)
    if isinstance(setup, AgentSetup):
        return _of_agents(setup, roles, namespace, resources)
    return _of_lq(setup, roles, namespace)


def _of_agents(
    setup: AgentSetup, roles: Roles, namespace: str, resources: contextlib.ExitStack
) -> Iterator[Node]:
    states = resources.enter_context(agent_states(setup, roles.out))
    if names := folder_claims(setup, roles):
        states.claim(names)
    kept = keepers(setup, roles.rooms, states, roles.start_from) if roles.rooms else []
    clock = ReadingClock(setup.settings.period, simulated=setup.sim_time)
    if roles.monitor:
        yield AgentMonitorNode(setup, namespace, _run_folder(setup, roles))
        yield BuildingNode(setup, namespace)
    yield from (AgentNode(setup, keeper, namespace, clock) for keeper in kept)
    if setup.needs_bridge(roles.bridged):
        yield CommandsNode(setup, namespace, clock)
    if roles.plant:
        yield JointPlantNode(setup, namespace, roles.speed)


def _of_lq(setup: LqSetup, roles: Roles, namespace: str) -> Iterator[Node]:
    if roles.monitor:
        yield LqMonitorNode(setup, namespace, RunFolder(roles.out, "ros"))
    if roles.plant:
        yield LqPlantNode(setup, namespace, roles.speed)
    shared = _shared(setup)
    for i in roles.rooms:
        yield LqAgentNode(setup, i, namespace, shared=shared)


def _of_room(
    setup: RoomSetup, roles: Roles, namespace: str, resources: contextlib.ExitStack
) -> Iterator[Node]:
    state = resources.enter_context(state_folder(setup, roles.out))
    bridged, period = [setup.names[i] for i in roles.bridged], setup.settings.period
    budget = setup.relay_budget(bridged)
    if names := folder_claims(setup, roles):
        state.claim(names)
    now = time.monotonic() if setup.real else 0.0
    kept = room_recorders(setup, roles.rooms, state, now, roles.start_from) if roles.rooms else []

    wires = setup.settings.wires(set(bridged))
    shown = [wire for wire in wires if wire.conversion.role.name == "home_assistant"]
    if points := [wire for wire in wires if wire not in shown]:
        live = {name for name in bridged if _was_live(setup, state, name)}
        served = setup.settings.served
        armed = [w for w in points if (served[w.part].keys() if w.source else {w.room}) & live]
        fed = {room for each in served.values() for room in each}
        yield BridgeNode(bridged[0], points, period, namespace, armed, budget, fed)
    yield from (HomeAssistantNode(setup, wire, namespace) for wire in shown)
    if roles.plant:
        house = resources.enter_context(contextlib.closing(setup.install()))
        if setup.equipped:
            sources = [SimulatedSourceNode(setup, name, namespace, house) for name in setup.sources]
            yield from sources
            yield EquippedPlantNode(setup, namespace, roles.speed, house, sources)
        else:
            yield RoomPlantNode(setup, namespace, roles.speed, house)
    if roles.monitor:
        yield RoomMonitorNode(setup, namespace, _run_folder(setup, roles))
        yield BuildingNode(
            setup, namespace, lambda node, show: AwayParameters(node, setup, show).parameters
        )
    here, shared = {setup.names[i] for i in roles.rooms}, _shared(setup)
    simulated = SimClock(period) if setup.sim_time else None
    for name, rooms in setup.settings.served.items():  # They come first, and so stop first.
        if next(iter(rooms)) in here and not setup.simulated:
            clock = simulated or WallClock(period, min(period / 2, _SOURCE_POLL))
            yield SourceNode(setup, name, namespace, clock)
    for recorder in kept:
        if setup.simulated:
            kind = EquippedRoomNode if setup.equipped else LockStepNode
            yield kind(setup, recorder, namespace, shared)
        else:
            clock = simulated or WallClock(period, min(period / 8, _ROOM_POLL))
            yield RoomNode(setup, recorder, namespace, clock, shared)


def _run_folder(setup: RoomSetup | AgentSetup, roles: Roles) -> RunFolder:
    return RunFolder(roles.out, "ros", roles.start_from, needed=not setup.real)


def _was_live(setup: RoomSetup, state: RoomStates, room: str) -> bool:
    try:
        return resumed_mode(state.read(room)[0], setup).commands
    except PassingError as error:
        # The other rooms need their bridge, and this one tells its mode when it starts.
        get_logger("bridge").warning(f'"{room}" has no watchdog until it starts: {error}')
        return False


def _shared(setup: Setup) -> SharedSubscriptions | None:
    return SharedSubscriptions() if setup.network.size > FULL_NODES else None
