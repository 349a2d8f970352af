"""The report of a file's agents."""

import json
import math
import shutil

import numpy as np
import pytest
from report.pages import Page, edit

from netlqr_ros.building.load import load
from netlqr_ros.errors import InputError
from netlqr_ros.live.trial import Event
from netlqr_ros.offline.agents.runs import learn_from_recording
from netlqr_ros.report.agents.trials import trials
from netlqr_ros.report.formatting import number
from netlqr_ros.storage.agents.record import Recorder
from netlqr_ros.storage.agents.summary import write_agent_summary
from netlqr_ros.storage.folder import RunFolder

from support import read_summary, write_file

ODD = '<script>alert("&")</script> 🙂'
AGENT = {"S": [1], "R": 1, "K0": 0, "limits": [-1, 1], "exploration": 0.1}
AGENTS = {
    ODD: AGENT | {"S": [1, 2], "R": [1, 1]},
    "sensor": {"S": [1], "neighbours": [ODD]},
    "silent": AGENT,
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A real plant's folder, in which the last agent was never heard."""
    folder, rng, records = tmp_path_factory.mktemp("agents"), np.random.default_rng(0), {}
    setup = load(write_file(folder, period=0.1, agents=AGENTS))
    for i, outputs in enumerate((2, 1)):
        recorder = Recorder(member := setup.member(i))
        for step in range(30):
            member.act(0.1 * step, rng.normal(size=outputs), None)
            member.account()
            recorder.add()
        records[i] = recorder.record()
        records[i].figures |= {"k0_cost": 20.0, "late": 1200}
    records[0].tables["trials"] = np.array([[1, 9, Event.NEW_GAIN], [2, 4, Event.ACCEPTED]])
    records[0].tables["gain"] = np.arange(6.0).reshape(2, 3)
    records[1].figures["fault"] = ODD
    write_agent_summary(RunFolder(folder / "run", "ros"), setup, records, "stopped")
    return folder / "run"


@pytest.fixture
def run(written, tmp_path):
    return shutil.copytree(written, tmp_path / "run")


def test_events_are_paired_into_trials():
    kinds = ["NEW_GAIN", "ACCEPTED", "NEW_GAIN", "ROLLED_BACK", "BACK_TO_K0", "NEW_GAIN"]
    rows = trials(np.array([[k, 10 + k, Event[kind]] for k, kind in enumerate(kinds)]))
    assert rows[:2] == [(0, 10, 1, 11, "accepted"), (2, 12, 3, 13, "undone")]
    assert math.isnan(rows[2].began) and rows[2].verdict == "back to K0"
    assert (rows[3].began, rows[3].verdict) == (5, "no verdict")


@pytest.mark.parametrize("status", ["finished", "stopped", "failed", "running"])
def test_the_page_has_the_figures_and_its_settings_load_again(written, run, tmp_path, status):
    edit(run, status=status)
    page, summary = Page(run, tmp_path / "p.html", settings=tmp_path / "s.yaml"), read_summary(run)
    assert f"costs {number(summary['cost'])}, against 40.0 under K0" in page.text
    assert "1 of 1 new gain passed" in page.text
    assert "while exploring" in page.text and "room" not in page.text.replace(str(run), "")
    assert f"“sensor”: fault: {ODD}" in page.text and "“silent”: never heard" in page.text
    assert "script" not in dict(page.tags)
    assert page.row(ODD)[2:5] == ["20.0", "30", "1,200"]
    assert page.row("1.00") == ["2.00", "9.00", "4.00", "accepted"]
    assert page.row("sensor: y0") == ["2.00", "5.00"]
    assert "It has no input." in page.text and "set-point" in page.text
    assert load(tmp_path / "s.yaml").settings == load(written.parent / "building.yaml").settings


def test_a_log_gives_gains_that_have_no_verdict_yet(tmp_path):
    setup = load(write_file(tmp_path, period=0.1, agents={"a": AGENT}))
    u, y = np.random.default_rng(0).normal(0, 0.3, (2, 400))
    for k in range(1, len(y)):
        y[k] = 0.9 * y[k - 1] + u[k - 1] + 0.1 * y[k]
    learn_from_recording(setup, np.column_stack([y, u]), tmp_path / "run", [tmp_path / "log.csv"])
    page = Page(tmp_path / "run", tmp_path / "p.html")
    assert "the log gave a gain for 1 of 1 agent." in page.text and "no verdict" in page.text
    assert page.row("a: y0")[0].startswith("-") and "--log" in page.listings[0]
    (tmp_path / "run/summary.json").unlink()
    with pytest.raises(InputError, match=r"saved agents, but no summary\.json"):
        Page(tmp_path / "run", tmp_path / "p.html")


@pytest.mark.slow
def test_each_damaged_value_gives_a_page_or_a_clear_error(run, tmp_path):
    whole = json.dumps(read_summary(run)["by_agent"])
    places = [[], ["cost"], ["fault"], ["trace"], ["gain", "columns"], ["recent", "columns"]]
    places += [[table, "rows", *[0] * k] for table in ("trace", "trials", "gain") for k in range(3)]
    refused = 0
    for place in places:
        for odd in (None, [], 1e200):
            section = by_agent = json.loads(whole)
            *path, last = ODD, *place
            for key in path:
                section = section[key]
            section[last] = odd
            edit(run, by_agent=by_agent)
            try:
                Page(run, tmp_path / "p.html")
            except InputError as error:
                assert "summary.json: is damaged" in str(error)
                refused += 1
    assert refused > len(places)
    edit(run, by_agent={})
    assert "the cost of a step is not known" in Page(run, tmp_path / "p.html").text
