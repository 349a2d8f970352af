"""`netlqr check` and `netlqr learn`, for a file with `agents`."""

import sys
from pathlib import Path

from netlqr_ros.building.agents.arguments import Signals, as_recording
from netlqr_ros.building.agents.setup import AgentSetup
from netlqr_ros.building.load import load
from netlqr_ros.errors import InputError
from netlqr_ros.formatting import count, duration, first_few
from netlqr_ros.interrupts import StopFlag
from netlqr_ros.nodes.topics import JOINT_STATES, agent_topic
from netlqr_ros.offline.agents.runs import learn_from_recording, simulate
from netlqr_ros.progress import Progress, Stage, StatusLine


def check(file: Path, probe: bool) -> int:
    """Validate the file, and say what would run."""
    if probe:
        raise InputError("--probe reads the points of field buses, and agents have none")
    setup = _load(file, None)
    settings, network, samples = setup.settings, setup.network, setup.settings.learning.samples
    agents = settings.agents.items()
    read = dict.fromkeys(
        JOINT_STATES if a.joints else agent_topic(n, "measurement") for n, a in agents
    )
    sent = first_few([agent_topic(name, "command") for name in settings.driving])
    if settings.commands:
        sent += f"; and {settings.commands.topic}, with {', '.join(settings.command_order)}"
    rows = {
        "plant": f"{'mujoco' if settings.plant else 'real'}; a step every {settings.period:g} s",
        "network": f"{network.size:,} agents with {network.n} outputs and {network.m} inputs, "
        f"{count(network.adjacency.nnz // 2, 'link')}, kappa {settings.kappa}",
        "reads": first_few(list(read)),
        "sends": sent,
        "mode": f"{settings.initial_mode} at first",
        "learning": f"{samples:,} steps in mode learn, or {duration(samples * settings.period)}",
    }
    print(f"{file} is valid.")
    for label, text in rows.items():
        print(f"  {label:<10}{text}")
    still = [name for name in settings.driving if not any(settings.agents[name].exploration)]
    if still:
        print(
            f'  With no "exploration", {first_few(still)} can learn only in shadow or from a log.'
        )
    if free := [name for name in settings.driving if not settings.agents[name].limits]:
        print(f'  With no "limits", nothing bounds the commands of {first_few(free)}.')
    return 0


def learn(file: Path, setup: AgentSetup, out: Path, start_from: Path | None) -> int:
    """Learn on the simulated plant, as fast as it goes."""
    if not setup.settings.plant:
        raise InputError(
            f'{file}: has no "plant" to learn on. Give a recording with --log, add a plant of type '
            '"mujoco", or control the real one with "netlqr run".'
        )
    progress, line, stop = Progress(), StatusLine(), StopFlag(impatient=True)

    def go_on(mode: str, step: int) -> bool:
        stage = Stage(mode, f"step {step:,} of {setup.steps:,}", step / setup.steps, whole=True)
        line.show(progress.line(stage), mode)
        return not stop.status

    try:
        sentences = simulate(setup, out, start_from, go_on)
    finally:
        line.clear()
    print(sentences)
    return stop.status


def learn_from_logs(file: Path, out: Path, seed: int | None, logs: list[Path]) -> int:
    """Fit the agents to recordings, and save what a run can start from."""
    # The readers of logs take a tenth of a second to load.
    from netlqr_ros.logs.agents.read import LoggedAgent, read_agent_log

    setup = _load(file, seed, check=False)
    settings, network = setup.settings, setup.network
    logged = [
        LoggedAgent(n, a.joints, a.velocity, a.outputs, len(a.R))
        for n, a in settings.agents.items()
    ]
    commands = (settings.commands.topic, settings.command_order) if settings.commands else None
    log = read_agent_log(logs, logged, settings.period, commands=commands)
    print(*log.notes, sep="\n", flush=True)
    recording = as_recording(Signals(network, "output"), Signals(network, "input"), log.y, log.u)
    if shortfall := learn_from_recording(setup, recording, out, logs):
        print(f"warning: {shortfall}", file=sys.stderr)
    print(f"To start from this: netlqr run {file} --out DIR --start-from {out}")
    return 0


def _load(file: Path, seed: int | None, *, check: bool = True) -> AgentSetup:
    setup = load(file, seed, check=check)
    assert isinstance(setup, AgentSetup)
    return setup
