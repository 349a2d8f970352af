"""A point on an MQTT broker whose messages hold a series: day-ahead prices, or a forecast."""

import math
from dataclasses import dataclass

from netlqr_ros.buses.mqtt.point import Mqtt
from netlqr_ros.buses.points.roles import Role
from netlqr_ros.buses.session import Sample
from netlqr_ros.settings.declare import setting


@dataclass(frozen=True, kw_only=True)
class MqttSeries(Mqtt):
    """A topic with times and values in JSON.

    If netlqr does not find them, give their path as `field`.
    """

    time_field: str | None = setting(
        "The JSON key of the times, if netlqr does not recognise it.", None
    )
    value_field: str | None = setting(
        "The JSON key of the values, if netlqr does not recognise it.", None
    )

    def check_role(self, role: Role) -> None:
        """Also refuse what is for single readings."""
        if role.name == "prices":
            self.refuse(("unit",), "has no use for prices, which may be in any currency")
        super().check_role(role)
        self.refuse(("stamp_field",), "is for single readings. A series has time_field")

    def decode(self, payload: bytes, switch: bool, retained: bool) -> Sample:
        """Return the whole message. Reading its times takes the building's zone."""
        return Sample(math.nan, retained, payload=payload)
