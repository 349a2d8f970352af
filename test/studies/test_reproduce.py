import csv
import dataclasses
import importlib.util
import io
import json
import signal
import sys

import numpy as np
import pytest
from scipy import linalg

import netlqr_ros
from netlqr_ros.building.lq_preflight import preflight
from netlqr_ros.studies.reproduce import tables
from netlqr_ros.studies.reproduce.plan import Run, paper_building, plan, read_in
from netlqr_ros.studies.reproduce.study import learn_curve, measure

from support import dense

needs_plot = pytest.mark.skipif(
    not importlib.util.find_spec("matplotlib"), reason='needs the "plot" extra'
)
SHORT_PLAN = """
import sys
from netlqr_ros.cli import main, reproduce
from netlqr_ros.studies.reproduce.plan import Run
reproduce.plan = lambda *_, **__: [
    Run("true_q", 2, "exact", "natural", 0, 2, 0),
    Run("learned_q", 2, "lstdq", "natural", 500, 2, 0),
    Run("samples", 2, "lstdq", "natural", 300, 2, 0),
]
sys.exit(main.main(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def paper():
    return paper_building()


@pytest.fixture(scope="module")
def study(paper):
    """A few short runs, of which the second takes steps that are far too long."""
    rash = dataclasses.replace(paper, learning=dataclasses.replace(paper.learning, step_size=50))
    runs = [
        (paper, Run("true_q", 2, "exact", "natural", 0, 3, 0)),
        (rash, Run("learned_q", 2, "lstdq", "gradient", 500, 3, 0)),
        *((paper, Run("samples", 2, "lstdq", "natural", 500, 3, seed)) for seed in range(3)),
    ]
    return measure(paper, [learn_curve(*pair, lambda _: True) for pair in runs])


def rows(study, name):
    return list(csv.DictReader(io.StringIO(tables.files(study)[name].decode())))


def test_the_full_plan_has_the_papers_settings(paper):
    runs = plan(paper, quick=False, seed=0)
    for panel, critic in (("true_q", "exact"), ("learned_q", "lstdq")):
        settings = [run.setup(paper).settings for run in runs if run.panel == panel]
        assert [each.kappa for each in settings] == [1, 2, 3, 4, 5]
        (used,) = {each.learning for each in settings}
        assert (used.critic, used.actor, used.samples) == (critic, "gradient", 100_000)
        assert (used.exploration, used.step_size, used.actor_samples) == (10, 0.005, 10_000)


@pytest.mark.slow
@pytest.mark.parametrize("quick", [False, True])
def test_netlqr_learn_would_accept_the_planned_runs(paper, quick):
    runs = plan(paper, quick=quick, seed=5)
    assert min(run.seed for run in runs) == 5
    for run in runs:
        if run.seed == 5 and run.panel != "hours":
            preflight(run.setup(paper))


@pytest.mark.slow
def test_a_curve_is_what_learn_gives(paper, study):
    system = read_in(paper, "minutes").system
    result = netlqr_ros.learn(system, kappa=2, seed=2, critic="lstdq", samples=500, iterations=3)
    written = [float(row["gap"]) for row in rows(study, "curves.csv") if row["seed"] == "2"]
    assert written == pytest.approx([score.cost_gap for score in result.history])


@pytest.mark.slow
def test_a_diverging_run_is_recorded(study):
    run = json.loads(tables.files(study)["summary.json"], parse_constant=pytest.fail)["runs"][1]
    assert run["final_gap"] is None
    assert "diverged in iteration 1" in run["error"]
    assert {row["panel"] for row in rows(study, "curves.csv") if row["diverged"] == "1"} == {
        "learned_q"
    }
    assert "diverged" in tables.digest(study)


def test_the_digest_gives_the_median_of_the_seeds(study):
    median = np.median([curve.gaps[-1] for curve in study.panel("samples")])
    assert tables.digest(study).split()[-4:] == ["median", "of", "3", f"{median:.3%}"]


def test_the_decay_table_is_scipys(paper, study):
    A, B, _, _ = dense(read_in(paper, "minutes").system)
    L, M = A - 3 * B, np.diag([5.0 + 9.0] + [0] * 24)
    expected = {"closed_loop": L, "P_1": linalg.solve_discrete_lyapunov(L.T, M)}
    table = rows(study, "decay.csv")
    assert len(table) == 2 * 25 * 25
    for row in table:
        l, j = int(row["row"]), int(row["column"])
        assert float(row["norm"]) == pytest.approx(abs(expected[row["matrix"]][l, j]), abs=1e-10)
        if row["matrix"] == "P_1":
            assert int(row["distance"]) == max(sum(divmod(l, 5)), sum(divmod(j, 5)))
    assert study.radii["seconds"] > 1 > study.radii["hours"] > 0.99 > study.radii["minutes"]


@needs_plot
def test_the_figures_show_the_numbers(study):
    from netlqr_ros.studies.reproduce import figures

    _, _, true, learned = figures.panels(study).axes
    assert tuple(true.lines[0].get_ydata()) == study.curves[0].gaps
    assert [text.get_text().strip() for text in learned.texts] == ["diverged"]
    median = np.median([curve.final_gap for curve in study.panel("samples")])
    assert list(figures.by_samples(study).axes[0].lines[0].get_ydata()) == [median]


@needs_plot
def test_the_command_writes_figures_and_numbers(processes, tmp_path):
    out = tmp_path / "out"
    output = processes.start(sys.executable, "-c", SHORT_PLAN, "reproduce", "--out", out).finish()
    assert "run 3 of 3" in output
    names = ["curves.csv", "decay.csv", "paper.png", "paper_samples.png", "summary.json"]
    assert sorted(path.name for path in out.iterdir()) == names
    assert (out / "paper.png").read_bytes().startswith(b"\x89PNG")


@needs_plot
def test_an_interrupt_keeps_the_finished_runs_apart(processes, tmp_path):
    process = processes.netlqr("reproduce", "--quick", "--out", tmp_path / "out")
    process.wait_for("run 2 of")
    process.send_signal(signal.SIGINT)
    process.finish(130)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["unfinished"]
    assert json.loads((tmp_path / "out/unfinished/summary.json").read_text())["runs"]


@needs_plot
def test_bad_arguments_are_refused_before_any_run(processes, tmp_path):
    (tmp_path / "taken").touch()
    assert "it is a file" in processes.call("reproduce", "--out", "taken", status=2)
    assert "seed must be" in processes.call("reproduce", "--out", "x", "--seed", -1, status=2)


def test_the_missing_extra_is_named(processes):
    code = "import sys; sys.modules['matplotlib'] = None" + SHORT_PLAN
    output = processes.start(sys.executable, "-c", code, "reproduce", "--out", "x").finish(2)
    assert 'the "plot" extra' in output
