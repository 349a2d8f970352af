"""An agent's events, paired into trials."""

import math
from typing import NamedTuple

from netlqr_ros.live.trial import Event
from netlqr_ros.network.matrices import Array

ACCEPTED, UNDONE, OPEN = "accepted", "undone", "no verdict"
_VERDICTS: dict[float, str] = {
    Event.ACCEPTED: ACCEPTED,
    Event.ROLLED_BACK: UNDONE,
    Event.BACK_TO_K0: "back to K0",
}


class TrialRow(NamedTuple):
    """Times in seconds, and mean costs of the agent's neighbourhood. An unknown one is NaN."""

    began: float = math.nan
    cost_before: float = math.nan
    ended: float = math.nan
    cost: float = math.nan
    verdict: str = OPEN


def trials(events: Array) -> list[TrialRow]:
    """Return a row for each new gain, and one with no beginning for any other verdict."""
    rows: list[TrialRow] = []
    for time, cost, event in events.tolist():
        if event == Event.NEW_GAIN:
            rows.append(TrialRow(time, cost))
        elif event in _VERDICTS:
            row = rows.pop() if rows and rows[-1].verdict == OPEN else TrialRow()
            rows.append(row._replace(ended=time, cost=cost, verdict=_VERDICTS[event]))
    return rows
