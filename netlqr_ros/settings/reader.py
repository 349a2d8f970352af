"""Reads YAML into settings classes, and says on which line a mistake is.

It works on YAML's syntax tree and lets each setting's declared type decide what a scalar means.
So a room may be called `101` or `no`, `2e3` is a number, and no tag ever builds an object.
"""

import contextlib
import copy
import dataclasses
import math
import re
import types
import typing
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import yaml

from netlqr_ros.errors import InputError, suggest
from netlqr_ros.settings.declare import SettingError, Settings, Table
from netlqr_ros.settings.text import read_text

MAX_BYTES = 16 * 2**20
_MAX_VALUES = 2_000_000
_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TAG = "tag:yaml.org,2002:"

_S = TypeVar("_S", bound=Settings)
_Entries: typing.TypeAlias = dict[str, tuple[yaml.Node, yaml.Node]]


class Document:
    """One YAML file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._budget = _MAX_VALUES
        text = read_text(path, MAX_BYTES).replace("\u00a0", " ")
        try:
            root = yaml.compose(text, Loader=yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark or error.context_mark
            problem = " ".join(filter(None, [error.context, error.problem]))
            if "'\\t'" in problem:
                problem = "YAML does not allow a tab here. Use spaces."
            raise InputError(f"{path}:{mark.line + 1 if mark else 1}: {problem}") from None
        except yaml.reader.ReaderError as error:
            line = text[: error.position].count("\n") + 1
            raise InputError(
                f"{path}:{line}: has a control character; is it a text file?"
            ) from None
        except RecursionError:
            raise InputError(f"{path}: is nested too deeply") from None
        if root is None:
            raise InputError(f'{path}: is empty. A building file starts with "format: 1".')
        self._root: yaml.Node = root

    def read(self, kind: type[_S]) -> _S:
        """Return the whole file as settings of class `kind`."""
        return self._section(kind, self._root, "the file")

    def has(self, key: str) -> bool:
        """Return whether the file has a top-level key."""
        return key in self._entries(self._root, "the file")

    def peek(self, key: str, kind: type) -> Any:
        """Return one top-level value, or None, whatever else the file holds."""
        entry = self._entries(self._root, "the file").get(key)
        return entry and self._value(kind, entry[1], key)

    @contextlib.contextmanager
    def placing(self) -> Iterator[None]:
        """Give a `SettingError` that is raised inside its file and its line."""
        try:
            yield
        except SettingError as error:
            raise self.place(error) from None

    def place(self, error: SettingError, section: yaml.Node | None = None) -> InputError:
        """Return `error` with the file and the line that its keys lead to."""
        node = shown = section or self._root
        for key in error.keys:
            if isinstance(node, yaml.MappingNode) and key in self._entries(node, ""):
                shown, node = self._entries(node, "")[str(key)]
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int):
                shown = node = node.value[key]
            else:
                break
        return self._error(shown, str(error))

    def _error(self, node: yaml.Node, message: str) -> InputError:
        return InputError(f"{self.path}:{node.start_mark.line + 1}: {message}")

    def _section(self, kind: type[_S], node: yaml.Node, name: str, skip: str = "") -> _S:
        fields = {field.name: field for field in dataclasses.fields(kind)}
        values = {}
        for key, (key_node, value) in self._entries(node, name).items():
            if key == skip:
                continue
            if key not in fields:
                raise self._error(
                    key_node, f'{name} has no setting "{key}". {suggest(key, fields)}'
                )
            rule = fields[key].metadata["rule"]
            if isinstance(value, yaml.ScalarNode):
                value = copy.copy(value)  # An alias may use the same node for another setting.
                value.value = rule.convert(value.value)
            # A point or a plant that is named and left empty is a mistake.
            kind_of = Settings if rule.variants and _is_null(value) else fields[key].type
            values[key] = self._value(kind_of, value, key, rule.variants)
        for key, field in fields.items():
            if key not in values and field.default is dataclasses.MISSING:
                raise self._error(node, f'{name} needs the setting "{key}"')
        try:
            return kind(**values)
        except SettingError as error:
            prefix = "" if node is self._root else f"{name}: "
            raise self.place(SettingError(f"{prefix}{error}", *error.keys), node) from None

    def _variant(self, variants: Mapping[str, type[_S]], node: yaml.Node, name: str) -> _S:
        entry = self._entries(node, name).get("type")
        if entry is None:
            raise self._error(node, f'{name} needs a "type": {", ".join(variants)}')
        chosen = self._text(entry[1], "type")
        if chosen not in variants:
            raise self._error(
                entry[1], f'no {name} has type "{chosen}". {suggest(chosen, variants)}'
            )
        return self._section(variants[chosen], node, f'{name} "{chosen}"', skip="type")

    def _value(
        self, kind: Any, node: yaml.Node, name: str, variants: Mapping[str, type] | None = None
    ) -> Any:
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if origin is types.UnionType:
            tabled = Table in arguments and not isinstance(node, yaml.ScalarNode)
            chosen = Table if tabled else arguments[0]
            return None if _is_null(node) else self._value(chosen, node, name, variants)
        if kind == Table:
            return self._table(node, name)
        if origin is tuple:
            return self._list(arguments, node, name)
        if origin is Mapping:
            return self._named(arguments[1], node, name, variants)
        if variants:
            return self._variant(variants, node, name)
        if issubclass(kind, Settings):
            return self._section(kind, node, name)
        text = self._text(node, name)
        if kind is bool:
            if text.lower() not in _TRUTHS:
                raise self._error(node, f'{name} must be true or false, not "{text}"')
            return _TRUTHS[text.lower()]
        if kind is Path:
            return self.path.parent / Path(text.replace("\\", "/")).expanduser()
        return text if kind is str else self._number(kind, text, node, name)

    def _named(
        self, kind: Any, node: yaml.Node, name: str, variants: Mapping[str, type] | None
    ) -> dict[str, Any]:
        if type(None) in typing.get_args(kind):
            node = _with_names(node)
        listed = variants and isinstance(node, yaml.SequenceNode)
        entries = {} if listed else self._entries(node, name)
        bare = variants and "type" in entries and isinstance(entries["type"][1], yaml.ScalarNode)
        if listed or bare:
            raise self._error(node, f'each of the {name} needs a name, as in "NAME: {{...}}"')
        return {
            key: self._value(kind, value, f'{name.removesuffix("s")} "{key}"', variants)
            for key, (_, value) in entries.items()
        }

    def _table(self, node: yaml.Node, name: str) -> dict[float, float]:
        """Read `{x: y, ...}` or `[[x, y], ...]`, in any order."""
        rows = node.value
        if isinstance(node, yaml.MappingNode):
            pairs = self._entries(node, name).values()
            rows = [yaml.SequenceNode(_TAG + "seq", [*pair], pair[0].start_mark) for pair in pairs]
        table: dict[float, float] = {}
        for row in rows:
            if not (isinstance(row, yaml.SequenceNode) and len(row.value) == 2):
                raise self._error(
                    row, f"{name} must be a number, or a table such as {{-7: 3, 7: 4}}"
                )
            x, y = self._list((float, float), row, name)
            if x in table:
                raise self._error(row, f"{name} has two values at {x:g}")
            table[x] = y
        return dict(sorted(table.items()))

    def _number(self, kind: type, text: str, node: yaml.Node, name: str) -> float:
        plain = text.strip().replace("\u2212", "-")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
            hint = " Write a decimal point, and no separator of thousands." if "," in text else ""
            raise self._error(node, f'{name} must be a plain number, not "{text}".{hint}')
        number = float(plain)
        if kind is float:
            return number
        if not number.is_integer():
            raise self._error(node, f"{name} must be a whole number, not {text}")
        return int(plain) if plain.isdigit() else int(number)

    def _list(self, kinds: tuple[Any, ...], node: yaml.Node, name: str) -> tuple[Any, ...]:
        items = node.value if isinstance(node, yaml.SequenceNode) else [node] * (not _is_null(node))
        if kinds[-1] is Ellipsis:
            kinds = kinds[:1] * len(items)
        if len(items) != len(kinds):
            raise self._error(
                node, f"{name} must be a list of {len(kinds)} values, as in [0, 2000]"
            )
        return tuple(self._value(kind, item, name) for kind, item in zip(kinds, items, strict=True))

    def _text(self, node: yaml.Node, name: str) -> str:
        self._spend(node)
        if not isinstance(node, yaml.ScalarNode):
            raise self._error(node, f"{name} must be a single value, not a list or a section")
        if not node.value:
            raise self._error(node, f"{name} has no value")
        return unicodedata.normalize("NFC", node.value)

    def _entries(self, node: yaml.Node, name: str, depth: int = 0) -> _Entries:
        """Return a section's keys, with those that `<<` merges in."""
        self._spend(node)
        if _is_null(node):
            return {}
        if not isinstance(node, yaml.MappingNode):
            raise self._error(node, f'{name} must be a section of "key: value" pairs')
        if depth > 20:
            raise self._error(node, f"{name} is merged into itself")
        entries: _Entries = {}
        merged: _Entries = {}
        for key_node, value in node.value:
            if key_node.tag == _TAG + "merge":
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    merged = self._entries(source, name, depth + 1) | merged
                continue
            key = self._text(key_node, "a key")
            if key in entries:
                first = entries[key][0].start_mark.line + 1
                raise self._error(key_node, f'{name} repeats "{key}", which is on line {first} too')
            entries[key] = (key_node, value)
        return merged | entries

    def _spend(self, node: yaml.Node) -> None:
        """Count a value, since aliases can make a small file stand for an enormous one."""
        self._budget -= 1
        if self._budget < 0:
            raise self._error(
                node, f"the file holds over {_MAX_VALUES:,} values, which is the limit"
            )
        if not node.tag.startswith(_TAG) or "python" in node.tag:
            raise self._error(node, f'the tag "{node.tag}" has no meaning in this file')


def _with_names(node: yaml.Node) -> yaml.Node:
    """Return a list of bare names as a section in which they have no values."""
    if not isinstance(node, yaml.SequenceNode):
        return node
    if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
        return node
    pairs = [(item, yaml.ScalarNode(_TAG + "null", "", item.start_mark)) for item in node.value]
    return yaml.MappingNode(_TAG + "map", pairs, node.start_mark)


def _is_null(node: yaml.Node) -> bool:
    return bool(node.tag == _TAG + "null")
