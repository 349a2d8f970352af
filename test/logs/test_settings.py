import dataclasses
import re

import pytest

from netlqr_ros.errors import InputError
from netlqr_ros.logs.settings import ColumnLog, FileLog, LogSettings, RoomLog
from netlqr_ros.settings.reader import Document

from support import ROOT

PAGE = (ROOT / "docs/reference/log-formats.md").read_text(encoding="utf-8")


def load(tmp_path, text):
    (tmp_path / "b.yaml").write_text(text, encoding="utf-8")
    return Document(tmp_path / "b.yaml").peek("log", LogSettings)


def test_the_manual_names_every_setting_and_its_examples_load(tmp_path):
    reference = (ROOT / "docs/reference/building-file.md").read_text("utf-8")
    for kind in (LogSettings, FileLog, RoomLog, ColumnLog):
        assert [f.name for f in dataclasses.fields(kind) if f"`{f.name}`" not in reference] == []
    examples = re.findall(r"```yaml\n(log:.*?)```", PAGE, re.DOTALL)
    assert examples and all(load(tmp_path, text) != LogSettings() for text in examples)


def test_the_nearer_setting_wins(tmp_path):
    log = load(
        tmp_path,
        "log: {full_scale: 100, decimal: comma, files: {b*: {decimal: point}},"
        " rooms: {1: {power: {full_scale: 255}}}}",
    )
    assert [log.for_column(room, "power").full_scale for room in "12"] == [255, 100]
    assert [log.for_file(name).decimal for name in ("x/B1.csv", "b/a.csv")] == ["point", "comma"]


@pytest.mark.parametrize(
    "line",
    [
        "encoding: base64",
        "encoding: latin-99",
        "timezone: Europe/Atlantis",
        "timezone: +99:00",
        "start: yesterday",
        "outdoor: {unit: kW}",
        "rooms: {a: {power: {unit: F}}}",
    ],
)
def test_mistakes_name_their_line(tmp_path, line):
    with pytest.raises(InputError, match=r"b\.yaml:2: "):
        load(tmp_path, f"log:\n  {line}\n")
