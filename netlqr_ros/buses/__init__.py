"""Sensors and actuators on field buses. No ROS here, and a bus's library loads on first use."""

from netlqr_ros.buses.bacnet.point import Bacnet
from netlqr_ros.buses.modbus import Modbus
from netlqr_ros.buses.mqtt.point import Mqtt
from netlqr_ros.buses.mqtt.series_point import MqttSeries
from netlqr_ros.buses.points.point import Point

BUSES: dict[str, type[Point]] = {"mqtt": Mqtt, "modbus": Modbus, "bacnet": Bacnet}
SERIES_BUSES: dict[str, type[Point]] = {"mqtt": MqttSeries}
