import json

import numpy as np
import pytest

from netlqr_ros.room.setpoints.comfort import Comfort


def test_figures_match_a_count_by_hand():
    comfort = Comfort(["a", "b"], 1800)
    heating, cooling = [20, -np.inf], [22, 25]
    comfort.add([18, 10], heating, cooling, [1000, 0])
    comfort.add([21, 26], heating, cooling, [3000, -500])
    comfort.add([22.5, 25], heating, cooling, [0, -2000])
    assert comfort.by_room()["a"] == pytest.approx(
        {
            "rms_error_k": np.sqrt(4.25 / 3),
            "worst_error_k": 2,
            "discomfort_kh": 0.75,
            "energy_kwh": 2,
            "peak_kw": 3,
            "travel_kw": 5,
        }
    )
    assert comfort.total() == pytest.approx(
        {
            "rms_error_k": np.sqrt(5.25 / 6),
            "worst_error_k": 2,
            "discomfort_kh": 0.5,
            "energy_kwh": 3.25,
            "peak_kw": 3.5,
            "travel_kw": 7,
        }
    )
    costs = comfort.costs(np.array([1e-3, 2e-3]), 0.1)
    assert costs == pytest.approx([4.25 / 3 + 0.1 * 13 / 2, 1 / 3 + 0.1 * 10 / 2])


def test_gaps_count_for_nothing():
    comfort = Comfort(["a"], 3600)
    json.dumps([comfort.total(), comfort.by_room()], allow_nan=False)
    for temperature, watts in [(19, 1000), (np.nan, np.nan), (23, 3000)]:
        comfort.add([temperature], [21], [21], [watts])
    total = comfort.total()
    assert (total["rms_error_k"], total["energy_kwh"], total["travel_kw"]) == (2, 4, 2)
