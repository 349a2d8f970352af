"""Sensors and actuators on field buses. No ROS here, and a bus's library loads on first use."""

from netlqr_ros.bridges.bacnet import Bacnet
from netlqr_ros.bridges.modbus import Modbus
from netlqr_ros.bridges.mqtt import Mqtt
from netlqr_ros.bridges.point import Point
from netlqr_ros.bridges.wiring import has_points, require_libraries

__all__ = ["BUSES", "has_points", "require_libraries"]

BUSES: dict[str, type[Point]] = {"mqtt": Mqtt, "modbus": Modbus, "bacnet": Bacnet}
