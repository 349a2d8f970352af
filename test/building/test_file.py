import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netlqr_ros import InputError
from netlqr_ros.building.file import read_building
from netlqr_ros.network.names import topic_name
from netlqr_ros.room.settings.room import Grid, adjacency
from netlqr_ros.settings import reader
from netlqr_ros.settings.reader import Document

HOUSE = """\
format: 1
period: 900
rooms:
  Küche 2: {neighbours: [101, no], setpoint: 21, power: [0, 2e3], safe_power: 200}
  101:
    setpoint: 19.5
    power: [0, 1_500]
  no: {neighbours: 101, setpoint: 18, power: [-500, 500]}
plant: {type: paper}
"""


def read(tmp_path, content):
    path = tmp_path / "house.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_building(Document(path))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_loads_however_it_was_saved(tmp_path, encoding, newline):
    rooms = read(tmp_path, HOUSE.replace("\n", newline).encode(encoding)).all_rooms
    assert list(rooms) == ["Küche 2", "101", "no"]
    assert rooms["Küche 2"].power == (0, 2000)
    assert rooms["101"].power == (0, 1500)
    assert adjacency(rooms).toarray().tolist() == [[0, 1, 1], [1, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("period:", "perod:", 2, 'no setting "perod". Did you mean "period"?'),
        ("period: 900", "period: 900\nperiod: 60", 3, 'repeats "period", which is on line 2'),
        ("  no:", "  101:", 8, 'repeats "101"'),
        (
            "[101, no]",
            "[101, noo]",
            4,
            'names neighbour "noo", which is not a room. Did you mean "no"?',
        ),
        ("neighbours: 101", "neighbours: no", 8, "names itself"),
        ("[0, 1_500]", "[1500, 0]", 7, "the least must come first"),
        ("[0, 1_500]", "1500", 7, "a list of 2 values"),
        ("19.5", "68", 6, "setpoint"),
        ("19.5", "19,5", 6, "decimal point"),
        ("19.5", ".nan", 6, "setpoint"),
        ("19.5", "", 6, "setpoint has no value"),
        ("safe_power: 200", "safe_power: 3000", 4, "outside power"),
        ("period: 900", "period: 0", 2, "period must be at least"),
        ("period: 900", "kappa: 2.5", 2, "whole number"),
        ("period: 900", "kappa: true", 2, "plain number"),
        ("period: 900", "learning: {critic: lstq}", 2, 'Did you mean "lstdq"?'),
        ("period: 900", "period: !!python/object/apply:os.getpid []", 2, "tag"),
        ("period: 900", "grid: {rows: 1000, columns: 1000}", 2, "the limit is 100,000"),
        ("period: 900", "grid: {rows: 1, columns: 2}", 2, "not both"),
        ("format: 1", "format: 2\nnovel: 1", 1, "has format 2"),
        ("format: 1\n", "", 1, 'needs the line "format: 1"'),
        ("type: paper", "type: papr", 9, 'Did you mean "paper"?'),
        ("type: paper", "type: linear", 9, 'needs the setting "file"'),
        ("    setpoint: 19.5", "\tsetpoint: 19.5", 6, "tab"),
        ("plant:", "  Kuche-2: {}\nplant:", 9, "would share the topic name"),
    ],
)
def test_a_mistake_is_refused_with_line_and_cause(tmp_path, old, new, line, cause):
    with pytest.raises(InputError, match=rf"house\.yaml:{line}: .*{re.escape(cause)}"):
        read(tmp_path, HOUSE.replace(old, new))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"[1, 2]", "must be a section"),
        (b"format: 1\n\x01\x02", "control character"),
        (b"a: " + b"[" * 3000, "nested too deeply"),
        (HOUSE.encode("cp1252"), ":4: byte 0xfc is not valid UTF-8"),
        (b"format: 1\nrooms: &a {<<: *a}", "merged into itself"),
        (b"#" * (reader.MAX_BYTES + 1), "over the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_building_file_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_anchors_share_settings(tmp_path):
    text = "format: 1\nrooms:\n  a: &a {setpoint: 20, power: [0, 9]}\n  b: {<<: *a, setpoint: 18}"
    room = read(tmp_path, text).all_rooms["b"]
    assert (room.setpoint, room.power) == (18, (0, 9))


def test_a_grid_joins_each_room_to_those_beside_it():
    rooms = Grid(rows=2, columns=3, setpoint=20).rooms()
    assert list(rooms) == ["r1c1", "r1c2", "r1c3", "r2c1", "r2c2", "r2c3"]
    assert adjacency(rooms)[1].indices.tolist() == [0, 2, 4]
    assert rooms["r2c3"].setpoint == 20


@given(st.text(min_size=1))
def test_any_name_has_a_valid_topic_name(name):
    assert re.fullmatch("[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", topic_name(name))


def test_topic_names_stay_readable_and_distinct():
    assert [topic_name(n) for n in ("living_room", "Küche 2", "101")] == [
        "living_room",
        "Kuche_2",
        "room_101",
    ]
    assert topic_name("台所") != topic_name("寝室")


@pytest.mark.parametrize(
    ("text", "celsius"), [("68 F", 20), ("68°F", 20), ("20 °C", 20), ("293.15 K", 20)]
)
def test_a_set_point_may_name_its_unit(tmp_path, text, celsius):
    assert read(tmp_path, HOUSE.replace("19.5", text)).all_rooms["101"].setpoint == pytest.approx(
        celsius
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (
            "schedule: [{days: mon-fry, start: 7:00, end: 18:00, setpoint: 21}]",
            'Did you mean "fri"',
        ),
        ("schedule: [{start: 7, end: 18:00, setpoint: 21}]", "start must be a time"),
        ("schedule: [{start: 7:00, end: 07:00, setpoint: 21}]", "the span is empty"),
        ("schedule: [{start: 7:00, end: 18:00, setpoint: 70}]", 'as in "68 F"'),
        ("cooling_setpoint: 18", "is under setpoint 21"),
    ],
)
def test_a_mistake_in_the_set_points_is_refused(tmp_path, line, cause):
    with pytest.raises(InputError, match=rf"house\.yaml:6: .*{cause}"):
        read(tmp_path, HOUSE.replace("setpoint: 19.5", line))


def test_an_unknown_time_zone_is_refused(tmp_path):
    with pytest.raises(InputError, match=r':10: there is no time zone "Europe/Berln"'):
        read(tmp_path, HOUSE + "timezone: Europe/Berln")
