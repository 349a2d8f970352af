import os
import re
import signal
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from importlib.util import find_spec
from zoneinfo import ZoneInfo

import numpy as np
import psutil
import pytest

from netlqr_ros import InputError, NetlqrError
from netlqr_ros.building.load import load_room
from netlqr_ros.plants.room.energyplus import files
from netlqr_ros.plants.room.energyplus.idf import Model
from netlqr_ros.plants.room.energyplus.zones import conditioned_zones
from netlqr_ros.studies.compare.policies import LearnedPolicy
from netlqr_ros.studies.compare.trial import Trials

from support import ROOT, write_file

# A skip at import would end the whole collection under the pytest plugins of ROS 2.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_spec("pyenergyplus"), reason='needs the "energyplus" extra'),
]

# Two huts of 4 by 5 m under a loft. Küche has a 1 kW load on weekdays from 09:00 to 12:00.
HUTS = """\
Version, 25.2;  ! A comment; with, marks
Building, Huts, 0, Suburbs, 0.04, 0.4, MinimalShadowing, 25, 1;
GlobalGeometryRules, UpperLeftCorner, Counterclockwise, Relative;
Material, Board, Rough, 0.1, 0.05, 300, 1000;
Construction, Panel, Board;
Zone, Küche, 0, 0, 0, 0;
ZONE, Store, 0, 4, 0, 0;
Zone, Loft, 0, 0, 0, 3;
HVACTemplate:Zone:IdealLoadsAirSystem, KüCHE;
ZoneHVAC:EquipmentConnections, store;
BuildingSurface:Detailed, F1, Floor, Panel, Küche, , Adiabatic, , NoSun, NoWind, , 4,
  0,0,0, 0,5,0, 4,5,0, 4,0,0;
BuildingSurface:Detailed, W1, Wall, Panel, Küche, , Outdoors, , NoSun, NoWind, , 4,
  0,0,3, 0,0,0, 4,0,0, 4,0,3;
BuildingSurface:Detailed, P1, Wall, Panel, Küche, , Zone, STORE, NoSun, NoWind, , 4,
  4,0,3, 4,0,0, 4,5,0, 4,5,3;
Floor:Adiabatic, F2, Panel, Store, , 90, 180, 0, 0, 0, 5, 4;
Wall:Exterior, W2, Panel, Store, , 180, 90, 0, 0, 0, 4, 3;
Floor:Interzone, F3, Panel, Loft, , Küche, 90, 180, 0, 0, 0, 5, 4;
Roof, R3, Panel, Loft, , 180, 0, 0, 0, 1, 4, 5;
Schedule:Compact, Mornings, , Through: 12/31, For: Weekdays, Until: 09:00, 0, Until: 12:00, 1,
  Until: 24:00, 0, For: AllOtherDays, Until: 24:00, 0;
ElectricEquipment, Oven, Küche, Mornings, EquipmentLevel, 1000, , , 0, 0, 0;
"""


def huts(folder, idf=HUTS, top=None, **plant):
    (folder / "huts.idf").write_bytes(idf.encode() if isinstance(idf, str) else idf)
    weather = {} if "weather" in plant else {"climate": "chicago"}
    plant = {"type": "energyplus", "idf": "huts.idf", "days": 1} | weather | plant
    return load_room(write_file(folder, plant=plant, **top or {}))


def history(setup, watts=0.0):
    rows = []
    with closing(setup.simulate()) as run:
        for _ in range(run.steps):
            run.step(np.full(len(setup.names), watts))
            rows.append((run.time, run.outdoor, run.temperatures))
    return [np.array(column) for column in zip(*rows, strict=True)]


def chicago():
    return files.find_bundled("climate", "Chicago").read_text().splitlines()


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The working folder and the temporary one, which must be left empty, as must the process."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    before = set(psutil.Process().children())
    yield lambda: set(psutil.Process().children()) - before
    assert not list(folder.iterdir())
    assert set(psutil.Process().children()) <= before


@pytest.mark.long
def test_the_small_office_is_held_at_its_setpoint(tmp_path):
    file = tmp_path / "office.yaml"
    file.write_text((ROOT / "config" / "small_office.yaml").read_text() + "  days: 4\n")
    setup = load_room(file)
    assert setup.names == ("Core_ZN", *(f"Perimeter_ZN_{k}" for k in range(1, 5)))
    assert [len(room.neighbours) for room in setup.rooms.values()] == [4, 3, 3, 3, 3]
    total = Trials(setup).run(LearnedPolicy(setup), "")[0].total()
    assert total["rms_error_k"] < 0.6
    assert total["energy_kwh"] > 100


def test_rooms_come_from_the_geometry(tmp_path):
    rooms = huts(tmp_path).rooms
    assert list(rooms) == ["Küche", "Store"]
    assert [room.neighbours for room in rooms.values()] == [("Store",), ("Küche",)]
    assert [room.position for room in rooms.values()] == [(2, 2.5), (6, 2.5)]
    assert rooms["Store"].power == (-(60 * 20 + 40 * 12), 60 * 20 + 40 * 12)
    assert rooms["Küche"].power[1] == (60 * 20 + 40 * 12) / 2 + 1000
    every_zone = huts(tmp_path, HUTS.replace("HVAC", "Other"), cooling=False).rooms
    assert every_zone["Loft"].neighbours == ("Küche",)
    assert every_zone["Loft"].position[1] > 10
    assert every_zone["Loft"].power[0] == 0


def test_the_file_overrides_all_zones_and_then_single_ones(tmp_path):
    span = {"start": "08:00", "end": "17:00", "setpoint": 22}
    zones = {"setpoint": 17, "schedule": [span], "max_rate": 2}
    given = {"STORE": {"setpoint": 21}, "Küche": {"power": [0, 500]}}
    kitchen, store = huts(tmp_path, top={"rooms": given}, zones=zones).rooms.values()
    assert (kitchen.setpoint, len(kitchen.schedule), kitchen.power) == (17, 1, (0, 500))
    assert (store.setpoint, store.schedule, store.max_rate) == (21, (), 2)
    assert kitchen.neighbours == ("STORE",)


@pytest.mark.parametrize(
    "saved",
    [
        HUTS.replace("\n", "\r\n").encode("utf-8-sig"),
        HUTS.replace("\n", "\r").encode("cp1252"),
        HUTS.replace(", ", " ,\t!- a field\n  ")
        .replace("with ,\t!- a field\n", "")
        .encode("utf-16"),
        HUTS.replace("Version, 25.2;", "").replace("Panel", "PANEL", 1).encode(),
        HUTS.replace("25.2", "9.4.0")
        .replace("Küche, ,", "Küche,")
        .replace("Store, ,", "Store,")
        .replace("Loft, ,", "Loft,")
        .encode(),
    ],
    ids=["bom-crlf", "cp1252-cr", "utf16-comments", "no-version", "version-9.4"],
)
def test_a_model_gives_the_same_run_however_it_is_saved(tmp_path, saved):
    plain = huts(tmp_path)
    rooms, expected = plain.rooms, history(plain)[2]
    other = huts(tmp_path, saved)
    assert other.rooms == rooms
    np.testing.assert_array_equal(history(other)[2], expected)


def test_names_may_be_in_any_script(tmp_path):
    expected = history(huts(tmp_path), 100.0)[2]
    idf = re.sub("(?i)store", "倉庫", HUTS).replace("KüCHE", "KÜCHE").replace("ü", "u\u0308")
    setup = huts(tmp_path, idf)
    assert setup.names == ("Küche", "倉庫")
    np.testing.assert_array_equal(history(setup, 100.0)[2], expected)


def test_a_schedule_file_is_found_beside_the_model(tmp_path):
    expected = history(huts(tmp_path))[2]
    (tmp_path / "données").mkdir()
    (tmp_path / "données" / "oven.csv").write_text(("0\n" * 9 + "1\n" * 3 + "0\n" * 12) * 365)
    schedule = "Schedule:File, Listed, , données\\oven.csv, 1, 0;"
    setup = huts(tmp_path, HUTS.replace("Küche, Mornings", "Küche, Listed") + schedule)
    np.testing.assert_allclose(history(setup)[2], expected)


def test_a_watt_commanded_is_a_watt_in_the_air_at_once(tmp_path):
    setup = huts(tmp_path)
    expected = history(setup)[2]
    with closing(huts(tmp_path, weekly_occupancy=False).simulate()) as run:
        for k in range(run.steps):
            run.step(np.array([1000.0 * (36 <= k < 48), 0]))
            if k >= 30:  # The two warmed up differently, and have all but forgotten it.
                assert run.temperatures == pytest.approx(expected[k], abs=0.3)
    assert expected[36, 0] - expected[35, 0] > 3


def test_a_zone_of_several_spaces_is_heated(tmp_path):
    idf = HUTS.replace("Floor, Panel, Küche, ,", "Floor, Panel, Küche, Left,")
    idf = idf.replace("Wall, Panel, Küche, ,", "Wall, Panel, Küche, Right,")
    setup = huts(tmp_path, idf + "Space, Left, Küche;\nSpace, Right, Küche;\n")
    assert (history(setup, 500.0)[2][8] > history(setup)[2][8] + 3).all()


@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2024-12-28", "Asia/Tokyo"),
        ("2024-02-27", "America/Chicago"),
        ("2018-03-08", "America/Chicago"),
        ("2019-04-04", "Australia/Sydney"),
    ],
    ids=["new-year", "leap-day", "clocks-forward", "clocks-back"],
)
def test_the_clock_agrees_with_the_timetable_and_the_weather(tmp_path, start, zone):
    setup = huts(tmp_path, top={"timezone": zone, "period": 3600}, start=start, days=7)
    times, outdoor, temperatures = history(setup)
    zone = ZoneInfo(zone)
    clocks = [datetime.fromtimestamp(t, zone) for t in times[:-1]]
    jumps = np.diff(temperatures[:, 0] - temperatures[:, 1])
    switched_on = [clock for clock, jump in zip(clocks, jumps, strict=True) if jump > 10]
    assert len(switched_on) == 5
    assert all(c.weekday() < 5 and (c.hour, c.minute) == (9, 0) for c in switched_on)
    records = [line.split(",") for line in chicago()[8:]]
    table = {(int(r[1]), int(r[2]), int(r[3])): float(r[6]) for r in records}
    for clock, value in zip(clocks, outdoor, strict=False):
        standard = clock.replace(tzinfo=None) - clock.dst()
        day = 28 if (standard.month, standard.day) == (2, 29) else standard.day
        if standard.hour > 0:
            assert value == pytest.approx(table[standard.month, day, standard.hour])


def test_a_period_of_several_time_steps_gives_the_same_temperatures(tmp_path):
    minutes, sevens = (history(huts(tmp_path, top={"period": p}), 300.0)[2] for p in (60, 420))
    np.testing.assert_allclose(sevens[:200], minutes[6::7][:200], atol=0.01)


def test_it_is_stepped_from_any_thread_and_leaves_nothing(tmp_path, scratch, capfd):
    handler, threads = signal.getsignal(signal.SIGINT), threading.active_count()
    run = huts(tmp_path).simulate()
    assert (signal.getsignal(signal.SIGINT), threading.active_count()) == (handler, threads)
    (engine,) = scratch()
    assert os.getpgid(engine.pid) != os.getpgid(0)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(run.step, np.zeros(2)).result()
    run.close()
    run.close()
    with pytest.raises(NetlqrError, match="closed"):
        run.step(np.zeros(2))
    huts(tmp_path).simulate()  # Never closed.
    assert capfd.readouterr() == ("", "")


def test_the_death_of_the_engine_is_an_error(tmp_path, scratch):
    run = huts(tmp_path).simulate()
    (engine,) = scratch()
    engine.kill()
    with pytest.raises(NetlqrError, match="EnergyPlus stopped"):
        run.step(np.zeros(2))


def test_the_engines_own_errors_are_shown(tmp_path, scratch, capfd):
    setup = huts(tmp_path, HUTS.replace("Panel, Board", "Panel, Béton"))
    with pytest.raises(InputError, match=r"(?si)huts\.idf: EnergyPlus cannot run.*béton") as error:
        setup.simulate()
    assert len(str(error.value).splitlines()) <= 9
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"top": {"period": 90}}, r"yaml:\d+: .*whole minutes, so period cannot be 90"),
        ({"top": {"rooms": {"Stor": {}}}}, r'yaml:\d+: .*zone "Stor". Did you mean "Store"'),
        ({"top": {"rooms": {"store": {}, "STORE": {}}}}, "the same zone"),
        ({"zones": {"safe_power": 1e6}}, r'yaml:\d+: zone "Küche": safe_power'),
        ({"model": "Warehouse"}, 'give "idf" or "model", not both'),
        ({"climate": None}, 'give "weather"'),
        ({"climate": "USA_FL"}, "could be any of .*Miami.*Orlando"),
        ({"climate": "Oslo"}, r'yaml:\d+: EnergyPlus comes with no climate "Oslo"'),
        ({"weather": "none.epw"}, r"none\.epw: cannot be read"),
        ({"weather": "huts.idf"}, "is not an EPW file"),
        ({"idf": ""}, "has no Zone object"),
        ({"idf": '{"Zone": {}}'}, "is epJSON"),
        ({"idf": HUTS + "##include more.idf\n"}, r"idf:24: has the macro ##include"),
        ({"idf": "My huts\n" + HUTS}, r"idf:1: .*is not the name of a class"),
        ({"idf": HUTS[:-9]}, r"idf:23: .*cut short"),
        ({"idf": HUTS.replace("25.2", "7.2")}, "IDFVersionUpdater"),
        ({"idf": HUTS.replace("0,5,0", "0,five,0")}, r'idf:11: .*must be a number, not "five"'),
        ({"idf": HUTS.replace("0,5,0,", "0,5,")}, r"idf:11: .*3 or more vertices"),
        ({"idf": HUTS + "Zone, STORE;"}, r"idf:24: a Zone needs a name of its own"),
    ],
)
def test_a_mistake_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        huts(tmp_path, **changes)


def test_weather_of_a_few_days_serves_for_those_days_only(tmp_path):
    lines, path = chicago()[: 8 + 48], tmp_path / "short.epw"
    path.write_text("\r\n".join(lines) + "\r\n\r\n", encoding="utf-8-sig")
    outdoor = history(huts(tmp_path, weather="short.epw", days=2))[1]
    assert outdoor[3::4] == pytest.approx([float(line.split(",")[6]) for line in lines[8:]])
    with pytest.raises(InputError, match="no weather for 3 January"):
        huts(tmp_path, weather="short.epw", days=3)
    path.write_text("\n".join(lines[:-1]))
    with pytest.raises(InputError, match="23 records for 2 January"):
        huts(tmp_path, weather="short.epw")
    path.write_text("\n".join(lines)[:-150])
    with pytest.raises(InputError, match=r"epw:56: is not a whole record"):
        huts(tmp_path, weather="short.epw")


def test_a_missing_engine_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(files.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match='needs the "energyplus" extra'):
        huts(tmp_path)


@pytest.mark.parametrize(
    ("name", "count"),
    [("MediumOffice", 15), ("ASHRAE901 ApartmentMidRise", 24), ("LargeHotel", 22)],
)
def test_the_zones_of_a_reference_building_have_places_of_their_own(name, count):
    zones = conditioned_zones(Model(files.find_bundled("model", name)))
    assert len({zone.position for zone in zones}) == len(zones) == count
