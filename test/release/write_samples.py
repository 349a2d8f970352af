"""Has the installed release write its samples and list its surface, into `LATEST`.

Run it once for each release, with `pytest test/release/write_samples.py`, after pointing
`LATEST` at a new folder that has only `inputs`. What a release has written is never written again.
"""

import json
import math
import shutil
import signal

import numpy as np
from sensor_msgs.msg import Temperature
from std_msgs.msg import Bool, Float64

from netlqr_ros import Controller
from netlqr_ros.building.file import read_building
from netlqr_ros.settings.plain import plain
from netlqr_ros.settings.reader import Document

import surface
from observer import Observer
from surface import LATEST


def test_write_the_samples(processes, observer, tmp_path):
    assert not (LATEST / "runs").exists()
    shutil.copytree(LATEST / "inputs", tmp_path, dirs_exist_ok=True)
    read = {
        file.name: plain(read_building(Document(file)), lambda path: path.name)
        for file in sorted(tmp_path.glob("*.yaml"))
    }
    (LATEST / "settings.json").write_text(json.dumps(read, indent=1) + "\n")

    for name in ("certified", "thermal"):
        processes.netlqr("learn", f"{name}.yaml", "--out", f"runs/{name}").finish()
    log = ("--log", "runs/thermal/history")
    processes.netlqr("learn", "thermal.yaml", *log, "--out", "runs/log").finish()
    written = ("--out", "page.html", "--settings", "runs/thermal.yaml")
    processes.netlqr("report", "runs/thermal", *written).finish()
    _program(tmp_path)
    _real_building(processes, observer)
    shutil.copytree(tmp_path / "runs", LATEST / "runs")
    files = {"thermal": "thermal", "log": "thermal", "program": "thermal", "real": "real"}
    commands = {
        run: surface.first_commands(tmp_path / f"{file}.yaml", tmp_path / "runs" / run)
        for run, file in files.items()
    }
    (LATEST / "commands.json").write_text(json.dumps(commands, indent=1) + "\n")


def _program(folder):
    """A sensor that slows down on the last day, so that the state has learning at two paces.

    The building is then left until a known time.
    """
    controller, y = Controller.from_file(folder / "thermal.yaml"), np.array([20.0, 20.0])
    for step in range(4 * 48):
        readings = dict(zip(controller.rooms, y, strict=True)) if step < 144 or not step % 3 else {}
        watts = np.array([*controller.step(1.7e9 + 1800 * step, readings, 0.0).values()])
        y += 0.002 * (watts - 35 * y)
    controller.set_away(True, until=1.9e9)
    controller.save(folder / "runs/program")


def _real_building(processes, observer):
    """Rooms on a boiler learn, and meet a fault and an open window. Then the building is left.

    One gets a turn of its dial, and the other a set-point and a mode.
    """
    run = processes.netlqr("run", "real.yaml", "--out", "runs/real")
    y, broken = {"Kuche_2": 20.0, "hall": 18.0, "store": 15.0}, set()
    places = ("Kuche_2/sensors/sofa", "Kuche_2/sensors/door", "hall", "store")
    sensors = {
        p: observer.create_publisher(Temperature, f"rooms/{p}/temperature", 1) for p in places
    }
    commands = {room: observer.listen(Float64, f"rooms/{room}/command") for room in y}
    window = observer.create_publisher(Bool, "rooms/hall/window", 1)
    switch = observer.create_publisher(Bool, "away_switch", 1)
    dial = observer.create_publisher(Float64, "rooms/Kuche_2/dial", 1)

    def sense():
        for room in ("Kuche_2", "hall"):
            y[room] += 2e-4 * ((commands[room] or [Float64()])[-1].data - 35 * y[room])
        for place, sensor in sensors.items():
            room = place.split("/")[0]
            sensor.publish(Temperature(temperature=math.nan if room in broken else y[room]))

    observer.create_timer(0.05, sense)
    observer.wait(lambda: len(commands["hall"]) > 450)
    for trouble in (True, False):
        broken ^= {"Kuche_2"}
        window.publish(Bool(data=trouble))
        observer.idle(0.3)
    switch.publish(Bool(data=True))
    observer.idle(0.5)
    observer.set_remote("/building", "away_until", "2150-01-24 18:00")
    observer.idle(0.5)
    dial.publish(Float64(data=16.5))
    observer.set_remote("/room_hall", "setpoint", 17.5)
    observer.set_remote("/building", "rooms.hall.mode", "hold")
    observer.idle(1.5)
    run.send_signal(signal.SIGINT)
    run.finish()


def test_list_the_surface(processes, domain, tmp_path):
    lists = {
        "python": surface.python_names(),
        "commands": surface.commands(),
        "settings": surface.settings(),
    }
    for name in surface.LIVE_FILES:
        with Observer(domain) as observer:
            lists[f"graph_{name}"] = surface.live_graph(name, processes, observer, tmp_path)
    (LATEST / "surface").mkdir(exist_ok=True)
    for name, facts in lists.items():
        (LATEST / f"surface/{name}.txt").write_text("\n".join(sorted(set(facts))) + "\n", "utf-8")
