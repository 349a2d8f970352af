import contextlib
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from netlqr_ros.gui.messages import BuildingInfo, ProgressInfo


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": 2}, "format 2"),
        ({"agents": ["a"] * 2001}, "2,001 rooms"),
        ({"power": []}, '"power" does not have one entry a room'),
        ({"neighbours": [[9], [], [], []]}, "not the JSON"),
        ({"state_sizes": [10**12] * 4}, "out of range"),
    ],
)
def test_a_building_that_cannot_be_drawn_is_refused_with_its_cause(building_json, changes, cause):
    with pytest.raises(ValueError, match=cause):
        BuildingInfo.read(building_json(**changes))


@pytest.mark.parametrize("text", ["", "7", "[]", "{}", '{"format": 1}', "[" * 100_000], ids=len)
@pytest.mark.parametrize("kind", [BuildingInfo, ProgressInfo])
def test_another_programs_text_is_refused(kind, text):
    with pytest.raises(ValueError, match=r"^it "):
        kind.read(text)


leaf = st.none() | st.integers() | st.floats() | st.text(max_size=2)


@pytest.mark.slow
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data(), value=leaf | st.lists(leaf | st.lists(leaf), min_size=4, max_size=4))
def test_a_damaged_field_gives_a_building_or_a_value_error(building_json, data, value):
    key = data.draw(st.sampled_from(list(json.loads(building_json()))))
    with contextlib.suppress(ValueError):
        floor = BuildingInfo.read(building_json(**{key: value}))
        assert floor.network.size == len(floor.topics) == len(floor.positions) == 4
        assert floor.kappa >= 1
