"""Builds HTML. Any text that is not `Html` is escaped, so nothing from a file becomes markup."""

import html
from collections.abc import Iterable, Sequence

_MAX_TEXT = 1000


class Html(str):
    """Text that is markup already."""


def tag(name: str, /, *children: str, **attributes: object) -> Html:
    """Return an element. In an attribute's name, `_` is a hyphen, or nothing at the end."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    return Html(f"<{name}{pairs}>{join(children)}</{name}>")


def join(parts: Iterable[str]) -> Html:
    """Return the parts, one after the other."""
    return Html("".join(part if isinstance(part, Html) else _escape(part) for part in parts))


def listing(text: str) -> Html:
    """Return a block of text that can be copied exactly, however long it is."""
    return tag("pre", Html(html.escape(text, quote=False)))


def section(title: str, *parts: str) -> Html:
    """Return a titled part of the page."""
    return Html(tag("section", tag("h2", title), *parts) + "\n")


def aside(*parts: str) -> Html:
    """Return the small print under a chart or a table."""
    return tag("p", *parts, class_="aside")


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], prose: Sequence[int] = ()) -> Html:
    """Return a table with a name first in each row. A head's unit follows its comma.

    Columns hold numbers, apart from those in `prose`.
    """
    styles = [{"class_": "prose"} if k in prose else {} for k in range(len(heads))]
    top = (
        tag("th", title, tag("small", unit), scope="col", **style)
        for (title, _, unit), style in zip((h.partition(", ") for h in heads), styles, strict=True)
    )
    body = (
        tag(
            "tr",
            tag("th", tag("bdi", name), scope="row"),
            *(tag("td", cell, **style) for cell, style in zip(cells, styles[1:], strict=True)),
        )
        for name, *cells in rows
    )
    whole = tag("table", tag("thead", tag("tr", *top)), tag("tbody", *body))
    return tag("div", whole, class_="scroll")


def _escape(text: str) -> str:
    text = text if len(text) <= _MAX_TEXT else text[:_MAX_TEXT] + "…"
    if not text.isprintable():
        text = "".join(c if c.isprintable() else " " for c in text)
    return html.escape(text, quote=False)
