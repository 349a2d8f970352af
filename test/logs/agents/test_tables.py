"""CSV files, as people and tools save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from netlqr_ros.errors import InputError
from netlqr_ros.logs.agents import read as reader
from netlqr_ros.logs.agents import table
from netlqr_ros.logs.agents.read import LoggedAgent, read_agent_log

PERIOD, N = 0.05, 40
AT = PERIOD * np.arange(N)
DATA = np.random.default_rng(0).normal(size=(N, 4)).round(3)
AGENTS = [LoggedAgent("Süd", ("j",), True, 2, 1), LoggedAgent("b", (), False, 1, 0)]
FLAT = "y0,y1,y2,u0"


def text(header, rows=DATA, times=None):
    rows = rows.tolist() if times is None else [[t, *r] for t, r in zip(times, rows, strict=True)]
    return "\n".join([header, *(",".join(map(str, row)).replace("nan", "") for row in rows)]) + "\n"


def read(folder, *texts, encoding="utf-8"):
    for i, each in enumerate(texts):
        (folder / f"{i}.csv").write_text(each, encoding=encoding)
    log = read_agent_log([folder], AGENTS, PERIOD)
    return np.hstack([log.y, log.u]), " ".join(log.notes)


@pytest.mark.parametrize(
    "header",
    [
        FLAT,
        "Süd.y0,Süd.y1,b.y0,Süd.u0",
        "SÜD/Y0,süd_y1,B.y,Sud/command",
        "Süd.y[0],Süd.y[1],b/measurement,Süd.u",
        "j.position [m],j/velocity (m/s),b_y,j.effort",
        "j_pos,j_vel,b.y,Süd.u",
    ],
)
@pytest.mark.parametrize("timed", [False, True])
def test_a_row_is_a_step(tmp_path, header, timed):
    saved = text(f"time,{header}", times=AT) if timed else text(header)
    assert_allclose(read(tmp_path, saved)[0], DATA)


@pytest.mark.parametrize(
    ("saved", "encoding"),
    [
        (text(FLAT), "utf-8-sig"),
        (text(FLAT).replace(",", "\t"), "utf-16"),
        (text("t,Süd.y0,Süd.y1,b.y,Süd.u", times=AT).replace(",", ";").replace(".", ","), "cp1252"),
        ("# run 3\n# " + text(FLAT).replace(",", " "), "utf-8"),
        (text(f",{FLAT}", times=range(N)), "utf-8"),
        (text(f"Time [ms],{FLAT}", times=range(0, 50 * N, 50)), "utf-8"),
        (text(f"%time,{FLAT}", times=1.8e18 + 1e9 * AT), "utf-8"),
        (text(f"date,{FLAT}", times=[f"2025-03-01 10:00:{t:06.3f}" for t in AT]), "utf-8"),
        (text(f"time,{FLAT}", DATA[::-1], AT[::-1] - 1), "utf-8"),
    ],
    ids=range(9),
)
def test_files_as_they_are_saved(tmp_path, saved, encoding):
    assert_allclose(read(tmp_path, saved, encoding=encoding)[0], DATA)


def test_what_is_lost_shifts_nothing_and_is_not_filled(tmp_path):
    data, kept = DATA.copy(), np.arange(N) != 20
    data[5, 0] = data[9, 3] = data[20] = np.nan
    times = AT + np.random.default_rng(1).uniform(-0.01, 0.01, N)
    found, notes = read(tmp_path, text(f"t,{FLAT}", data[kept], times[kept]), text(FLAT, data))
    assert_allclose(found, np.vstack([data, np.full(4, np.nan), data]))
    assert "4 readings lost and 2 inputs unknown" in notes


def test_other_columns_and_stray_text_are_noted(tmp_path):
    found, notes = read(tmp_path, text(f"volts,{FLAT}", times=AT).replace(f"{DATA[3, 0]}", "ERR"))
    assert np.argwhere(np.isnan(found)).tolist() == [[3, 0]]
    assert 'not used: "volts"' in notes
    assert '0.csv:5: "y0" has no number' in notes


def test_faster_rows_are_thinned_to_where_the_input_changes(tmp_path):
    rows = np.repeat(DATA, 5, axis=0)
    rows[np.arange(5 * N) % 5 > 0, :3] = 99
    found, _ = read(tmp_path, text(f"t,{FLAT}", rows[2:], 0.01 * np.arange(2, 5 * N)))
    assert_allclose(found, DATA[1:])


@pytest.mark.parametrize("last", ["/lab/agents/Sud/command/data[0]", "/joint_states/j/effort"])
def test_an_export_of_topics_is_read_as_their_bag(tmp_path, last):
    header = "__time,/joint_states/j/position,/joint_states/j/velocity"
    header += f",/lab/agents/b/measurement/data[0],{last}"
    if "effort" in last:
        rows, times = np.c_[DATA[:, :3], np.roll(DATA[:, 3], 1)], AT
    else:
        rows, times = np.repeat(DATA, 2, axis=0), np.c_[AT, AT + 0.001].ravel()
        rows[::2, 3] = rows[1::2, :3] = np.nan
    assert_allclose(read(tmp_path, text(header, rows, 1.8e9 + times))[0][:-1], DATA[:-1])


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("", "0.csv: is empty"),
        (FLAT, "no rows below"),
        (text("j.pos,j.velocty,b.y,u0"), r'reading 1 of agent "Süd".* j\.velocity.*"j\.velocty"'),
        (text(FLAT, DATA * [1, 1, 1, np.nan]), '"u0" is there, but holds no numbers'),
        (text(f"t,{FLAT}", times=4 * AT), '"period: 0.2"'),
        (text(f"t,{FLAT}", times=AT // 0.5), "more digits"),
        (text(f"t,{FLAT}", times=AT % 1), "0.csv:22: the time goes back"),
        (text(f"t,{FLAT}", times=["soon"] * N), "0.csv:2: has no time"),
        (text(FLAT).replace(".", ","), "0.csv:2: has 8 cells"),
        (text(FLAT) + text("y1,y0,y2,u0"), "0.csv:42: begins another table"),
        (f"{FLAT}\n1,2,3,high\n", '0.csv:2: "u0" holds text'),
        (f"{FLAT}\n1,2,3,4\n", "one time only"),
    ],
    ids=range(12),
)
def test_refusals(tmp_path, saved, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, saved)


@pytest.mark.parametrize(
    ("module", "limit"), [(table, "MAX_BYTES"), (table, "MAX_READINGS"), (reader, "MAX_READINGS")]
)
def test_limits(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, text(FLAT))


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(InputError, match=r"run\.mcap: cannot be read"):
        read_agent_log([tmp_path / "run.mcap"], AGENTS, PERIOD)
