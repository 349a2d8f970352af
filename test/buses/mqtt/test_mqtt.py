import json
import math
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from netlqr_ros.buses import stamps
from netlqr_ros.buses.jobs import Level

from servers import HOST, building, program, until

STEADY = {"period": 60}
"""No watchdog fires, and nothing is repeated, within a test."""


def test_only_live_messages_are_fresh_but_a_retained_window_counts(broker, rig):
    broker.publish("room", '{"t": 50, "contact": false, "w": 9}', retain=True)
    bridge = rig(
        hall={
            "sensor": broker.point("room", field="t", unit="F"),
            "window": broker.point("room", field="contact", invert=True),
            "applied_power": broker.point("room", field="w"),
        }
    )
    broker.subscribed(3)
    broker.publish("room", "junk", '{"battery": 80}', '{"t": 68, "w": 5}', '{"t": 68}', retain=True)
    until(lambda: len(bridge.heard["hall sensor"]) == 2)
    assert bridge.heard["hall sensor"] == pytest.approx([20, 20])
    assert bridge.heard["hall applied_power"] == [5]
    assert set(bridge.heard["hall window"]) == {1}
    assert broker.log.count("Sending CONNACK to netlqr") == 1


def test_a_repeated_stamp_is_a_cached_reading(broker, rig):
    broker.publish("room", '{"t": 1, "seen": 100}', retain=True)
    bridge = rig(hall={"sensor": broker.point("room", field="t", stamp_field="seen")})
    broker.subscribed()
    broker.publish("room", '{"t": 1, "seen": 100}', '{"t": 2, "seen": 101}')
    assert until(lambda: bridge.heard["hall sensor"]) == [2]


def test_an_old_stamp_is_no_reading_but_still_true_of_a_window(broker, rig):
    point = broker.point("room", field="t", stamp_field="seen")
    bridge = rig(hall={"sensor": point, "window": point | {"field": "open"}})
    broker.subscribed(2)
    broker.publish("room", '{"t": 1, "open": true, "seen": "2023-01-15T12:00:00Z"}')
    assert until(lambda: bridge.heard["hall window"]) == [1]
    assert not bridge.heard["hall sensor"]
    assert bridge.says("days old")
    now = time.time()
    ages = {2: 30, 3: 60, 4: 0}
    broker.publish("room", *(json.dumps({"t": t, "seen": now - age}) for t, age in ages.items()))
    until(lambda: 4 in bridge.heard["hall sensor"])
    assert bridge.heard["hall sensor"] == [2, 4]
    assert bridge.health()[0].level == Level.OK


def test_a_device_whose_clock_is_not_set_is_heard_with_a_warning(broker, rig, monkeypatch):
    monkeypatch.setattr(stamps, "SPACING", 0.2)
    bridge = rig(hall={"sensor": broker.point("room", field="t", stamp_field="Time")})
    broker.subscribed()
    start = time.monotonic()

    def report():
        stamp = f"1970-01-01T00:00:{time.monotonic() - start:06.3f}"
        broker.publish("room", json.dumps({"t": 19, "Time": stamp}))

    until(lambda: report() or bridge.heard["hall sensor"])
    assert bridge.heard["hall sensor"][0] == 19
    assert bridge.health()[0].level == Level.WARN
    assert bridge.says("clock")


def test_a_sensor_that_reports_nan_tells_its_room_and_recovers(broker, rig):
    bridge = rig(hall={"sensor": broker.point("t")}, outdoor=broker.point("t"))
    broker.subscribed(2)
    broker.publish("t", "nan")
    assert math.isnan(until(lambda: bridge.heard["hall sensor"])[0])
    assert bridge.health()[0].level == Level.ERROR
    broker.publish("t", "4")
    assert until(lambda: bridge.heard["outdoor"]) == [4]
    assert bridge.health()[0].level == Level.OK


def test_commands_and_one_safe_command_on_stop(broker, rig):
    heard = broker.watch("set")
    bridge = rig(**STEADY, hall={"actuator": broker.point("set", unit="percent")})
    bridge.command("hall", 5000)
    until(lambda: heard)
    assert bridge.stop() == []
    until(lambda: "Received DISCONNECT from netlqr" in broker.log)
    broker.publish("set", "end")
    until(lambda: "end" in heard)
    assert heard == ["100", "10", "end"]


def test_an_unchanged_command_is_repeated(broker, rig):
    heard = broker.watch("set")
    bridge = rig(**STEADY, hall={"actuator": broker.point("set", refresh=0.05, last_will=False)})
    bridge.command("hall", 700)
    until(lambda: heard.count("700") >= 3)


def test_the_broker_keeps_no_command_for_a_device_that_is_away(broker, rig):
    device = {"client_id": "plug", "clean_session": False}
    broker.watch("set", **device)
    broker.watcher.disconnect()
    until(lambda: "DISCONNECT from plug" in broker.log)
    present = broker.watch("set")
    rig(**STEADY, hall={"actuator": broker.point("set")}).command("hall", 2000)
    until(lambda: present)
    heard = broker.watch("set", **device)
    broker.publish("set", "end")
    assert until(lambda: heard) == ["end"]


def test_after_a_restart_only_the_current_command_is_sent(broker, rig):
    bridge = rig(**STEADY, hall={"actuator": broker.point("set"), "sensor": broker.point("t")})
    bridge.command("hall", 111)
    until(lambda: "Received PUBLISH from netlqr" in broker.log)
    broker.stop()
    until(lambda: all(health.level == Level.ERROR for health in bridge.health()))
    for watts in (22, 4.25):
        bridge.command("hall", watts)
    broker.start()
    broker.subscribed()
    until(lambda: "Sending UNSUBACK" in broker.log)
    published = [line for line in broker.log.splitlines() if "Received PUBLISH" in line]
    assert len(published) == 1
    assert "(4 bytes)" in published[0]
    broker.publish("t", "19")
    assert until(lambda: bridge.heard["hall sensor"]) == [19]


def test_a_frozen_broker_is_noticed_and_ends_on_the_current_command(broker, rig):
    heard = broker.watch("set")
    bridge = rig(**STEADY, hall={"actuator": broker.point("set", reply_timeout=0.3)})
    bridge.command("hall", 1)
    until(lambda: heard)
    broker.signal(signal.SIGSTOP)
    bridge.command("hall", 2)
    until(lambda: bridge.says("did not answer"))
    bridge.command("hall", 3)
    broker.signal(signal.SIGCONT)
    until(lambda: bridge.health()[0].level == Level.OK)
    broker.publish("set", "end")
    until(lambda: "end" in heard)
    assert heard[-2] == "3"


@pytest.mark.slow
def test_a_killed_bridge_leaves_its_relays_off_and_its_shadow_rooms_alone(broker, tmp_path):
    heard = {room: broker.watch(room) for room in ("live", "valve", "shadow", "left")}
    rooms = {room: {"actuator": broker.point(room, unit="relay")} for room in heard}
    building(tmp_path, **STEADY, **rooms | {"valve": {"actuator": broker.point("valve")}})
    code = """if True:
        import pathlib, sys, servers
        settings = servers.read_building(servers.Document(pathlib.Path(sys.argv[1])))
        bridge = servers.Rig(settings)
        for room in ("live", "valve", "left"):
            bridge.command(room, 2000)
        input()
        bridge.actuators["left"].disarm()
        input()
    """
    tests = Path(__file__).resolve().parents[1]
    code = f"import sys; sys.path[:0] = {[str(tests), str(tests.parent)]}\n{code}"
    command = [sys.executable, "-c", code, tmp_path / "house.yaml"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        try:
            until(lambda: heard["live"] and heard["valve"] and heard["left"])
            process.stdin.write(b"\n")
            until(lambda: "Received DISCONNECT from netlqr" in broker.log)
        finally:
            process.kill()
    until(lambda: len(heard["live"]) == len(heard["valve"]) == 2)
    time.sleep(0.1)
    on_off = ["ON", "OFF"]
    assert heard == {"live": on_off, "valve": ["2000", "200"], "shadow": [], "left": on_off}


@pytest.fixture
def guarded(idle_broker, tmp_path, monkeypatch):
    """A broker that wants TLS, a certificate and a password, and the settings that satisfy it."""
    for name in ("broker", "client"):
        options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
        names = f"-subj /CN={name} -addext subjectAltName=IP:{HOST}"
        files = f"-keyout {name}.key -out {name}.pem"
        command = [program("openssl"), *f"{options} {names} {files}".split()]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    command = [program("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "me", "sésame"]
    subprocess.run(command, check=True)
    files = {"password_file": "users", "cafile": "client.pem"}
    files |= {"certfile": "broker.pem", "keyfile": "broker.key"}
    lines = [f"{key} {tmp_path / name}" for key, name in files.items()]
    idle_broker.start(*lines, "require_certificate true")
    monkeypatch.setenv("TEST_USER", "me")
    monkeypatch.setenv("TEST_PASSWORD", "sésame")
    monkeypatch.setenv("TEST_WRONG", "barley")
    tls = {
        "tls": True,
        "ca_file": "broker.pem",
        "cert_file": "client.pem",
        "key_file": "client.key",
    }
    return idle_broker.point("loop", **tls, username_env="TEST_USER", password_env="TEST_PASSWORD")


def test_tls_and_a_password(guarded, rig):
    bridge = rig(**STEADY, hall={"actuator": guarded | {"refresh": 0.05}, "applied_power": guarded})
    bridge.command("hall", 750)
    assert until(lambda: bridge.heard["hall applied_power"])[0] == 750
    assert not bridge.says("sésame")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"password_env": "TEST_WRONG"}, "refuses the connection: not authori"),
        ({"ca_file": "client.pem"}, "certificate verify failed"),
        ({"host": "localhost"}, "Hostname mismatch"),
    ],
)
def test_a_refusal_says_why_and_shows_no_secret(guarded, rig, change, cause):
    bridge = rig(hall={"sensor": guarded | change})
    until(lambda: bridge.says(cause))
    assert not bridge.says("barley")
    assert not bridge.says("sésame")
