"""Parameters that may change while a node runs. A change is checked before it is applied."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from netlqr_ros.nodes.overrides import as_meant, objection
from netlqr_ros.settings.declare import Rule


@dataclass(frozen=True)
class DynamicParameter:
    """One parameter. It keeps the type of its `first` value, and its rule."""

    first: str | float | bool
    rule: Rule
    apply: Callable[[Any], object]
    check: Callable[[Any], str | None] = lambda _: None  # Returns what else is wrong with a value.


class DynamicParameters:
    """Declares a node's changeable parameters."""

    def __init__(self, node: Node, parameters: Mapping[str, DynamicParameter]) -> None:
        self._node, self._live = node, parameters
        self._showing = False
        # Dynamic typing lets `_as_meant` see a value before rclpy refuses its type.
        declarations = [
            (name, live.first, ParameterDescriptor(description=live.rule.doc, dynamic_typing=True))
            for name, live in parameters.items()
        ]
        node.declare_parameters("", declarations, ignore_override=True)
        node.add_pre_set_parameters_callback(lambda given: [*map(self._as_meant, given)])
        node.add_on_set_parameters_callback(self._check)
        node.add_post_set_parameters_callback(self._apply)

    def show(self, name: str, value: str | float | bool) -> None:
        """Make a parameter show a change that was made in another way."""
        if self._node.get_parameter(name).value != value:
            self._showing = True
            try:
                self._node.set_parameters([Parameter(name, value=value)])
            finally:
                self._showing = False

    def _as_meant(self, parameter: Parameter) -> Parameter:
        live = self._live.get(parameter.name)
        meant = as_meant(parameter.value, live.rule) if live else parameter.value
        return parameter if meant is parameter.value else Parameter(parameter.name, value=meant)

    def _changes(self, parameters: list[Parameter]) -> list[tuple[Parameter, DynamicParameter]]:
        live = {} if self._showing else self._live
        return [(p, live[p.name]) for p in parameters if p.name in live]

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter, live in self._changes(parameters):
            value = parameter.value
            if problem := objection(value, live.rule, type(live.first)) or live.check(value):
                return SetParametersResult(successful=False, reason=f"{parameter.name} {problem}")
        return SetParametersResult(successful=True)

    def _apply(self, parameters: list[Parameter]) -> None:
        for parameter, live in self._changes(parameters):
            live.apply(parameter.value)
