"""The plan log, and the report's part on it."""

import csv
import re
import shutil
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import yaml

from netlqr_ros.building.load import load_room
from netlqr_ros.cli import report
from netlqr_ros.logs.history import REASON_LOG
from netlqr_ros.report.folder import read_folder
from netlqr_ros.report.plans import PLANNED_Y, PRICE, SETPOINT, SHARE, TIME, U, Y, read_plans
from netlqr_ros.room.setpoints.schedule import week_seconds

from support import ROOT, Processes, read_history, write_file

pytestmark = pytest.mark.slow
ODD = '=<b>hall</b>, "x"'


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slab")
    text = (ROOT / "config" / "slab_house.yaml").read_text("utf-8").replace("hall", repr(ODD))
    settings = yaml.safe_load(text)
    settings["plant"]["days"] = 3.25
    Processes(folder).call("learn", write_file(folder, **settings), "--out", "run")
    return folder / "run"


def page(folder, tmp_path):
    assert report.main(folder, tmp_path / "page.html", False, None) == 0
    return (tmp_path / "page.html").read_text("utf-8")


def test_the_log_agrees_with_the_history_the_tariff_and_the_limit(run):
    plans, history = read_plans(read_folder(run)), read_history(run / "history")
    assert list(plans)[2] == ODD and len(plans) == 5
    for name, rows in plans.items():
        assert rows[:, U] == pytest.approx(history[name].power[-288:])
        assert np.isfinite(rows).all()
        assert set(rows[:, PRICE]) == {0.12, 0.3, 0.45}
        assert (rows[:, U] <= rows[:, SHARE] + 0.01).all()
        assert 0 < np.abs(rows[:, Y] - rows[:, PLANNED_Y]).mean() < 0.3
    assert 4000 < sum(rows[:, U] for rows in plans.values()).max() <= 5000.01
    for file in (run / "plans").iterdir():
        version, heads, first, *_ = csv.reader(file.read_text("utf-8").splitlines())
        assert version == ["netlqr plan log", "1"] and len(heads) == len(first)
        assert not first[1].startswith("=")


def test_each_reason_is_borne_out_by_what_the_room_then_does(run):
    plans, seen = read_plans(read_folder(run)), set()
    for file in (run / "reasons").iterdir():
        log = [row for row in REASON_LOG.read(file) if row.texts[-1]]
        rows, times = plans[log[0].room], [row.numbers[0] for row in log]
        told = [log[k - 1].texts[-1] for k in np.searchsorted(times, rows[:, TIME], "right")]
        assert sum(a != b for a, b in pairwise(told[-96:])) <= 14
        for k, (reason, row) in enumerate(zip(told, rows, strict=True)):
            ahead, word = rows[k : k + 96], reason.split()[0]
            seen.add(word)
            assert row[U] > 0 or word not in ("warming", "storing", "keeping")
            assert row[U] <= 300 or word not in ("warm", "waiting")
            assert abs(row[Y] - row[SETPOINT]) < 0.8 or word != "holding"
            assert (row[Y] < row[SETPOINT] and row[U] > 0.7 * row[SHARE]) or word != "held"
            assert row[PRICE] > 0.12 or word != "waiting"
            if named := re.search(r"(for|at) (\d\d:\d\d)", reason):
                column = SETPOINT if word == "warming" else PRICE
                rises = ahead[1:, TIME][np.diff(ahead[:, column]) > 0]
                clock = [
                    f"{datetime.fromtimestamp(t, ZoneInfo('Europe/Stockholm')):%H:%M}"
                    for t in rises
                ]
                assert named[2] in clock or len(ahead) < 96
    assert seen >= {"warming", "holding", "storing", "waiting"}


def test_the_page_shows_plans_prices_and_the_limit(run, tmp_path):
    text = page(run, tmp_path)
    assert text.count("K from its plan") == 5
    assert ">limit<" in text and "mean price" in text
    assert "waiting for cheaper power" in text
    assert "<b>hall" not in text


def test_the_page_leads_with_the_bill_of_the_whole_run(run, tmp_path):
    def price(time):
        return settings.tariff.at(week_seconds(time, settings.zone))

    settings = load_room(run.parent / "building.yaml").settings
    bill = sum(price(r.time) @ r.power / 4000 for r in read_history(run / "history").values())
    shown = re.search("The bill is ([0-9.]+) in the currency of the prices\\.", page(run, tmp_path))
    assert float(shown[1]) == pytest.approx(bill, rel=0.005)


def test_a_torn_log_costs_only_its_last_line(run, tmp_path):
    folder = shutil.copytree(run, tmp_path / "run")
    file = next((folder / "plans").glob("kitchen*"))
    file.write_bytes(file.read_bytes()[:-20] + b"\0\xff")
    assert page(folder, tmp_path).count("K from its plan") == 5
    shutil.rmtree(folder / "plans")
    text = page(folder, tmp_path)
    assert "from its plan" not in text and "The bill is unknown" in text
