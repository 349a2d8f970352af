"""The shipped house, as a user runs it: the example, Mosquitto and `netlqr`, only faster."""

import json
import os
import socket
import subprocess
import sys
import time

import pytest
import yaml

from servers import HOST, Broker, silent_port, until
from support import ROOT

EXAMPLE = ROOT / "examples" / "mqtt_house.py"
SETPOINTS = {"living_room": 21, "kitchen": 20, "bedroom": 19}
SAFE = {
    "living_room_valve": {"valve_position": 71},
    "kitchen_trv": {"current_heating_setpoint": 17},
    "bedroom_plug": {"state": "OFF"},
    "boiler": {"state": "OFF"},
}


@pytest.fixture
def broker(tmp_path):
    """Not started: the example starts its own on this port."""
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


def house_file(folder, port):
    text = (ROOT / "config" / "mqtt_house.yaml").read_text(encoding="utf-8")
    settings = yaml.safe_load(text.replace("18830", str(port)))
    settings["sources"]["boiler"] |= {"min_on": 0.6, "min_off": 0.6, "delay": 0.06}
    (folder / "house.yaml").write_text(yaml.safe_dump(settings | {"period": 0.06}, sort_keys=False))
    return folder / "house.yaml"


def latest(payloads):
    return json.loads(payloads[-1]) if payloads else {}


def test_from_the_probe_to_a_safe_stop(processes, observer, broker, tmp_path):
    from std_msgs.msg import Float64

    file = house_file(tmp_path, broker.port)
    house = processes.start(sys.executable, EXAMPLE, file)
    house.wait_for("Now run")
    commands = {device: broker.watch(f"netlqr_house/{device}/set") for device in SAFE}
    climates = {room: broker.watch(f"netlqr_house/{room}_climate") for room in SETPOINTS}

    def errors():
        return [latest(climates[r]).get("temperature", 99) - SETPOINTS[r] for r in SETPOINTS]

    assert processes.call("check", file, "--probe").count("  ok  ") == 17
    run = processes.netlqr("run", file, "--out", "out")
    proposals = observer.listen(Float64, "rooms/kitchen/proposed")
    observer.wait(lambda: len(proposals) > 10 and max(errors()) < -2)
    run.wait_for("SHADOW MODE")
    assert not any(commands.values())
    shown = {room: broker.watch(f"netlqr/rooms/{room}") for room in ("kitchen", "hall")}
    until(lambda: latest(shown["hall"]).get("temperature"))
    broker.publish("netlqr/rooms/kitchen/mode/set", "heat")
    run.wait_for("is in shadow or is not running")

    assert observer.set_remote("building", "mode", "learn").successful
    until(lambda: max(map(abs, errors())) < 1, 90)
    positions = {json.loads(each)["valve_position"] for each in commands["living_room_valve"]}
    assert 127 < max(positions) <= 255 and not any(0 < position < 51 for position in positions)
    assert {"state": "ON"} in map(json.loads, commands["boiler"])
    assert '{"state":"ON"}' in [payload.replace(" ", "") for payload in commands["bedroom_plug"]]

    # Home Assistant sends the house away and back, and no echo of that moves the set-point.
    assert {json.loads(each)["setpoint"] for each in shown["kitchen"]} <= {None, 20}
    broker.publish("netlqr/away/set", "ON")
    until(lambda: latest(shown["kitchen"])["setpoint"] == 14)
    until(lambda: latest(commands["boiler"]) == {"state": "OFF"})
    broker.publish("netlqr/away/set", "OFF")
    until(lambda: latest(shown["kitchen"])["setpoint"] == 20)
    written = len(commands["kitchen_trv"])
    until(lambda: latest(commands["kitchen_trv"])["current_heating_setpoint"] > 19)
    assert written < len(climates["kitchen"]) / 60 + 8  # A report is a minute of the house.

    # The house takes this for a turn by hand, since it is none of ours. It counts for 3 K.
    def turned():
        broker.publish("netlqr_house/kitchen_trv/set", '{"current_heating_setpoint": 10}')
        time.sleep(1.3)
        return latest(shown["kitchen"])["setpoint"] == 17

    until(turned)
    assert {json.loads(each)["setpoint"] for each in shown["kitchen"]} <= {None, 20, 14, 17}
    status = broker.watch("netlqr/status")
    run.terminate()
    run.finish()
    until(lambda: status == ["online", "offline"])
    until(lambda: {device: latest(heard) for device, heard in commands.items()} == SAFE)
    house.terminate()
    house.finish()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((HOST, broker.port))


@pytest.mark.slow
def test_enter_opens_the_window_on_a_running_broker(broker, tmp_path):
    window = broker.start().watch("netlqr_house/kitchen_window")
    command = [sys.executable, EXAMPLE, house_file(tmp_path, broker.port), "--running-broker"]
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, bufsize=0, env=os.environ | {"PYTHONPATH": path}
    ) as house:
        try:
            for closed in (True, False, True):
                until(lambda closed=closed: latest(window).get("contact") is closed)
                house.stdin.write(b"\n")
        finally:
            house.terminate()
    assert house.returncode == 0


def test_a_port_that_is_taken_is_explained(processes, broker, tmp_path):
    with silent_port() as port:
        output = processes.start(sys.executable, EXAMPLE, house_file(tmp_path, port)).finish(2)
    assert f"port {port} is taken" in output
    assert "--running-broker" in output
