"""The reason log, and the report's part on it."""

import math

from netlqr_ros.report.reasons import reasons
from netlqr_ros.report.results import Results
from netlqr_ros.room.activity import Activity
from netlqr_ros.storage.reasons import ReasonLog

from rooms import HOUR, MONDAY

ODD = "=<i>boiler"


def test_the_page_tells_the_last_day_and_leaves_out_a_stop(tmp_path):
    results = Results(folder=tmp_path, period=900.0)
    assert not reasons(results)
    for start in (0, 8):  # Two runs of three hours, and the boiler runs for the second of each.
        log = ReasonLog(tmp_path, "a")
        for quarter in range(13):
            on = 4 <= quarter < 8
            reason, state = (
                ("warming to 21.0 °C", "running") if on else (f"waiting for {ODD}", "off")
            )
            activity = Activity(600.0, 600.0 * on, "at least 21.0 °C", reason, {ODD: state})
            log.note(MONDAY + HOUR * (start + quarter / 4), 19.0, "learn", activity)
        log.close()
    shadow = Activity(450.0, math.nan, "", "proposed: holding 21.0 °C", {})
    ReasonLog(tmp_path, "b").note(MONDAY, 21.0, "shadow", shadow)
    text = (tmp_path / "reasons/a.000001.csv").read_text("utf-8")
    assert text.startswith("netlqr reason log,1\n") and ",=" not in text
    assert text.count("warming") == 2
    page = reasons(results)
    assert "known to run for 2 h, 2 starts" in page and page.count("60 min") == 6
    assert "0<small>wants 600</small>" in page and "450<small>proposed</small>" in page
    assert "waiting for =&lt;i&gt;boiler" in page and "<i>" not in page
