"""One declaration for each setting: its type, default, range and description.

The file reader, the Python interface and the reference page all work from these fields.
"""

import dataclasses
import math
import numbers
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

import numpy as np

from netlqr_ros.errors import InputError, suggest

Table: TypeAlias = Mapping[float, float]
"""A value at each of some points. A setting of type `float | Table` takes either."""


class SettingError(InputError):
    """A value is wrong. `keys` lead to it from the settings that raise, to find its line."""

    def __init__(self, message: str, *keys: str | int) -> None:
        super().__init__(message)
        self.keys = keys


@dataclasses.dataclass(frozen=True)
class Rule:
    """What a setting means and which values it takes."""

    doc: str
    least: float | None = None
    above: float | None = None
    most: float | None = None
    choices: Collection[str] = ()
    variants: Mapping[str, type] | None = None
    """For a section whose `type` key selects its settings class."""
    convert: Callable[[str], str] = str  # Turns a file's text into the text of a plain value.
    hint: str = ""  # Follows the objection to a value.

    def objection(self, value: object) -> str | None:
        """Return what is wrong with `value`, to follow the setting's name, or None."""
        if self.choices and value not in self.choices:
            return f'cannot be "{value}". {suggest(str(value), self.choices)}'
        if isinstance(value, Mapping):
            return next(filter(None, map(self.objection, value.values())), None)
        if not isinstance(value, numbers.Real):
            return None
        number = float(value)
        if not math.isfinite(number):
            return f"must be finite, not {value}"
        if self.least is not None and number < self.least:
            return f"must be at least {self.least:,.10g}, not {number:,.10g}"
        if self.above is not None and number <= self.above:
            return f"must be above {self.above:,.10g}, not {number:,.10g}"
        if self.most is not None and number > self.most:
            return f"must be at most {self.most:,.10g}, not {number:,.10g}"
        return None


def setting(doc: str, default: Any = dataclasses.MISSING, **limits: Any) -> Any:
    """Declare a dataclass field as a setting. `limits` are the other fields of `Rule`."""
    return dataclasses.field(default=default, metadata={"rule": Rule(doc, **limits)})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of the frozen settings classes, which cannot be built with a value out of range."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            rule = field.metadata["rule"]
            objection = _mistyped(field.type, value) or rule.objection(value)
            if objection:
                hint = f". {rule.hint}" if rule.hint else ""
                raise SettingError(f"{field.name} {objection}{hint}", field.name)


def _mistyped(kind: object, value: object) -> str | None:
    if kind in (int, int | None) and not isinstance(value, numbers.Integral):
        return f"must be a whole number, not {value!r}"
    if kind in (float, float | None) and not isinstance(value, numbers.Real):
        return f"must be a number, not {value!r}"
    if kind in (bool, bool | None) and not isinstance(value, bool | np.bool_):
        return f"must be true or false, not {value!r}"
    return None
