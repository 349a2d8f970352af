import contextlib
import fcntl
import gc
import os
import socket
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from netlqr_ros.threads import limit_blas_threads

limit_blas_threads()  # As the commands do. It must come before NumPy.

from servers import BacnetDevice, Broker, ModbusDevice, Rig, building  # noqa: E402
from support import Processes  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Whatever starts a process or a ROS node is `slow`, and `make quick` leaves it out."""
    for item in items:
        if {"processes", "domain"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # Or each full collection walks every library and test again.


@pytest.fixture
def domain(monkeypatch, tmp_path):
    """A DDS domain on loopback that no other test on this machine has."""
    pytest.importorskip("rclpy", reason='needs ROS 2, or the "ros" extra')
    for offset in range(60):
        number = 10 + (os.getpid() + offset) % 60
        with open(
            Path(tempfile.gettempdir(), f"netlqr-{os.getuid()}-domain-{number}"), "w"
        ) as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            monkeypatch.setenv("ROS_DOMAIN_ID", str(number))
            monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
            monkeypatch.delenv("ROS_STATIC_PEERS", raising=False)
            monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros-log"))
            yield number
            return
    pytest.fail("every DDS domain is taken")


@pytest.fixture
def crowd(domain):
    """Takes the domain's first discovery ports, as the processes of a robot's stack would."""
    with contextlib.ExitStack() as held:

        def take(count):
            for k in range(count):
                holder = held.enter_context(socket.socket(type=socket.SOCK_DGRAM))
                with contextlib.suppress(OSError):  # It is taken already.
                    holder.bind(("127.0.0.1", 7410 + 250 * domain + 2 * k))

        yield take


@pytest.fixture
def processes(tmp_path):
    """Starts the package's commands, and ends those that are left."""
    started = Processes(tmp_path)
    yield started
    started.end_all()


@pytest.fixture
def observer(domain):
    """A node of the test's own, with `wait(condition)` to spin it."""
    from observer import Observer

    with Observer(domain) as node:
        yield node


@pytest.fixture
def idle_broker(tmp_path):
    broker = Broker(tmp_path)
    yield broker
    broker.stop()


@pytest.fixture
def broker(idle_broker):
    return idle_broker.start()


@pytest.fixture
def modbus():
    with contextlib.closing(ModbusDevice()) as device:
        yield device.start()


@pytest.fixture
def bacnet():
    with contextlib.closing(BacnetDevice()) as device:
        yield device.start()


@pytest.fixture
def rig(tmp_path):
    """Starts a bridge on some rooms. Ask for it after the servers, so that it ends first."""
    started = []

    def start(**settings):
        started.append(Rig(building(tmp_path, **settings)))
        return started[-1]

    yield start
    for bridge in started:
        bridge.stop(0.5)
