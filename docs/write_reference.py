"""Writes the reference of both kinds of file from their settings. Run it after changing one."""

import dataclasses
import inspect
import json
import types
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from netlqr_ros.building.agents.file import AgentFile
from netlqr_ros.building.file import Building
from netlqr_ros.settings.declare import Settings, Table
from netlqr_ros.settings.plain import plain

DOCS = Path(__file__).parent
PAGES = {DOCS / "reference/building-file.md": Building, DOCS / "reference/agents.md": AgentFile}
MARK = "<!-- docs/write_reference.py writes all that follows. -->\n"
_WORDS = {int: "whole number", float: "number", str: "text", bool: "true or false", Path: "path"}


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


def page(path: Path) -> str:
    """Return a page: its written head, and the generated rest."""
    head = path.read_text(encoding="utf-8").split(MARK)[0]
    lines = Reference(PAGES[path]).lines()
    return head + MARK + "\n".join(lines).replace("\n\n\n", "\n\n").rstrip() + "\n"


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(page(each), encoding="utf-8")
