"""Bags of a simulated plant, in which the step that each input belongs to is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from netlqr_ros.errors import InputError
from netlqr_ros.logs.agents import bag
from netlqr_ros.logs.agents.read import LoggedAgent, read_agent_log

pytest.importorskip("rosbags", reason='needs the "bag" extra')
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

TYPES = get_typestore(Stores.ROS2_JAZZY)
PERIOD, N, START = 0.05, 120, 1.8e9
AT = PERIOD * np.arange(N)
U, V = np.random.default_rng(0).normal(size=(2, N))
JITTER = np.random.default_rng(1).uniform(-0.2, 0.2, (2, N)) * PERIOD
PLAIN, CART = LoggedAgent("a", (), False, 1, 1), LoggedAgent("a", ("j",), False, 1, 1)


def respond(u, delay=0, fast=1):
    """Return the readings of y' = 0.8 y + u, `fast` to a step, with `delay` more steps of delay."""
    y, pole = [0.0], 0.8 ** (1 / fast)
    for each in np.repeat(np.append(np.zeros(delay), u)[:N], fast):
        y.append(pole * y[-1] + (1 - pole) / 0.2 * each)
    return np.array(y[:-1])


Y, Z = respond(U), respond(V)


def new(kind, *fields):
    return TYPES.types[kind.replace("/", "/msg/")](*fields)


def arrays(topic, times, *columns):
    layout = new("std_msgs/MultiArrayLayout", [], 0)
    return [
        (topic, time, new("std_msgs/Float64MultiArray", layout, np.array(data)))
        for time, *data in zip(times, *columns, strict=True)
    ]


def state(time, names, position, velocity=(), effort=(), stamp=0.0, topic="/lab/joint_states"):
    stamp = new("builtin_interfaces/Time", int(stamp), round(stamp % 1 * 1e9))
    values = (np.array(part, float) for part in (position, velocity, effort))
    header = new("std_msgs/Header", stamp, "")
    return topic, time, new("sensor_msgs/JointState", header, names, *values)


def write(folder, messages, storage=StoragePlugin.MCAP):
    with Writer(folder / "bag", version=9, storage_plugin=storage) as writer:
        kinds = {topic: message.__msgtype__ for topic, _, message in messages}
        links = {t: writer.add_connection(t, kind, typestore=TYPES) for t, kind in kinds.items()}
        for topic, time, message in sorted(messages, key=lambda each: each[1]):
            raw = TYPES.serialize_cdr(message, kinds[topic])
            writer.write(links[topic], int(START * 1e9) + round(time * 1e9), raw)
    return folder / "bag"


def read(folder, messages, *agents, **more):
    return read_agent_log([write(folder, messages)], agents, PERIOD, **more)


def talk(name, times, y, u, lag=0.001):
    topic = f"/agents/{name}"
    return arrays(f"{topic}/measurement", times, y) + arrays(f"{topic}/command", times + lag, u)


@pytest.mark.parametrize("storage", StoragePlugin)
@pytest.mark.parametrize("delay", [0, 2])
def test_a_fit_finds_the_input_at_its_true_lag(tmp_path, storage, delay):
    messages = talk("a", 1.02 * AT + JITTER[0], respond(U, delay), U)
    del messages[40:42], messages[70]
    folder = write(tmp_path, messages, storage)
    path = next(folder.glob("*.[md][cb]*")) if delay else folder
    log = read_agent_log([path], [PLAIN], PERIOD)
    y, u = log.y[:, 0], log.u[:, 0]
    assert np.flatnonzero(np.isnan(y)).tolist() == [40, 41, 72]
    k = np.arange(3, N - 1)
    rows = np.column_stack([y[k + 1], y[k], *(u[k - lag] for lag in range(-1, 4))])
    rows = rows[np.isfinite(rows).all(axis=1)]
    fitted = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)[0]
    assert_allclose(fitted, [0.8, *np.eye(5)[1 + delay]], atol=1e-9)
    assert "120 steps of 0.05 s, with no long gaps, 3 readings lost" in log.notes[-1]


@pytest.mark.parametrize("lag", [-0.0005, 0, 0.025, 0.04])
def test_a_command_goes_with_the_reading_that_it_answers(tmp_path, lag):
    log = read(tmp_path, talk("a", AT, Y, U, lag + JITTER[0] / 10), PLAIN)
    assert_array_equal(np.hstack([log.y, log.u]), np.c_[Y, U])


@pytest.mark.parametrize("lag", [-0.01, 0, 0.01])
def test_what_was_applied_comes_first_and_looks_back(tmp_path, lag):
    applied = arrays("/agents/a/applied", AT + lag, np.roll(U, 1))
    del applied[51]
    log = read(tmp_path, talk("a", AT, Y, V) + applied, PLAIN)
    assert_array_equal(log.u[:, 0], np.where(np.isin(np.arange(N), [50, N - 1]), np.nan, U))


@pytest.mark.parametrize("fast", [1, 2, 5])
@pytest.mark.parametrize("source", ["command", "effort"])
def test_of_faster_readings_the_answered_one_counts(tmp_path, fast, source):
    times, y = np.arange(N * fast) * 1.01 * PERIOD / fast, respond(U, fast=fast)
    had = np.roll(np.repeat(U, fast), 1)
    messages = [state(t, ["j"], [p], effort=[e]) for t, p, e in zip(times, y, had, strict=True)]
    del messages[60 * fast], messages[0]
    if source == "command":
        messages += arrays("/lab/agents/a/command", times[::fast] + 0.001, U)
    log = read(tmp_path, messages, CART)
    assert_allclose(log.y[:, 0], np.where(np.arange(N) == 60, np.nan, Y)[1:])
    known = np.isfinite(log.u[:, 0])
    assert_allclose(log.u[known, 0], U[1:][known])
    assert known.sum() >= N - 3


def test_a_faster_input_is_averaged(tmp_path):
    messages = arrays("/agents/a/measurement", AT[:30], Y[:30])
    log = read(tmp_path, messages + arrays("/agents/a/command", AT / 4, U), PLAIN)
    assert_allclose(log.u[:, 0], U.reshape(-1, 4).mean(axis=1), atol=1e-4)


def test_joints_go_by_name_and_shared_commands_by_order(tmp_path):
    messages = arrays("/lab/forward/commands", AT + 0.002, V, U)
    for k, t in enumerate(AT):
        joints = [("j", Y[k], 1), ("other", 9, 9), ("k", Z[k], 2)][:: 1 if k % 2 else -1]
        for i, part in enumerate((joints[:1], joints[1:])):
            names, position, velocity = zip(*part, strict=True)
            messages.append(state(t + i * 1e-4, list(names), position, velocity))
    agents = LoggedAgent("a", ("j",), True, 2, 1), LoggedAgent("b", ("k",), False, 1, 1)
    log = read(tmp_path, messages, *agents, commands=("forward/commands", ["b", "a"]))
    assert_array_equal(np.hstack([log.y, log.u]), np.c_[Y, np.ones(N), Z, U, V])


def test_agents_half_a_period_apart_keep_their_rows(tmp_path):
    messages = talk("a", AT + JITTER[0], Y, U) + talk("b", AT + PERIOD / 2 + JITTER[1], Z, V)
    log = read(tmp_path, messages, PLAIN, PLAIN._replace(name="b"))
    for i, (y, u) in enumerate([(Y, U), (Z, V)]):
        rows = np.flatnonzero(np.isfinite(log.y[:, i]))
        assert np.ptp(rows) == N - 1
        assert_array_equal(np.c_[log.y[rows, i], log.u[rows, i]], np.c_[y, u])


@pytest.mark.parametrize("pace", [0.98, 1.02])
def test_clocks_that_drift_apart_are_realigned_at_a_lost_step(tmp_path, pace):
    messages = talk("a", AT, AT, U) + talk("b", pace * AT, pace * AT, np.arange(N) * 1.0)
    log = read(tmp_path, messages, PLAIN, PLAIN._replace(name="b"))
    assert np.nanmax(np.abs(np.diff(log.y))) < 0.8 * PERIOD
    assert np.nanmax(np.abs(np.diff(log.y[:, 1]) - pace * PERIOD)) < 1e-9
    assert np.nanmax(np.abs(log.y[:, 1] - pace * PERIOD * log.u[:, 1])) < 1e-9


def test_a_long_gap_is_one_row(tmp_path):
    log = read(tmp_path, talk("a", AT + 1e6 * (AT > 2.99), Y, U), PLAIN)
    assert_array_equal(np.hstack([log.y, log.u]), np.insert(np.c_[Y, U], 60, np.nan, axis=0))


@pytest.mark.parametrize("pace", [0.6, 8])
def test_a_simulation_runs_on_its_stamps(tmp_path, pace):
    messages = [state(t / pace, ["j"], [y], stamp=t + 1) for t, y in zip(AT, Y, strict=True)]
    messages += arrays("/agents/a/command", (AT + 0.95 * PERIOD) / pace, U)
    log = read(tmp_path, messages, CART)
    assert_array_equal(np.hstack([log.y, log.u]), np.c_[Y, U])


@pytest.mark.parametrize(
    ("messages", "text"),
    [
        (talk("a", 2 * AT[:9], Y[:9], U[:9]), 'slower than the period .* "period: 0.1"'),
        (talk("b", AT[:2], Y[:2], U[:2]), 'reading 0 of agent "a".*"/agents/b/measurement'),
        (arrays("/agents/a/measurement", [0], [1.0], [2.0]), r'data\[1\]" is a value too many'),
        (
            [*arrays("/x/agents/a/measurement", [0], [1.0]), *talk("a", AT[:2], Y[:2], U[:2])],
            "both",
        ),
        (talk("a", AT, Y, U), "past the limit"),
    ],
)
def test_refusals(tmp_path, monkeypatch, messages, text):
    monkeypatch.setattr(bag, "MAX_MESSAGES", 100)
    with pytest.raises(InputError, match=text):
        read(tmp_path, messages, PLAIN)
