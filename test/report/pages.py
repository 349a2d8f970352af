"""Changes a summary, and reads a report back."""

import json
from html.parser import HTMLParser

from netlqr_ros.cli import report as command

from support import read_summary


def edit(folder, **changes):
    (folder / "summary.json").write_text(json.dumps(read_summary(folder) | changes))


class Page(HTMLParser):
    """The text, elements, table rows and listings of a report."""

    def __init__(self, folder, out, all_history=False, settings=None):
        super().__init__()
        self.text, self.tags, self.rows, self.listings, self._into = "", [], [], [], None
        assert command.main(folder, out, all_history, settings) == 0
        self.size = out.stat().st_size
        self.feed(out.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th", "pre"):
            self._into = self.listings if tag == "pre" else self.rows[-1]
            self._into.append("")

    def handle_endtag(self, tag):
        if tag in ("td", "th", "pre"):
            self._into = None

    def handle_data(self, data):
        self.text += data
        if self._into is not None:
            self._into[-1] += data

    def row(self, name):
        return next(row[1:] for row in self.rows if row[0].startswith(name))
