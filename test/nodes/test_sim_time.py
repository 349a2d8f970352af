"""Rooms under `use_sim_time`, fed as a bag's player or someone else's simulator would feed them."""

import signal
import time

import numpy as np
import pytest

from netlqr_ros.building.load import load_room
from netlqr_ros.offline.room.loop import RoomLoop

from rooms import DAY, MONDAY
from support import contents, read_history, read_summary, write_file

pytest.importorskip("rclpy", reason='needs ROS 2, or the "ros" extra')
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float64, Float64MultiArray

from netlqr_ros.nodes.messages import latched, stamp

SCHEDULE = [{"start": "07:00", "end": "22:00", "setpoint": 21}]
ROOMS = {
    "den": {"power": [0, 2000], "setpoint": 18, "schedule": SCHEDULE, "neighbours": ["hall"]},
    "hall": {"power": [0, 1500], "setpoint": 19},
}


class Player:
    """Publishes the clock and the inputs, and keeps each room's steps."""

    def __init__(self, observer, clock=True):
        self.node, self._topics = observer, {}
        self._clock = clock and observer.create_publisher(Clock, "/clock", 1000)
        for topic in ("outdoor", *(f"rooms/{room}" for room in ROOMS)):
            self._topics[topic] = observer.create_publisher(Temperature, f"{topic}/temperature", 99)
        self._meter = observer.create_publisher(Float64, "rooms/den/applied_power", 99)
        self._recent = {
            room: observer.listen(Float64MultiArray, f"rooms/{room}/recent", latched(1000))
            for room in ROOMS
        }

    def wait_for_rooms(self):
        topics = [*self._topics.values(), self._meter]
        self.node.wait(lambda: all(topic.get_subscription_count() for topic in topics))
        self.node.wait(lambda: all(self.node.count_publishers(f"rooms/{r}/recent") for r in ROOMS))
        self.node.idle(1.0)

    def tick(self, at):
        self._clock.publish(Clock(clock=stamp(at)))

    def sense(self, at, den, hall, outdoor, watts=None):
        for topic, value in zip(self._topics.values(), (outdoor, den, hall), strict=True):
            reading = Temperature(temperature=float(value))
            reading.header.stamp = stamp(at)
            topic.publish(reading)
        if watts is not None:
            self._meter.publish(Float64(data=float(watts)))

    def steps(self, until):
        """Return each room's rows of time, temperature, set-point and power, up to a time."""
        heard = self._recent.values()
        self.node.wait(lambda: all(rows and rows[-1].data[1] > until - 1e-3 for rows in heard))
        tables = [np.array([message.data[1:] for message in rows]) for rows in heard]
        return [table[table[:, 0] < until + 1e-3] for table in tables]

    def forget(self):
        for rows in self._recent.values():
            rows.clear()


def test_days_replayed_in_seconds_give_the_proposals_of_their_own_time(
    processes, observer, tmp_path
):
    file = write_file(tmp_path, period=900, timezone="UTC", rooms=ROOMS)
    times = MONDAY + 450.0 * np.arange(3 * 192 + 1)
    noise = np.random.default_rng(0).normal(0, 0.05, (len(times), 3))
    values = np.sin(2 * np.pi * times / DAY)[:, None] * [1.5, 0.5, 4] + [19.5, 19, 2] + noise
    watts = 900 + 700 * np.cos(times / 9000)

    player = Player(observer)
    runs = [processes.node("rooms", config=file, rooms=r, use_sim_time=True) for r in ROOMS]
    player.wait_for_rooms()
    for at, row, power in zip(times, values, watts, strict=True):
        player.sense(at, *row)
        player.tick(at)
        player.sense(at, *row, power)
        observer.idle(0.001) if at % 3600 == 0 else time.sleep(0.001)
    replayed = player.steps(times[-1])

    setup = load_room(file)
    agents = [setup.agent(i, 0.0, alone=True) for i in range(2)]
    loop, expected = RoomLoop(agents), []
    for at, row, power in zip(times, values, watts, strict=True):
        agents[0].sensors.meter.read(at - MONDAY, power)
        for agent, y in zip(agents, row, strict=False):
            for _ in range(2):
                agent.sensors.temperature.read(at - MONDAY, y)
            agent.sensors.outdoor.read(at - MONDAY, row[2])
        if at % 900 == 0:
            loop.step(at, at - MONDAY)
            expected.append([agent.power for agent in agents])
    assert np.ptp(expected, axis=0).min() > 100
    for table, powers in zip(replayed, np.transpose(expected), strict=True):
        assert np.array_equal(table[:, 0], times[::2])
        assert np.abs(table[:, 3] - powers).max() < 1e-3
    for run in runs:
        run.terminate()
        run.finish()
    assert read_history(tmp_path / "runs/latest/history")["hall"].time[-1] == times[-1]


@pytest.mark.long
def test_a_replay_gives_the_proposals_of_the_live_run(processes, observer, tmp_path):
    period, player = 1.0, Player(observer)
    rooms = ROOMS | {"den": {"power": [0, 2000], "setpoint": 19, "neighbours": ["hall"]}}
    file = write_file(tmp_path, period=period, rooms=rooms)
    run = processes.netlqr("run", file, "--out", "live")
    player.wait_for_rooms()
    first, recording = time.time() // period * period + period, []
    for k in range(6):
        observer.wait(lambda k=k: time.time() > first + (k + 0.2) * period)
        recording.append((time.time(), 16 + k % 3 / 2, 18 - k / 4, 3.0))
        player.sense(*recording[-1])
    end = first + 6 * period
    live = player.steps(end)
    run.send_signal(signal.SIGINT)
    run.finish()
    observer.idle(0.3)
    player.forget()

    before = contents(tmp_path / "live")
    refused = processes.netlqr("run", file, "--out", "live", "--use-sim-time")
    assert "what a real building has learned" in refused.finish(2)
    assert contents(tmp_path / "live") == before
    run = processes.netlqr("run", file, "--out", "replay", "--use-sim-time")
    run.wait_for("waits for /clock")
    run.wait_for("rooms: 2 waiting for /clock")
    player.wait_for_rooms()
    assert "at the start" in observer.set_remote("/room_den", "use_sim_time", False).reason
    player.tick(live[0][0, 0])
    for reading in recording:
        player.tick(reading[0] - 0.05)
        player.sense(*reading)
    player.tick(end)
    for replayed, table in zip(player.steps(end), live, strict=True):
        assert np.ptp(table[-6:, 3]) > 10
        # Live, the first reading counts from its arrival, which is a little after its stamp.
        assert np.allclose(replayed[-6:], table[-6:], rtol=0, atol=[1e-3, 0, 0, 0.5])
    run.send_signal(signal.SIGINT)
    run.finish()
    assert read_summary(tmp_path / "replay")["use_sim_time"]


def test_a_simulator_is_answered_and_time_stands_still_without_it(processes, observer, tmp_path):
    rooms = ROOMS | {"hall": ROOMS["hall"] | {"timeout": 2000, "safe_power": 100}}
    file = write_file(tmp_path, period=900, timezone="UTC", mode="learn", rooms=rooms)
    player, commands = Player(observer), observer.listen(Float64, "rooms/hall/command")
    processes.netlqr("run", file, "--out", "out", "--use-sim-time")
    player.wait_for_rooms()
    for at in (0.0, 900.0, 1800.0):
        player.sense(at, 17, 16 + at / 9000, 0)
        player.tick(at)
        assert player.steps(at)[1][-1, 1] == 16 + at / 9000
    observer.idle(1.0)
    assert len(player.steps(1800)[1]) == 3 and commands[-1].data > 100

    player.tick(4500.0)  # No reading for longer than the timeout.
    assert player.steps(4500)[1][3:, 0].tolist() == [2700, 3600, 4500]
    observer.wait(lambda: commands[-1].data == 100)
    for at in (MONDAY, 900.0):  # The clock is set far ahead, and then back.
        player.forget()
        player.tick(at)
        player.sense(at, 17, 16, 0)
        assert player.steps(at)[1][:, 0].tolist() == [at]


def test_no_bridge_touches_a_device(processes, observer, broker, tmp_path):
    points = {"sensor": broker.point("cold"), "actuator": broker.point("set")}
    file = write_file(tmp_path, mode="learn", rooms={"hall": ROOMS["hall"] | points})
    connections = broker.log.count("New connection")
    processes.netlqr("run", file, "--out", "out", "--use-sim-time").wait_for("waits for /clock")
    assert "no bridge runs" in processes.node("bridge", config=file, use_sim_time=True).finish(2)
    assert broker.log.count("New connection") == connections
