from pathlib import Path

import pytest

from netlqr_ros.logs.matcher import Matcher, Source
from netlqr_ros.logs.settings import LogSettings

ROOMS = ("kitchen", "1", "10", "Küche", "Küche 2", "living room", "e22-508-1", "C", "window room")


def meaning(header, file="a.csv", single=False):
    found = Matcher(ROOMS, LogSettings()).meanings([header], Source(Path(file), single=single))
    return [(m.room, m.quantity, m.unit) for m in found]


@pytest.mark.parametrize(
    ("header", "room", "quantity", "unit"),
    [
        ("kitchen", "kitchen", "temperature", None),
        ("Kitchen Temp [°F]", "kitchen", "temperature", "F"),
        ("kitchen temp (C)", "kitchen", "temperature", "C"),
        ("kitchen.power", "kitchen", "power", None),
        ("KitchenHeaterKW", "kitchen", "power", "kW"),
        ("kitchen heat Btu/hr", "kitchen", "power", "Btu/h"),
        ("kitchen cooling kWh", "kitchen", "cooling", "kWh"),
        ("1", "1", "temperature", None),
        ("T10", "10", "temperature", None),
        ("room_01_power", "1", "power", None),
        ("Floor 1 Room 10 Temp", "10", "temperature", None),
        ("Küche Temperatur", "Küche", "temperature", None),
        ("Küche 2 Leistung", "Küche 2", "power", None),
        ("sensor.kueche_2_temperature", "Küche 2", "temperature", None),
        ("sensor.kuche_2_temperature", "Küche 2", "temperature", None),
        ("LivingRoomTemp", "living room", "temperature", None),
        ("E22_508_1 valve %", "e22-508-1", "power", "percent"),
        ("C temp C", "C", "temperature", "C"),
        ("window room temp", "window room", "temperature", None),
        ("NAE-2/kitchen.ZN-T", "kitchen", "temperature", None),
        ("VAV-7 kitchen Space Temp", "kitchen", "temperature", None),
        ("kitchen RHT-O", "kitchen", "power", None),
        ("kitchen RH valve %", "kitchen", "power", "percent"),
        ("kitchen CLG-O (%)", "kitchen", "cooling", "percent"),
        ("kitchen heater run time (min)", "kitchen", "power", "min"),
        ("KITCHEN:Baseboard Total Heating Energy [J](Hourly)", "kitchen", "power", "J"),
        ("AHU2 OA-T", None, "outdoor", None),
        ("kitchen T2", "kitchen", "temperature", None),
        ("kitchen P_el", "kitchen", "power", None),
        ("kitchen Ti", "kitchen", "temperature", None),
        ("kitchen P_h", "kitchen", "power", None),
        ("kitchen heat pump runtime", "kitchen", "power", None),
        ("kitchen AC runtime (min)", "kitchen", "cooling", "min"),
        ("temperature_2m (°C)", None, "outdoor", "C"),
        ("Text", None, "outdoor", None),
        ("OAT degF", None, "outdoor", "F"),
        ("T_out", None, "outdoor", None),
        ("Außentemperatur", None, "outdoor", None),
        ("Environment:Site Outdoor Air Drybulb Temperature [C]", None, "outdoor", "C"),
    ],
)
def test_header(header, room, quantity, unit):
    assert meaning(header) == [(room, quantity, unit)]


@pytest.mark.parametrize(
    "header",
    [
        "kitchen setpoint [°C]",
        "kitchen_set_temp",
        "Kitchen Humidity",
        "kitchen %",
        "kitchen CO2",
        "kitchen radiator temperature",
        "kitchen_fridge_power",
        "kitchen 2 temp",
        "Küche 3 temp",
        "AHU 1 temp",
        "100 temp",
        "kitchen XY-T",
        "kitchen_wall_t",
        "kitchen Q_sol",
        "kitchen DA-T (°F)",
        "kitchen SAT [°C]",
        "kitchen VAV",
        "kitchen fan (sec)",
        "kitchen temp (min)",
        "KITCHEN:Zone People Total Heating Energy [J](TimeStep)",
        "KITCHEN:Zone Mean Air Temperature [C](Daily)",
        "kitchen blower runtime",
        "soil_temperature_0cm",
        "outdoor humidity",
        "outdoor unit power",
    ],
)
def test_other_things_are_not_matched(header):
    assert meaning(header) == []


def test_file_and_folder_supply_what_the_header_lacks():
    assert meaning("Value", "kitchen/power_kW.csv") == [("kitchen", "power", "kW")]
    assert meaning("temperature", "weather.csv") == [(None, "outdoor", None)]
    assert meaning("kitchen", "setpoints.csv") == []
    assert meaning("weather", "windspeed.csv", single=True) == []
    assert meaning("attic temp", "kitchen.csv") == []
