"""Relays on every bus, when nobody can tell whether a write was obeyed."""

import contextlib
import itertools
import time

import pytest

from servers import Proxy, until

pytestmark = pytest.mark.slow

BUSES = ["modbus", "bacnet", "mqtt"]
TIMES = {"cycle": 1.0, "min_on": 0.2, "min_off": 0.2, "reply_timeout": 0.1}


def switching(bus, request):
    """Return the state that a request writes, or None if it is about something else."""
    if bus == "modbus":
        return request[10] == 0xFF if request[7] == 5 else None
    if bus == "bacnet":
        return b"\x3e\x91\x01" in request if b"\x3e\x91" in request else None
    return b"setON" in request if request[0] == 0x30 else None


@pytest.fixture
def relay(request):
    """Returns a relay's point, and a function for its true state. `fate(on)` rules each write."""
    with contextlib.ExitStack() as stack:

        def start(bus, fate, **settings):
            def rule(data):
                on = switching(bus, data)
                return "answered" if on is None else fate(on)

            server = request.getfixturevalue("broker" if bus == "mqtt" else bus)
            proxy = Proxy(server.port, rule, udp=bus == "bacnet")
            stack.enter_context(contextlib.closing(proxy)).start()
            settings |= {"port": proxy.port, "unit": "relay"}
            if bus == "modbus":
                point = server.point(0, kind="coil", **settings)
                return point, lambda: any(server.written(0)[-1:])
            if bus == "bacnet":
                return server.point("BO1", **settings), lambda: server.value("BO1") == 1
            heard = server.watch("set")
            return server.point(
                "set", **{"last_will": False} | settings
            ), lambda: heard[-1:] == ["ON"]

        yield start


def spells(is_on, pulses):
    """Return the seconds of some pulses, and of the rest after each."""
    edges = []
    for state in [True, False] * pulses + [True]:
        until(lambda state=state: is_on() == state)
        edges.append(time.monotonic())
    lengths = [end - start for start, end in itertools.pairwise(edges)]
    return lengths[::2], lengths[1::2]


@pytest.mark.parametrize("bus", BUSES)
def test_a_relay_that_obeys_and_does_not_answer_keeps_its_mean(bus, relay, rig):
    point, is_on = relay(bus, lambda _: "obeyed", **TIMES)
    bridge = rig(period=60, hall={"actuator": point})
    bridge.command("hall", 500)
    on, off = spells(is_on, 3)
    assert sum(on) / sum(on + off) == pytest.approx(0.25, abs=0.1)
    assert bridge.says("answer")


@pytest.mark.parametrize("bus", BUSES)
def test_the_time_that_lost_offs_add_is_paid_back(bus, relay, rig):
    offs = itertools.cycle(["lost", "answered"])
    point, is_on = relay(bus, lambda on: "obeyed" if on else next(offs), **TIMES)
    rig(period=60, hall={"actuator": point}).command("hall", 500)
    on, off = spells(is_on, 2)
    assert sum(on) / sum(on + off) == pytest.approx(0.25, abs=0.1)


def test_an_mqtt_relay_rests_after_its_will(relay, rig):
    fates = iter(["obeyed"])
    times = TIMES | {"min_off": 1.5, "last_will": True}
    point, is_on = relay(
        "mqtt", lambda _: next(fates, "answered"), **times | {"reply_timeout": 0.5}
    )
    rig(period=60, hall={"actuator": point}).command("hall", 2000)
    _, (rest,) = spells(is_on, 1)
    assert rest > 1.0


def test_a_modbus_write_after_an_unanswered_one_is_repeated(modbus, relay, rig):
    """The first may still be under way, and have the last word."""
    fates = iter(["lost"])
    point, _ = relay("modbus", lambda _: next(fates, "answered"), reply_timeout=0.1)
    rig(period=60, hall={"actuator": point}).command("hall", 0)
    until(lambda: len(modbus.writes) >= 2)
    assert not any(modbus.written(0))
