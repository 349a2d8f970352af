"""`netlqr learn --log` on a file with `agents`."""

import numpy as np

from netlqr_ros.building.load import load
from netlqr_ros.live.mode import Mode
from netlqr_ros.offline.agents.loop import MemberLoop
from netlqr_ros.storage.agents.keeper import agent_states, keepers

from lab import agent_file, heaters, record
from lab_baselines import lqg
from support import read_summary

HEADER = "a0.y,a1.y,a2.y,a0.u,a1.u,a2.u"


def test_agents_that_start_from_a_recording_control_well_at_once(processes, tmp_path):
    rig, file = heaters(gusts=0.04), agent_file(tmp_path)
    np.savetxt(tmp_path / "log.csv", np.hstack(record(rig, 1500)), delimiter=",", header=HEADER)
    assert "--start-from fit" in processes.call("learn", file, "--log", "log.csv", "--out", "fit")
    assert read_summary(tmp_path / "fit")["runner"] == "log"
    setup = load(file)
    with agent_states(setup, tmp_path / "run") as states:
        members = [each.member for each in keepers(setup, range(3), states, tmp_path / "fit")]
    for member in members:
        member.set_mode(Mode.HOLD)
    loop = MemberLoop(members)
    assert rig.score(lambda y: np.concatenate(loop.step(y)), 500) < 1.15 * rig.score(lqg(rig), 500)


def test_a_recording_with_no_excitation_writes_nothing(processes, tmp_path):
    rows = np.hstack(record(heaters(exploration=0.0), 500))
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header=HEADER)
    said = processes.call(
        "learn", agent_file(tmp_path), "--log", "log.csv", "--out", "fit", status=2
    )
    assert "too little excitation" in said
    assert not (tmp_path / "fit").exists()


def test_a_real_file_with_no_recording_is_told_what_it_needs(processes, tmp_path):
    assert "--log" in processes.call("learn", agent_file(tmp_path), "--out", "run", status=2)
