"""`netlqr report`, on folders that the product has written."""

import contextlib
import json
import re
import shlex
import shutil

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from report.pages import Page, edit
from scipy import linalg, sparse

from netlqr_ros.building.agents.file import AgentFile
from netlqr_ros.building.file import Building, read_file
from netlqr_ros.building.load import load
from netlqr_ros.cli import report as command
from netlqr_ros.errors import InputError, LearningError
from netlqr_ros.report import history as history_module
from netlqr_ros.report.folder import read_folder
from netlqr_ros.report.formatting import number
from netlqr_ros.report.repeat import building_file
from netlqr_ros.report.results import Results
from netlqr_ros.room.supervision.supervisor import STARTING, WINDOW_OPEN
from netlqr_ros.settings.plain import plain
from netlqr_ros.settings.reader import Document
from netlqr_ros.storage.folder import RunFolder
from netlqr_ros.storage.history import History
from netlqr_ros.storage.lq_recorder import LqRecorder
from netlqr_ros.storage.room_summary import RoomOutcome, write_room_summary

from servers import until
from support import (
    ROOT,
    Processes,
    dense,
    history_row,
    lq_setup,
    random_matrices,
    random_system,
    read_gain,
    read_summary,
    write_file,
    write_linear,
)

pytestmark = pytest.mark.slow

ODD = '<script>alert("&")</script> Küche 🙂'
T0 = 1_700_000_000.0


@pytest.fixture
def page(tmp_path):
    return lambda folder, **options: Page(folder, tmp_path / "page.html", **options)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("house")
    rooms = {
        ODD: {"neighbours": ["101"], "power": [0, 2500], "setpoint": "68 F"},
        "101": {"neighbours": ["no"], "power": [-1500, 1500], "cooling_setpoint": 23},
        "no": {"power": [0, 2000], "schedule": [{"start": "7:00", "end": "18:00", "setpoint": 22}]},
    }
    plant = {"type": "thermal", "days": 4}
    file = write_file(folder, rooms=rooms, plant=plant, timezone="Europe/Stockholm")
    Processes(folder).call("learn", file, "--out", "run", "--seed", 7)
    return folder / "run"


@pytest.fixture
def house(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def real_run(tmp_path, names, heard, status="stopped"):
    """A building whose summary says that each room `heard` was 9 K off since the last start."""
    setup = load(write_file(tmp_path, rooms={name: {"power": [0, 2000]} for name in names}))
    events = np.array([[T0, 1.0, 1], [T0 + 600, 1.0, 3], [T0 + 900, 1.0, 4]])
    figures = {"rms_error_k": 9.0, "worst_error_k": 9.0, "energy_kwh": 0.0, "peak_kw": 0.0}
    outcomes = dict.fromkeys(range(heard), RoomOutcome(np.ones(13), events, figures))
    write_room_summary(RunFolder(tmp_path / "real", "ros"), setup, outcomes, status)
    return tmp_path / "real"


def live(folder, room, faults, error=1.0, power=2000.0, mode="learn"):
    history = History(folder / "history", room)
    for k, fault in enumerate(faults):
        e = None if fault else error
        row = {"temperature": e, "error": e, "power": power, "mode": mode, "fault": fault}
        history.append(history_row(T0 + 900 * k, **row))


def repeat(shown, processes, tmp_path):
    line, settings = shown.listings
    (tmp_path / "building.yaml").write_text(settings, encoding="utf-8")
    processes.call(*shlex.split(line)[1:])
    return read_gain(tmp_path / "repeat")


def test_a_simulation_shows_its_figures_and_repeats(house, page, processes, tmp_path):
    shown = page(house)
    for name, room in read_summary(house)["rooms"].items():
        keys = ("rms_error_k", "worst_error_k", "discomfort_kh", "energy_kwh", "peak_kw")
        assert shown.row(name) == [number(room[key]) for key in keys]
    assert "over 4 days, 3 simulated rooms" in shown.text
    assert "does not add up" not in shown.text
    assert np.array_equal(repeat(shown, processes, tmp_path), read_gain(house))


def test_text_stays_text_and_nothing_is_fetched(house, page):
    edit(house, status=ODD, version=ODD, runner=ODD, error="\ud800" + ODD)
    shown = page(house)
    assert ODD in shown.text
    assert not {tag for tag, _ in shown.tags} & {"script", "link", "img", "iframe"}
    assert not {key for _, attributes in shown.tags for key in attributes} & {"src", "href"}


def test_a_linear_run_has_stationary_figures_and_repeats(page, processes, tmp_path):
    matrices = random_matrices(3, min_inputs=0)
    file = write_linear(tmp_path, matrices, critic="model", samples=600, iterations=3)
    processes.call("learn", file, "--out", "run", "--seed", 5)
    system, K = load(file).system, read_gain(tmp_path / "run")
    A, B, _, _ = dense(system)
    Sigma = linalg.solve_discrete_lyapunov(A + B @ K, system.sigma_w**2 * np.eye(len(A)))
    shown = page(tmp_path / "run")
    for i in range(system.network.size):
        x, u = system.network.state_slice(i), system.network.input_slice(i)
        expected = np.sqrt([np.trace(Sigma[x, x]), np.trace(K[u] @ Sigma @ K[u].T)])
        assert shown.row(f"agent_{i}") == [number(value) for value in expected]
    assert np.array_equal(repeat(shown, processes, tmp_path), K)


def test_a_log_shows_its_fits_and_repeats(house, page, processes, tmp_path):
    file = tmp_path / "house.yaml"
    page(house, settings=file)
    processes.call("learn", file, "--log", house / "history", "--out", "log")
    shown = page(tmp_path / "log")
    fit = read_summary(tmp_path / "log")["fits"]["101"]
    assert shown.row("101")[1] == number(fit["error_k"])
    assert "No room was controlled" in shown.text
    repeated = repeat(shown, processes, tmp_path)
    assert np.array_equal(repeated, read_gain(tmp_path / "log"))


def test_the_settings_of_every_documented_file_load_again(tmp_path):
    manual = (ROOT / "docs/how-to/connect-a-bus.md").read_text(encoding="utf-8")
    files = sorted((ROOT / "config").glob("*.yaml"))
    for k, text in enumerate(re.findall(r"```yaml\n(format: 1.*?)```", manual, re.DOTALL)):
        files.append(tmp_path / f"{k}.yaml")
        files[-1].write_text(text, encoding="utf-8")
    assert len(files) > 8
    for file in files:
        kind = AgentFile if "agents" in yaml.safe_load(file.read_bytes()) else Building
        settings = read_file(Document(file), kind, None)
        stored = Results(folder=tmp_path, settings=json.loads(json.dumps(plain(settings))))
        (tmp_path / "again.yaml").write_text(building_file(stored), encoding="utf-8")
        assert read_file(Document(tmp_path / "again.yaml"), kind, None) == settings, file


def test_a_failed_run_is_found_and_never_hides_a_finished_one(page, tmp_path):
    run = lq_setup(random_system(1), iterations=2)
    record, folder = LqRecorder(run), RunFolder(tmp_path / "run", "offline")
    rows = [run.agent(i).gain for i in range(run.network.size)]
    record.add(1, rows)
    record.write(folder, LearningError("it diverged"))
    assert re.search("Failed: after 1 iteration, the last stable.*diverged", page(folder.path).text)
    record.add(2, rows)
    record.write(folder)
    assert re.search("Finished: .*a run that did not finish", page(folder.path).text)
    assert "Failed: " in page(folder.path / "unfinished").text


def test_a_large_linear_run_says_what_it_cannot_know(page, tmp_path):
    grid = {"rows": 31, "columns": 30}
    learning = {"iterations": 0}
    file = write_file(tmp_path, kappa=1, grid=grid, plant={"type": "paper"}, learning=learning)
    LqRecorder(load(file, check=False)).write(RunFolder(tmp_path / "run", "offline"))
    text = page(tmp_path / "run").text
    assert "costs about" in text and "only up to 900 states" in text and "nothing decays" in text


def test_a_real_building_is_judged_by_its_history(page, tmp_path):
    folder = real_run(tmp_path, ["hall", "attic", "shed", "cellar"], heard=3)
    live(folder, "hall", [STARTING, "", "", "broke", "broke again", "", WINDOW_OPEN, ""])
    live(folder, "attic", [STARTING, "no reading", "no reading"], power=0.0)
    shown = page(folder)
    assert shown.row("hall") == ["1.00", "1.00", "0.500", "4.00", "2.00"]
    assert shown.row("atticnever had a reading")[0] == "–"
    assert shown.row("shedsince the last start")[0] == "9.00"
    assert shown.row("cellarnever heard from") == ["–"] * 5
    assert ["hall", "2023-11-14 22:58:20", "30 min", "broke"] in shown.rows
    assert ["hall", "1", "30 min", "15 min", "2"] in shown.rows
    assert "the 1 measured of 4 rooms had an RMS error of 1.00 K" in shown.text
    assert "2 sensor faults and 3 rollbacks" in shown.text
    assert "when the history ends: “attic”." in shown.text


def test_the_first_charts_are_the_temperatures_and_the_settings_are_folded(house, page):
    shown = page(house)
    charts = [found["aria-label"] for _, found in shown.tags if "aria-label" in found]
    assert [chart.partition(" against")[0] for chart in charts[:4]] == [
        "Temperature, mean of the rooms, °C",
        "Power, mean of the rooms, W",
        "Temperature, °C",
        "Power, W",
    ]
    rooms = read_summary(house)["rooms"]
    worst = max(rooms, key=lambda name: rooms[name]["rms_error_k"])
    assert f"Furthest from its set-point: {worst}" in shown.text
    assert [name for name, _ in shown.tags[-3:]] == ["details", "summary", "pre"]
    assert "open" not in shown.tags[-3][1]


def test_a_running_building_is_told_from_a_killed_one(page, processes, domain, tmp_path):
    file = write_file(tmp_path, period=0.2, rooms={"hall": {"power": [0, 900]}})
    run = processes.netlqr("run", file, "--out", "out")
    until((tmp_path / "out/summary.json").exists, 60)
    assert "Running: " in page(tmp_path / "out").text
    run.kill()
    run.wait()
    assert "Killed: " in page(tmp_path / "out").text


def test_shadow_mode_claims_no_energy(page, tmp_path):
    folder = real_run(tmp_path, ["hall"], heard=1, status="running")
    live(folder, "hall", [""] * 4, power=None, mode="shadow")
    shown = page(folder)
    assert shown.row("hall")[3:] == ["–", "–"]
    assert "1 room had an RMS error of 1.00 K in shadow mode" in shown.text


def test_saved_states_stand_in_for_a_missing_or_stale_summary(house, page):
    whole = read_folder(house)
    edit(house, status="running", curve=[])
    assert np.allclose(read_folder(house).curve, whole.curve)
    assert np.allclose(read_folder(house).gain.toarray(), whole.gain.toarray())
    before = page(house)
    for name in ("summary.json", "gain.npz"):
        (house / name).unlink()
    (house / "state" / "no.npz").write_bytes(b"torn")
    after = page(house)
    assert "No summary: " in after.text and read_folder(house).gain_records == whole.gain_records
    # Only the summary has the zone, so the times of events and reasons are now in UTC.
    timed = re.compile(r"\d{4}-\d\d-\d\d \d|From|Last seen|Time[A-Z]|Start")
    timeless = [
        sorted([cell for cell in row if not timed.match(cell)] for row in each.rows)
        for each in (before, after)
    ]
    assert timeless[0] == timeless[1] and len(after.rows) == len(before.rows)
    shutil.rmtree(house / "state")
    assert page(house).row("101") == before.row("101")


def test_a_history_of_another_simulation_is_pointed_out(house, page):
    History(house / "history", "no").clear()
    live(house, "no", [""] * 3, error=5.0)
    live(house, "stranger", [""])
    text = page(house).text
    assert "does not add up" in text and "1 room of another" in text and "stranger" not in text


def test_many_rooms_make_a_bounded_page(page, tmp_path, monkeypatch):
    names = [f"room{k:04}" for k in range(1100)]
    folder = real_run(tmp_path, names, heard=len(names))
    for name in names[:60]:
        live(folder, name, ["", "broke", ""])
    monkeypatch.setattr(history_module, "MAX_BYTES", 50_000)
    shown = page(folder, settings=tmp_path / "again.yaml")
    assert shown.size < 200_000 and "was not read" in shown.text
    assert "--settings building.yaml" in shown.listings[0]
    assert yaml.safe_load((tmp_path / "again.yaml").read_text()) == read_summary(folder)["settings"]
    assert "with 60 sensor faults" in page(folder, all_history=True).text


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (shutil.rmtree, "no such folder"),
        (lambda run: (shutil.rmtree(run), run.mkdir()), "holds no run"),
        (lambda run: edit(run, format=2), "has format 2, and this release reads format 1"),
        (lambda run: edit(run, neighbours=[[7], [], []]), '"neighbours"'),
        (lambda run: (run / "summary.json").write_text('{"format": 1,\n"a'), "json:2: is damaged"),
        (lambda run: (run / "gain.npz").unlink(), "gain.npz: cannot be read"),
        (lambda run: (run / "gain.npz").write_bytes(b"PK"), "gain.npz: is damaged"),
        (lambda run: sparse.save_npz(run / "gain.npz", sparse.eye(2).tocsr()), "another run"),
        (lambda run: (run / "history/a.000001.csv").write_text("netlqr history,2\n"), "format '2'"),
    ],
)
def test_an_unusable_folder_is_refused(house, page, tmp_path, spoil, message):
    spoil(house)
    with pytest.raises(InputError, match=message):
        page(house)
    assert not (tmp_path / "page.html").exists()


def test_any_wrong_value_gives_a_page_or_a_message(house, page):
    whole = read_summary(house)
    shutil.rmtree(house / "history")
    values = [None, "", -1, 1e299, 10**400, float("nan"), [], [None], {}, {"a": 1}, True]

    @given(st.sampled_from(values))
    def check(value):
        for key in whole:
            (house / "summary.json").write_text(json.dumps(whole | {key: value}))
            with contextlib.suppress(InputError):
                assert "Repeating the run" in page(house).text

    check()


def test_no_file_of_the_run_is_overwritten(house, tmp_path, processes):
    (tmp_path / "link.html").symlink_to(house / "summary.json")
    (tmp_path / "building.yaml").write_text("format: 1")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    own = ["summary.json", "state/../gain.npz", "history/a.html", "unfinished/gain.npz", "."]
    for out in [*own, "../link.html", "../building.yaml"]:
        with pytest.raises(InputError):
            command.main(house, house / out, False, None)
    with pytest.raises(InputError, match="exists"):
        command.main(house, tmp_path / "new.html", False, tmp_path / "building.yaml")
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert "belongs to" in processes.call("report", house, "--out", house / "gain.npz", status=2)
    assert "Finished" in processes.call("report", house, "--out", house / "report.html")
