"""A file with `agents`."""

import numpy as np
import pytest

from netlqr_ros import Controller, InputError
from netlqr_ros.building.load import load

HEAD = "format: 1\nperiod: 0.05\n"
CARTS = """agents:
  cart0: &cart {S: [2500, 25], R: 1, K0: [-1, -0.5], limits: [-1.2, 1.2], joints: [cart0]}
  cart1: {<<: *cart, joints: [cart1], neighbours: [cart0]}
"""


def setup(folder, text):
    (folder / "rig.yaml").write_text(HEAD + text)
    return load(folder / "rig.yaml")


def test_a_real_plant_starts_in_shadow_with_each_agents_blocks(tmp_path):
    found = setup(tmp_path, CARTS)
    problem = found.problem
    assert (found.settings.initial_mode, found.real, problem.samples) == ("shadow", True, 6000)
    assert problem.S.toarray() == pytest.approx(np.diag([2500, 25] * 2))
    assert problem.K0.toarray().tolist() == [[-1, -0.5, 0, 0], [0, 0, -1, -0.5]]
    assert (problem.low.tolist(), problem.network.adjacency.nnz) == ([-1.2, -1.2], 2)


def test_agents_may_have_several_inputs_or_none(tmp_path):
    problem = setup(
        tmp_path,
        """agents:
  mixer: {S: [[2, 1], [1, 2]], R: [1, 3], K0: [[-1, 0], [4, -2]], limits: [[0, 1], ~], u0: [0, 2]}
  probe: {S: 5, neighbours: mixer, output_limits: [null, 80]}
  arm: {S: 1, R: 1, K0: [-1, -2], joints: [elbow, wrist], velocity: false, max_rate: 0.1}
""",
    ).problem
    assert problem.network.state_sizes.tolist() == [2, 1, 2]
    assert problem.K0.toarray().tolist() == [[-1, 0, 0, 0, 0], [4, -2, 0, 0, 0], [0, 0, 0, -1, -2]]
    assert problem.safe_input.tolist() == [0, 2, 0]
    assert (problem.low.tolist(), problem.output_high[2]) == ([0, 1, -np.inf], 80)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (CARTS + "  c: {S: 1, neighbours: [cart2]}", 6, 'neighbour "cart2", which is not an agent'),
        (CARTS + "  c:\n    S: [1, 2]\n    R: 1\n    K0: [1, 2, 3]", 9, "K0 must be 1 by 2"),
        (CARTS + "  c: {S: [1, 2, 3], joints: [c]}", 6, "S must be 2 by 2"),
        (CARTS + "  c:\n    S: 1\n    R: -1", 8, "R must be positive definite.* of c"),
        (CARTS + "  c:\n    S: 1\n    R: 1\n    limits: [2, 1]", 9, '"c".*under the upper limit'),
        (CARTS + "  c: {S: 1, R: 1, u0: [1, 2]}", 6, "u0 has 2 values"),
        (CARTS + "  c: {S: 1, K0: -1}", 6, 'K0 is for an input, so it needs "R"'),
        (CARTS + "  c: {S: 1, velocity: false}", 6, 'for an agent with "joints"'),
        (CARTS + "  c: {S: 1, R: 1, limit: [0, 1]}", 6, 'Did you mean "limits"'),
        (CARTS + "planner: true", 6, 'has no setting "planner"'),
        (CARTS + "rooms: {hall: {}}", 6, 'has no setting "rooms"'),
        (CARTS + "learning: {rounds: 3}", 6, 'has no setting "rounds"'),
        (CARTS + "commands: {topic: a b}", 6, "no name of a topic"),
        (CARTS + "commands: {topic: a, order: [cart1]}", 6, 'must name "cart0" once'),
        (CARTS + "commands: {topic: a, order: [cart0, cat1]}", 6, 'Did you mean "cart1"'),
        ("agents: {a: {S: 1}}", 3, "no agent has an input"),
        ("agents: {}", 3, "has 0 agents"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, line, message):
    with pytest.raises(InputError, match=rf"rig\.yaml:{line}: .*{message}"):
        setup(tmp_path, text)


def test_what_is_for_rooms_says_so(tmp_path):
    setup(tmp_path, CARTS)
    with pytest.raises(InputError, match='this is for rooms, and not for "agents"'):
        Controller.from_file(tmp_path / "rig.yaml")
