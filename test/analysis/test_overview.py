import json

import numpy as np
import pytest
from scipy import linalg

from netlqr_ros import InputError, LinearSystem
from netlqr_ros.analysis import analyse
from netlqr_ros.lq.settings import Learning

from support import (
    ROOT,
    dense,
    lq_setup,
    random_matrices,
    random_system,
    true_gap,
    write_file,
    write_grid,
    write_linear,
)

MANUAL = (ROOT / "docs/how-to/choose-kappa.md").read_text(encoding="utf-8")


def changed(seed=0, **changes):
    return LinearSystem.from_matrices(**random_matrices(seed) | changes)


def test_each_kappa_is_weighed():
    system = random_system(1, agents=9, min_inputs=0)
    found, network = analyse(system, tolerance=1e-3), system.network
    A, B, _, R = dense(system)
    P = linalg.solve_discrete_are(*dense(system))
    K = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
    for row in found.tradeoffs:
        truncated = K * network.gain_pattern(row.kappa).toarray()
        assert row.truncated_gap == pytest.approx(true_gap(system, truncated), abs=1e-9)
        heard = [len(network.neighbourhood(i, row.kappa)) - 1 for i in range(9)]
        assert (row.messages, row.most_messages) == (sum(heard), max(heard))
        assert Learning().critic in row.features
        for critic, count in row.features.items():
            assert count == lq_setup(system, row.kappa, critic=critic).resources.unknowns
    gaps, kappa = [row.best_gap for row in found.tradeoffs], found.recommended_kappa
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[kappa - 1] <= 1e-3 < gaps[kappa - 2]


def test_kappa_goes_past_five_only_until_the_tolerance_is_met():
    eye, links = np.eye(14), np.eye(14, k=1) + np.eye(14, k=-1)
    chain = LinearSystem.from_matrices(0.3 * eye + 0.34 * links, eye, eye, 30 * eye, links, 0 * eye)
    assert len(analyse(chain, tolerance=1.0).tradeoffs) == 5
    strict = analyse(chain, tolerance=1e-5)
    assert len(strict.tradeoffs) == strict.recommended_kappa > 5
    assert analyse(chain, tolerance=1e-5, max_kappa=2).recommended_kappa is None


def test_separate_parts_are_analysed_like_one():
    first, second = random_matrices(1), random_matrices(2)
    join = {1: np.append, 2: linalg.block_diag}
    both = {k: join[v.ndim](v, second[k]) for k, v in first.items() if k != "sigma_w"}
    found = analyse(LinearSystem.from_matrices(**both))
    assert found.tradeoffs[-1].best_gap < 1e-9
    assert all(b.theorem_2.share <= 1 and b.theorem_2.bound.gamma > 0 for b in found.bounds)


def test_a_graph_that_misses_the_coupling_gives_no_decay_and_no_kappa():
    found = analyse(changed(adjacency=np.zeros((5, 5))), tolerance=1e-6)
    assert found.premises.gamma == 0
    assert found.recommended_kappa is None
    assert all(bounds.corollary_3.share <= 1 for bounds in found.bounds)


def test_gaps_do_not_need_noise():
    assert analyse(changed(sigma_w=0)).tradeoffs == analyse(changed()).tradeoffs


def test_bad_input_is_named():
    with pytest.raises(InputError, match="optimal cost is zero"):
        analyse(changed(S=0 * random_matrices(0)["S"]))
    with pytest.raises(InputError, match="tolerance must be above 0"):
        analyse(changed(), tolerance=0)
    with pytest.raises(InputError, match="takes a LinearSystem"):
        analyse(np.eye(2))


def test_the_command_on_the_papers_building(processes):
    output = processes.call("analyse", ROOT / "config/paper.yaml")
    assert output.count(", holds") == 3
    shown = MANUAL.split("$ netlqr analyse config/paper.yaml\n")[1].split("```")[0]
    assert output.endswith(shown), "docs/how-to/choose-kappa.md shows other output"
    assert "Recommended: kappa 3," in output


def test_the_command_takes_what_learning_would_refuse(processes, tmp_path):
    eye = np.eye(2)
    crossed = {
        "A": 1.5 * eye,
        "B": 1 - eye,
        "S": eye,
        "R": eye,
        "adjacency": 1 - eye,
        "K0": 0 * eye,
    }
    file = write_linear(tmp_path, crossed, samples=1)
    output = processes.call("analyse", file)
    assert "K0 is not stabilising" in output
    assert ["1", "unstable", "none", "stable"] in [line.split()[:4] for line in output.splitlines()]

    output = processes.call("analyse", file, "--json")
    data = json.loads(output[output.index("{") :], parse_constant=pytest.fail)
    assert (data["format"], data["initial_gap"], data["recommended_kappa"]) == (1, None, 2)
    assert data["tradeoffs"][0]["best_gap"] is None


def test_the_command_refuses_a_large_building(processes, tmp_path):
    output = processes.call("analyse", write_grid(tmp_path, 100, 100), status=2)
    assert "building.yaml: has 10,000 rooms" in output
    assert "at most 900" in output


def test_the_command_needs_a_model(processes, tmp_path):
    file = write_file(tmp_path, period=900, rooms={"hall": {"setpoint": 19, "power": [0, 1500]}})
    assert "needs a known linear model" in processes.call("analyse", file, status=2)


def test_the_manuals_example_runs():
    names = {}
    exec(MANUAL.split("```python\n")[1].split("```")[0], names)
    assert 0 < true_gap(names["system"], names["loop"].K) < 0.01
