"""Modes as ROS parameters."""

from collections.abc import Callable, Mapping

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from netlqr_ros.config.building import MODES
from netlqr_ros.errors import suggest


class ModeParameter:
    """Declares parameters with the values `first`, and calls `switch(name, mode)` on a change."""

    def __init__(
        self, node: Node, first: Mapping[str, str], switch: Callable[[str, str], None]
    ) -> None:
        self._node, self._names, self._switch = node, set(first), switch
        self._showing = False
        # YAML reads a bare `off` as false, so that is what `ros2 param set ... off` sends.
        descriptor = {"description": f"One of {', '.join(MODES)}.", "dynamic_typing": True}
        declarations = [(n, mode, ParameterDescriptor(**descriptor)) for n, mode in first.items()]
        node.declare_parameters("", declarations, ignore_override=True)
        node.add_pre_set_parameters_callback(self._spell_out)
        node.add_on_set_parameters_callback(self._check)
        node.add_post_set_parameters_callback(self._apply)

    def show(self, name: str, value: str) -> None:
        """Make a parameter show a mode that was switched elsewhere."""
        if self._node.get_parameter(name).value != value:
            self._showing = True
            try:
                self._node.set_parameters([Parameter(name, value=value)])
            finally:
                self._showing = False

    def _spell_out(self, parameters: list[Parameter]) -> list[Parameter]:
        return [
            Parameter(p.name, value="off") if p.name in self._names and p.value is False else p
            for p in parameters
        ]

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        for p in parameters:
            if p.name in self._names and p.value not in MODES and not self._showing:
                reason = f'there is no mode "{p.value}". {suggest(str(p.value), MODES)}'
                return SetParametersResult(successful=False, reason=reason)
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Parameter]) -> None:
        for p in parameters:
            if p.name in self._names and not self._showing:
                self._switch(p.name, p.value)
