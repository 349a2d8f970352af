import json
import math

from netlqr_ros.live.heartbeat import Heartbeat
from netlqr_ros.live.mode import Mode


def test_a_value_is_due_on_a_change_and_after_the_interval():
    beat = Heartbeat(10)
    calls = [(0, 1.0), (1, 1.0), (2, math.nan), (3, math.nan), (11.9, math.nan), (12, math.nan)]
    assert [beat.due(*call) for call in calls] == [True, False, True, False, False, True]
    assert beat.due(13, math.nan, force=True)
    assert not beat.due(22, math.nan)


def test_a_mode_is_written_as_its_name():
    assert [f"{Mode.HOLD}", str(Mode.HOLD), json.dumps(Mode.HOLD)] == ["hold", "hold", '"hold"']
