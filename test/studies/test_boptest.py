"""The parts of benchmarks/boptest.py that need no FMU: the KPIs, the timer and the files."""

import numpy as np
import pytest
from boptest import building
from boptest_cases import HEAT_PUMP, RADIATOR
from boptest_controllers import SOURCE, Pulses, Timer, tune
from boptest_scores import (
    ELECTRICITY,
    GAS,
    SAMPLE,
    YEAR,
    ZERO_CELSIUS,
    Run,
    Scenario,
    Scores,
    Table,
)

from netlqr_ros.errors import InputError
from netlqr_ros.units import DAY, HOUR


def day(*zones):
    """50 m² that need 15 °C until noon and 21 °C after. Electricity doubles in price then."""
    times = np.array([0, 12 * HOUR])
    prices = {"time": times, ELECTRICITY: np.array([0.2, 0.4]), GAS: np.array([0.05, 0.05])}
    bounds = {"time": times}
    for zone in zones:
        bounds[f"LowerSetp[{zone}]"] = ZERO_CELSIUS + np.array([15, 21])
        bounds[f"UpperSetp[{zone}]"] = ZERO_CELSIUS + np.array([30, 24])
    return Scenario(0, 50, zones, Table(prices), Table(bounds), np.array([times, [0, 5]]))


def test_the_kpis_of_a_day_worked_by_hand():
    times = np.arange(SAMPLE / 2, DAY, SAMPLE)
    electricity = 1000.0 * np.isin(times // HOUR, [0, 3, 13, 14])
    temperatures = np.tile([20.0, 26.0], (len(times), 1))
    run = Run(times, electricity, np.full(len(times), 500), electricity, temperatures, temperatures)
    scores = day("a", "b").score(run)
    assert scores.cost == pytest.approx((2 * 0.2 + 2 * 0.4 + 12 * 0.05) / 50)
    assert scores.energy == pytest.approx((4 + 12) / 50)
    assert scores.discomfort == pytest.approx((12 * 1 + 12 * 2) / 2)
    assert scores.starts == 2  # The first run began before the day did.


def test_a_row_holds_until_the_next_and_the_year_repeats(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("# Invented,\ntime,price\n0,1\n900,2\n")
    assert Table.read(path, ["price"]).at("price", [899, 900, YEAR + 1]).tolist() == [1, 2, 1]
    with pytest.raises(InputError, match="has no column 'gas'"):
        Table.read(path, ["gas"])
    with pytest.raises(InputError, match="a checkout of BOPTEST"):
        Table.read(tmp_path / "other.csv", [])


def test_the_timer_starts_early_and_keeps_its_setback():
    timer = Timer(early=2, offset=0.5, setback=17)
    aims = [timer.setpoints(day("a"), hour * HOUR)[0] for hour in (9.75, 10, 13)]
    assert aims == pytest.approx([17, 21.5, 21.5])


@pytest.mark.parametrize(
    ("least", "readings", "expected"),
    [
        ((0, 0), [20.8, 20.4, 21.3, 21.6, 20.8], [0, 1, 1, 0, 0]),
        ((1800, 2700), [19, 23, 23, 19, 19, 19], [1, 1, 0, 0, 0, 1]),
    ],
)
def test_pulses_keep_their_hysteresis_and_the_shortest_run_and_rest(least, readings, expected):
    pulses = Pulses(Timer(0, 0, 15, hysteresis=1), day("a"), *least)
    sent = [pulses(13 * HOUR + 900 * k, np.array([y]))[0] for k, y in enumerate(readings)]
    assert sent == expected


@pytest.mark.parametrize(("limit", "early"), [(10, 1), (5, 2), (0, 4)])
def test_tuning_takes_the_cheapest_timer_under_the_limit_or_else_the_warmest(limit, early):
    def score(timer):
        return Scores(0.001 * timer.early + timer.offset, 8 / timer.early, 0, 0)

    grid = {"early": (1, 2, 4), "offset": (0, 1), "setback": (15,)}
    best = tune(grid, score, limit)
    assert best.early == early
    assert best.offset == 0 or not limit


def test_settings_are_added_to_the_building_files_and_removed():
    changes = ["sources.*.min_on=1800", "sources.*.cop=null", "rooms.*.ceiling=23"]
    pump, radiator = (building(case, 300, changes, 0) for case in (HEAT_PUMP, RADIATOR))
    assert (pump.sources[SOURCE].min_on, pump.sources[SOURCE].cop) == (1800, None)
    assert not radiator.sources
    assert radiator.rooms["house"].ceiling == 23
    assert building(HEAT_PUMP, 900, [], 0).sources[SOURCE].cop
    with pytest.raises(InputError, match="KEY=VALUE"):
        building(RADIATOR, 900, ["ceiling"], 0)
