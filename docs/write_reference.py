"""Writes the generated reference pages. Run it after changing a setting, a flag or a docstring."""

import argparse
import dataclasses
import functools
import inspect
import json
import re
import types
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import netlqr_ros
from netlqr_ros import analysis
from netlqr_ros.building.agents.file import AgentFile
from netlqr_ros.building.file import Building
from netlqr_ros.cli.main import parser
from netlqr_ros.settings.declare import Settings, Table
from netlqr_ros.settings.plain import plain

DOCS = Path(__file__).parent
MARK = "<!-- docs/write_reference.py writes all that follows. -->\n"
_WORDS = {int: "whole number", float: "number", str: "text", bool: "true or false", Path: "path"}
_INTERNAL = {
    "LinearSystem": {"input_units", "cost_radius", "local_cost", "locality"},
    "ClosedLoop": {"unit_cost", "unit_covariance", "stage_cost", "S_i", "truncated_qs"},
}
"""Members that only the package itself calls."""
_CONSTRUCTED = {"NetworkController", "ClosedLoop", "Decay"}
"""The classes that a program calls by name. The others come from a function or a class method."""


class Reference:
    """Gives each settings class one section, under the first place where a file can hold it."""

    def __init__(self, top: type) -> None:
        self._top, self._titles = top, {top: "Top level"}
        self._waiting = [top]
        self._shown: dict[int, str] = {}

    def lines(self) -> Iterator[str]:
        """Yield the Markdown. A setting that sections share is listed in the first of them."""
        while self._waiting:
            kind = self._waiting.pop(0)
            title, fields = self._titles[kind], dataclasses.fields(kind)
            before = len(self._waiting)
            yield from ("", f"## {title}", "", (inspect.getdoc(kind) or "").replace("``", "`"), "")
            earlier: dict[str, list[str]] = {}
            rows = []
            for field in fields:
                first = self._shown.setdefault(id(field), title)
                if first == title:
                    rows.append(self._row(field, "" if kind is self._top else f"{title}."))
                else:
                    earlier.setdefault(first, []).append(f"`{field.name}`")
            for first, names in earlier.items():
                yield from (f"As in {_link(first)}: {', '.join(names)}.", "")
            if rows:
                yield from ("| setting | takes | default | meaning |", "|---|---|---|---|", *rows)
            self._waiting = self._waiting[before:] + self._waiting[:before]

    def _row(self, field: dataclasses.Field[Any], prefix: str) -> str:
        rule = field.metadata["rule"]
        if rule.variants:
            links = [self._variant(kind, name, field.name) for name, kind in rule.variants.items()]
            several = typing.get_origin(typing.get_args(field.type)[0]) is Mapping
            takes = "names, each with " * several + " or ".join(links)
        elif rule.choices:
            takes = ", ".join(f"`{choice}`" for choice in rule.choices)
        else:
            limits = {"from": rule.least, "above": rule.above, "up to": rule.most}
            words = [f"{word} {value:,.16g}" for word, value in limits.items() if value is not None]
            takes = " ".join([self._type(field.type, prefix + field.name), *words])
            takes += ", or a table of such" * (Table in typing.get_args(field.type))
        default = ""
        if field.default is dataclasses.MISSING:
            default = "required"
        elif field.default not in (None, (), "") and not isinstance(field.default, Settings):
            default = f"`{json.dumps(plain(field.default)).replace(chr(34), '')}`"
        return f"| `{field.name}` | {takes} | {default} | {rule.doc.replace('|', '¦')} |"

    def _type(self, kind: Any, place: str) -> str:
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if origin is types.UnionType:
            return self._type(arguments[0], place)
        if origin is Mapping:
            return f"names, each with {self._type(arguments[1], f'{place}.NAME')}"
        if origin is tuple:
            count = "list" if arguments[-1] is Ellipsis else f"list of {len(arguments)}"
            return f"{count}: {self._type(arguments[0], place)}"
        return _WORDS.get(kind) or self._section(kind, place)

    def _variant(self, kind: type, name: str, place: str) -> str:
        title = f"type: {name}"
        return self._section(kind, f"{place}, {title}" if title in self._titles.values() else title)

    def _section(self, kind: type, title: str) -> str:
        if kind not in self._titles:
            self._titles[kind] = title
            self._waiting.append(kind)
        return _link(self._titles[kind])


def _link(title: str) -> str:
    anchor = "".join(c for c in title.lower().replace(" ", "-") if c.isalnum() or c in "-_")
    return f"[{title}](#{anchor})"


def commands() -> Iterator[str]:
    """Yield a section for each command. argparse's own text varies with Python and the terminal."""
    (action,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in action.choices.items():
        arguments = [a for a in command._actions if a.dest != "help"]
        usage = " ".join([name, *(_spelled(a) for a in arguments if a.required)])
        yield from ("", f"## netlqr {name}", "", f"`netlqr {usage}`: {command.description}.", "")
        yield from ("| argument | meaning |", "|---|---|")
        for each in arguments:
            choices = ", ".join(f"`{choice}`" for choice in each.choices or ())
            yield f"| `{_spelled(each)}` | {each.help}{choices and f'; one of {choices}'} |"


def _spelled(action: argparse.Action) -> str:
    value = [] if action.nargs == 0 else [str(action.metavar or action.dest.upper())]
    return " ".join([*action.option_strings, *value, *["..."] * (action.nargs == "+")])


def python_api() -> Iterator[str]:
    """Yield a section for each public name, with its signature and its docstring."""
    for prefix, module in (("", netlqr_ros), ("analysis.", analysis)):
        yield from ("", f"## {module.__name__}")
        for name in module.__all__:
            value = getattr(module, name)
            called = not inspect.isclass(value) or name in _CONSTRUCTED
            yield from ("", f"### `{prefix}{name}`", "")
            yield from (f"`{name}{_signature(value)}`", "") if called else ()
            yield _text(value)
            if inspect.isclass(value):
                yield from ("", *_members(value))


def _members(kind: type) -> Iterator[str]:
    for name, member in vars(kind).items():
        if name.startswith("_") or name in _INTERNAL.get(kind.__name__, ()):
            continue
        if isinstance(member, property | functools.cached_property):
            yield f"- `{name}`: {_text(member)}"
        elif inspect.isroutine(method := getattr(kind, name)):
            owner = f"{kind.__name__}." * isinstance(member, classmethod)
            yield f"- `{owner}{name}{_signature(method)}`: {' '.join(_text(method).split())}"


def _signature(function: Any) -> str:
    """Leave out the annotations, which each Python and each NumPy prints in its own way."""
    parameters = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]
    return re.sub("<function .*? at \\w+>", "...", str(inspect.Signature(parameters)))


def _text(value: Any) -> str:
    """Return a docstring as Markdown, in which J* is no emphasis and a page's path is a link."""
    text = inspect.cleandoc(value.__doc__).strip().replace("J*", "J\\*")
    return re.sub(r"docs/([\w/-]+\.md)", r"[\1](../\1)", text)


PAGES = {
    DOCS / "reference/building-file.md": lambda: Reference(Building).lines(),
    DOCS / "reference/agents.md": lambda: Reference(AgentFile).lines(),
    DOCS / "reference/commands.md": commands,
    DOCS / "reference/python-api.md": python_api,
}


def page(path: Path) -> str:
    """Return a page: its written head, and the generated rest."""
    head = path.read_text(encoding="utf-8").split(MARK)[0]
    lines = PAGES[path]()
    return head + MARK + "\n".join(lines).replace("\n\n\n", "\n\n").rstrip() + "\n"


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(page(each), encoding="utf-8")
